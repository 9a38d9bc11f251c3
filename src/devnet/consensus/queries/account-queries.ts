import type { proto } from '@hiero-ledger/proto';
import { fromHex } from '../../../engine/formats/encoding.js';
import { accountRef, contractRef, plainAccountNum, toAccountId, toLong } from '../../../engine/formats/protobuf.js';
import { lifetimeOf, stakingInfoOf } from '../../../engine/operations/account-settings.js';
import { keyOf } from '../../../engine/operations/operation.js';
import { associationLimitOf, isDeleted } from '../../../engine/state/account.js';
import type { Status } from '../../../engine/status.js';
import { LOCAL_LEDGER_ID, type QueryMethod, usualCost } from './query-method.js';
import { RECEIPT_LIFE } from './receipt-queries.js';
import { relationshipsOf } from './token-queries.js';
import { recordOf } from './transaction-record.js';

const MAX_RECORDS = 180;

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
  {
    path: 'CryptoService/getAccountRecords',
    request: 'cryptoGetAccountRecords',
    response: 'cryptoGetAccountRecords',
    cost: usualCost,
    /** Lists the records of the transactions that the account has paid for in the last three minutes. */
    answer({ cryptoGetAccountRecords: query }, { ledger }): proto.ICryptoGetAccountRecordsResponse | Status {
      const account = ledger.state.account(plainAccountNum(query?.accountID));
      if (account && isDeleted(account)) return 'ACCOUNT_DELETED';
      if (!account || account.contract) return 'INVALID_ACCOUNT_ID';
      const oldestStart = ledger.clock.forExpiry() - RECEIPT_LIFE;
      const entries = ledger.archive.entriesByAccount.get(account.num) ?? [];
      const recent = entries.filter(({ id }) => id.payer === account.num && id.validStart >= oldestStart);
      const records = recent.slice(0, MAX_RECORDS).map((entry) => recordOf(entry, ledger.rates));
      return { accountID: query?.accountID, records };
    },
  },
];
