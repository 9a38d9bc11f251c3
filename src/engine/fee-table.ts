// Hedera's fee schedule, as data. A fee is a base price plus extras: things that are counted and charged one by one,
// such as keys or bytes. All prices are in tinycents, Hedera's unit for US dollar prices. One dollar is 10^10
// tinycents.

import type { TransactionKind } from './transaction-kind.js';

/** The price of one unit of each extra, under Hedera's own name for it. */
export const EXTRA_PRICES = {
  SIGNATURES: 100_000n,
  /** Bytes that a node only has to receive or send. */
  PROCESSING_BYTES: 10_000n,
  /** Bytes that the network has to store. */
  STATE_BYTES: 1_000_000n,
  /** Public keys. Use `countKeys`, which counts each member of a key list. */
  KEYS: 100_000_000n,
  ACCOUNTS: 1_000_000n,
  /** In a transfer, each fungible token counts once, and so does each single NFT. */
  TOKEN_TYPES: 1_000_000n,
  GAS: 852n,
  ALLOWANCES: 500_000_000n,
  RECORDS: 1_000_000n,
  AIRDROPS: 500_000_000n,
  TOKEN_ASSOCIATE: 500_000_000n,
  TOKEN_MINT_NFT: 200_000_000n,
  NFT_UPDATE: 10_000_000n,
  CONSENSUS_SUBMIT_MESSAGE_WITH_CUSTOM_FEE_BYTES: 1_000_000n,
  CONSENSUS_SUBMIT_MESSAGE_WITHOUT_CUSTOM_FEE_BYTES: 6_800n,
  // The remaining extras are surcharges for using a feature, so their count is 0 or 1.
  TOKEN_TRANSFER_BASE: 9_000_000n,
  TOKEN_TRANSFER_BASE_CUSTOM_FEES: 19_000_000n,
  TOKEN_CREATE_WITH_CUSTOM_FEE: 10_000_000_000n,
  TOKEN_MINT_NFT_BASE: 190_000_000n,
  CONSENSUS_CREATE_TOPIC_WITH_CUSTOM_FEE: 19_900_000_000n,
  CONSENSUS_SUBMIT_MESSAGE_WITH_CUSTOM_FEE: 498_300_000n,
  SCHEDULE_CREATE_CONTRACT_CALL_BASE: 900_000_000n,
};

export type Extra = keyof typeof EXTRA_PRICES;
/** A count of each extra. An extra that is left out has a count of 0. */
export type Extras = Partial<Record<Extra, number>>;

export interface Tariff {
  base: bigint;
  /** How many of each extra the base price covers. Only the units above this count are charged. */
  included?: Extras;
}

/** The node fee, which every transaction pays for the work of the node that receives it. */
export const NODE_TARIFF: Tariff = { base: 100_000n, included: { PROCESSING_BYTES: 1350, SIGNATURES: 1 } };
/** The network fee pays for reaching consensus on a transaction. It is this multiple of the node fee. */
export const NETWORK_MULTIPLIER = 9n;

const TRANSFER: Tariff = { base: 0n, included: { ACCOUNTS: 2, TOKEN_TYPES: 1 } };

interface TransactionTariff extends Tariff {
  /** Set if the kind pays no node fee and no network fee. */
  serviceFeeOnly?: true;
  /**
   * Set if the kind can ask for Hedera's higher rate limit (see `high-volume.ts`). The value is that higher limit, as a
   * multiple of the kind's usual limit.
   */
  highVolumeCapacity?: number;
}

