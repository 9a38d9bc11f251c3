import type { proto } from '@hiero-ledger/proto';
import { fromHex } from '../../../engine/formats/encoding.js';
import { accountRef, contractRef, toAccountId, toLong, toTimestamp } from '../../../engine/formats/protobuf.js';
import { associationLimitOf, AUTO_RENEW_SECONDS, expiryAfter, isDeleted } from '../../../engine/state/state.js';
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
      if (!account) return id ? 'INVALID_CONTRACT_ID' : 'INVALID_ACCOUNT_ID';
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
      if (!account || account.contract) return 'INVALID_ACCOUNT_ID';
      if (account.deleted) return 'ACCOUNT_DELETED';
      const tokenRelationships = relationshipsOf(ledger.state, account.num);
      const accountInfo = {
        accountID: toAccountId(account.num),
        contractAccountID: account.address.slice(2),
        key: account.key ?? { keyList: { keys: [] } },
        balance: toLong(account.balance),
        receiverSigRequired: account.receiverSigRequired,
        expirationTime: toTimestamp(expiryAfter(account.createdAt)),
        autoRenewPeriod: { seconds: toLong(AUTO_RENEW_SECONDS) },
        memo: account.memo,
        alias: account.alias === undefined ? undefined : fromHex(account.alias),
        tokenRelationships,
        ownedNfts: toLong(tokenRelationships.reduce((sum, { nfts }) => sum + nfts, 0n)),
        maxAutomaticTokenAssociations: associationLimitOf(account),
        ethereumNonce: toLong(account.nonce),
        ledgerId: LOCAL_LEDGER_ID,
      };
      return { accountInfo };
    },
  },
];
