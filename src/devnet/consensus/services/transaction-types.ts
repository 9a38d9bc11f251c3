import { AIRDROP_SERVICE } from './airdrop-service.js';
import { ATOMIC_BATCH } from './batch-service.js';
import { CONTRACT_SERVICE } from './contract-service.js';
import { CRYPTO_SERVICE } from './crypto-service.js';
import { runEthereum } from './ethereum-service.js';
import { FILE_SERVICE } from './file-service.js';
import { SCHEDULE_SERVICE } from './schedule-service.js';
import { TOKEN_SERVICE } from './token-service.js';
import { TOPIC_SERVICE } from './topic-service.js';
import type { TransactionType } from './transaction-type.js';
import { UTIL_SERVICE } from './util-service.js';

/** Every kind of transaction that the devnet's nodes accept. */
export const TRANSACTION_TYPES: TransactionType[] = [
  {
    field: 'ethereumTransaction',
    kind: 'ETHEREUMTRANSACTION',
    path: 'SmartContractService/callEthereum',
    run: runEthereum,
    keepsChangesOnFailure: true,
  },
  ...CONTRACT_SERVICE,
  ...CRYPTO_SERVICE,
  ...TOKEN_SERVICE,
  ...AIRDROP_SERVICE,
  ...FILE_SERVICE,
  ...TOPIC_SERVICE,
  ...SCHEDULE_SERVICE,
  ...UTIL_SERVICE,
  ATOMIC_BATCH,
];

const BY_KIND = new Map(TRANSACTION_TYPES.map((type) => [type.kind, type]));

export const typeOf = ({ kind }: Pick<TransactionType, 'kind'>): TransactionType | undefined => BY_KIND.get(kind);