/** The service fee of each kind of transaction, which pays for executing it. */
export const TRANSACTION_TARIFFS: Record<TransactionKind, TransactionTariff> = {
  CRYPTOCREATEACCOUNT: { base: 499_000_000n, included: { KEYS: 1 }, highVolumeCapacity: 10_000 },
  CRYPTOUPDATEACCOUNT: { base: 1_200_000n, included: { KEYS: 1 } },
  CRYPTODELETE: { base: 49_000_000n },
  CRYPTOTRANSFER: TRANSFER,
  CRYPTOAPPROVEALLOWANCE: { base: 499_000_000n, included: { ALLOWANCES: 1 }, highVolumeCapacity: 2 },
  CRYPTODELETEALLOWANCE: { base: 499_000_000n, included: { ALLOWANCES: 1 } },

  // Transactions that run in the EVM also pay for their gas, which is charged separately.
  ETHEREUMTRANSACTION: { base: 0n },
  CONTRACTCALL: { base: 0n, serviceFeeOnly: true },
  CONTRACTCREATEINSTANCE: { base: 9_999_000_000n, included: { KEYS: 1 }, highVolumeCapacity: 100 },
  CONTRACTUPDATEINSTANCE: { base: 259_000_000n, included: { KEYS: 1 } },
  CONTRACTDELETEINSTANCE: { base: 69_000_000n },

  TOKENCREATION: { base: 9_999_000_000n, included: { KEYS: 1 }, highVolumeCapacity: 200 },
  TOKENUPDATE: { base: 9_000_000n, included: { KEYS: 1 } },
  TOKENUPDATENFTS: { base: 9_000_000n, included: { NFT_UPDATE: 1 } },
  TOKENFEESCHEDULEUPDATE: { base: 9_000_000n },
  TOKENDELETION: { base: 9_000_000n },
  TOKENMINT: { base: 9_000_000n, included: { TOKEN_MINT_NFT: 1 }, highVolumeCapacity: 500 },
  TOKENBURN: { base: 9_000_000n },
  TOKENWIPE: { base: 9_000_000n },
  TOKENASSOCIATE: { base: 499_000_000n, included: { TOKEN_ASSOCIATE: 1 }, highVolumeCapacity: 200 },
  TOKENDISSOCIATE: { base: 499_000_000n },
  TOKENFREEZE: { base: 9_000_000n },
  TOKENUNFREEZE: { base: 9_000_000n },
  TOKENGRANTKYC: { base: 9_000_000n },
  TOKENREVOKEKYC: { base: 9_000_000n },
  TOKENPAUSE: { base: 9_000_000n },
  TOKENUNPAUSE: { base: 9_000_000n },
  TOKENAIRDROP: { ...TRANSFER, highVolumeCapacity: 200 },
  TOKENCLAIMAIRDROP: { base: 9_000_000n, highVolumeCapacity: 7 },
  TOKENCANCELAIRDROP: { base: 9_000_000n },
  TOKENREJECT: { base: 9_000_000n },

  FILECREATE: { base: 499_000_000n, included: { KEYS: 1, STATE_BYTES: 1000 }, highVolumeCapacity: 10_000 },
  FILEUPDATE: { base: 499_000_000n, included: { KEYS: 1, STATE_BYTES: 1000 } },
  FILEAPPEND: { base: 499_000_000n, included: { STATE_BYTES: 1000 }, highVolumeCapacity: 10_000 },
  FILEDELETE: { base: 69_000_000n },

  SCHEDULECREATE: { base: 99_000_000n, included: { KEYS: 1 }, highVolumeCapacity: 200 },
  SCHEDULESIGN: { base: 9_000_000n },
  SCHEDULEDELETE: { base: 9_000_000n },

  CONSENSUSCREATETOPIC: { base: 99_000_000n, highVolumeCapacity: 10_000 },
  CONSENSUSUPDATETOPIC: { base: 1_200_000n, included: { KEYS: 1 } },
  CONSENSUSDELETETOPIC: { base: 49_000_000n },
  CONSENSUSSUBMITMESSAGE: {
    base: 700_000n,
    included: {
      CONSENSUS_SUBMIT_MESSAGE_WITHOUT_CUSTOM_FEE_BYTES: 100,
      CONSENSUS_SUBMIT_MESSAGE_WITH_CUSTOM_FEE_BYTES: 1024,
    },
  },

  ATOMICBATCH: { base: 9_000_000n },
  UTILPRNG: { base: 9_000_000n },
};

/**
 * The price of each paid query. Receipts and balances are free. A client pays for a query with a transfer to the node,
 * and that transfer has its own fee, which is far more than most of these prices.
 */
export const QUERY_TARIFFS = {
  /** Any query for the info of an account, a contract, a token, an NFT, a file, a topic, a schedule or the network. */
  info: { base: 84n },
  record: { base: 84n, included: { RECORDS: 1 } },
  fileContents: { base: 84n, included: { PROCESSING_BYTES: 1000 } },
  bytecode: { base: 499_000_000n, included: { PROCESSING_BYTES: 20_000 } },
  localCall: { base: 9_000_000n },
} satisfies Record<string, Tariff>;

export type QueryKind = keyof typeof QUERY_TARIFFS;
