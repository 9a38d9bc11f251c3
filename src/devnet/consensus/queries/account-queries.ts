import type { proto } from '@hiero-ledger/proto';
import { fromHex } from '../../../engine/formats/encoding.js';
import { accountRef, contractRef, toAccountId, toLong } from '../../../engine/formats/protobuf.js';
import { lifetimeOf, stakingInfoOf } from '../../../engine/operations/account-settings.js';
import { keyOf } from '../../../engine/operations/operation.js';
import { associationLimitOf, isDeleted } from '../../../engine/state/account.js';
import type { Status } from '../../../engine/status.js';
import { LOCAL_LEDGER_ID, type QueryMethod, usualCost } from './query-method.js';
import { relationshipsOf } from './token-queries.js';

export const ACCOUNT_QUERIES: QueryMethod[] = [
  {
    path: 'CryptoService/cryptoGetBalance',
    request: 'cryptogetAccountBalance',
    response: 'cryptogetAccountBalance',
    answer({ cryptogetAccountBalance: query }, { ledger }): proto.ICryptoGetAccountBalanceResponse | Status {
      const id = query?.contractID;
      const account = ledger.state.account(id ? contractRef(id) : accountRef(query?.accountID));
      if (!account || (id && !account.contract)) return id ? 'INVALID_CONTRACT_ID' : 'INVALID_ACCOUNT_ID';
      if (isDeleted(account)) return id ? 'CONTRACT_DELETED' : 'ACCOUNT_DELETED';
      const tokenBalances = relationshipsOf(ledger.state, account.num);
      return { accountID: toAccountId(account.num), balance: toLong(account.balance), tokenBalances };
    },
  },
  {
    path: 'CryptoService/getAccountInfo',
    request: 'cryptoGetInfo',
    response: 'cryptoGetInfo',
    cost: usualCost,
    answer({ cryptoGetInfo: query }, { ledger }): proto.ICryptoGetInfoResponse | Status {
      const account = ledger.state.account(accountRef(query?.accountID));
      if (!account) return 'INVALID_ACCOUNT_ID';
      if (isDeleted(account)) return 'ACCOUNT_DELETED';
      const tokenRelationships = relationshipsOf(ledger.state, account.num);
      const { expirySeconds, autoRenewSeconds } = lifetimeOf(account);
      const accountInfo = {
        accountID: toAccountId(account.num),
        contractAccountID: account.address.slice(2),
        key: keyOf(account) ?? { keyList: { keys: [] } },
        balance: toLong(account.balance),
        receiverSigRequired: account.receiverSigRequired,
        expirationTime: { seconds: toLong(expirySeconds) },
        autoRenewPeriod: { seconds: toLong(autoRenewSeconds) },
        memo: account.memo,
        alias: account.alias === undefined ? undefined : fromHex(account.alias),
        tokenRelationships,
        ownedNfts: toLong(tokenRelationships.reduce((sum, { nfts }) => sum + nfts, 0n)),
        maxAutomaticTokenAssociations: associationLimitOf(account),
        ethereumNonce: toLong(account.nonce),
        stakingInfo: stakingInfoOf(account),
        ledgerId: LOCAL_LEDGER_ID,
      };
      return { accountInfo };
    },
  },
];
