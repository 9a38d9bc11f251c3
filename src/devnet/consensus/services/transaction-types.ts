import { CRYPTO_SERVICE } from './crypto-service.js';
import { TOKEN_SERVICE } from './token-service.js';
import type { TransactionType } from './transaction-type.js';

/** Every kind of transaction that the devnet's nodes accept. */
export const TRANSACTION_TYPES: TransactionType[] = [
  { field: 'ethereumTransaction', kind: 'ETHEREUMTRANSACTION', path: 'SmartContractService/callEthereum' },
  { field: 'contractCreateInstance', kind: 'CONTRACTCREATEINSTANCE', path: 'SmartContractService/createContract' },
  { field: 'contractCall', kind: 'CONTRACTCALL', path: 'SmartContractService/contractCallMethod' },
  ...CRYPTO_SERVICE,
  ...TOKEN_SERVICE,
  { field: 'fileCreate', kind: 'FILECREATE', path: 'FileService/createFile' },
  { field: 'fileAppend', kind: 'FILEAPPEND', path: 'FileService/appendContent' },
  { field: 'fileDelete', kind: 'FILEDELETE', path: 'FileService/deleteFile' },
];

const BY_KIND = new Map(TRANSACTION_TYPES.map((type) => [type.kind, type]));

export const typeOf = ({ kind }: Pick<TransactionType, 'kind'>): TransactionType | undefined => BY_KIND.get(kind);
