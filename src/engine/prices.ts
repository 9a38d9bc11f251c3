import type { TransactionKind } from './transaction-kind.js';

export const TINYBARS_PER_HBAR = 100_000_000n;
export const WEIBARS_PER_TINYBAR = 10_000_000_000n;
export const HBAR_EQUIVALENT = 30_000;

// All prices below are in tinycents, Hedera's unit for US dollar prices. One dollar is 10^10 tinycents.
const GAS = 852n;
export const QUERY = 1_000_000n;
/** The price of a typical token operation, such as a transfer or a burn. */
export const TOKEN_OPERATION = 10_000_000n;
const NFT_MINT = 200_000_000n;
const NODE_BASE = 100_000n;
const NODE_PER_BYTE = 10_000n;
const NODE_PER_SIGNATURE = 100_000n;
const NETWORK_MULTIPLIER = 9n;
const FILE_PER_BYTE = 1_000_000n;
const INCLUDED_BYTES = 1350;
const INCLUDED_FILE_BYTES = 1000;

/**
 * Hedera's published price for each kind of transaction. Each price includes the base node fee and the base network
 * fee.
 */
export const LIST_PRICES: Record<TransactionKind, bigint> = {
  ETHEREUMTRANSACTION: 1_000_000n,
  CRYPTOTRANSFER: 1_000_000n,
  CRYPTOCREATEACCOUNT: 500_000_000n,
  CRYPTOUPDATEACCOUNT: 2_200_000n,
  CRYPTODELETE: 50_000_000n,
  CRYPTOAPPROVEALLOWANCE: 500_000_000n,
  CRYPTODELETEALLOWANCE: 500_000_000n,
  // This is lower than the published $0.05 for a contract call, because most of that price is gas, which is charged
  // separately.
  CONTRACTCALL: 1_000_000n,
  CONTRACTCREATEINSTANCE: 10_000_000_000n,
  TOKENCREATION: 10_000_000_000n,
  TOKENASSOCIATE: 500_000_000n,
  TOKENDISSOCIATE: 500_000_000n,
  TOKENUPDATE: TOKEN_OPERATION,
  TOKENUPDATENFTS: TOKEN_OPERATION,
  TOKENFEESCHEDULEUPDATE: TOKEN_OPERATION,
  TOKENDELETION: TOKEN_OPERATION,
  TOKENMINT: TOKEN_OPERATION,
  TOKENBURN: TOKEN_OPERATION,
  TOKENWIPE: TOKEN_OPERATION,
  TOKENFREEZE: TOKEN_OPERATION,
  TOKENUNFREEZE: TOKEN_OPERATION,
  TOKENGRANTKYC: TOKEN_OPERATION,
  TOKENREVOKEKYC: TOKEN_OPERATION,
  TOKENPAUSE: TOKEN_OPERATION,
  TOKENUNPAUSE: TOKEN_OPERATION,
  FILECREATE: 500_000_000n,
  FILEAPPEND: 500_000_000n,
  FILEUPDATE: 500_000_000n,
  FILEDELETE: 70_000_000n,
  CONTRACTUPDATEINSTANCE: 260_000_000n,
  CONTRACTDELETEINSTANCE: 70_000_000n,
  TOKENAIRDROP: TOKEN_OPERATION,
  TOKENCLAIMAIRDROP: TOKEN_OPERATION,
  TOKENCANCELAIRDROP: TOKEN_OPERATION,
  TOKENREJECT: TOKEN_OPERATION,
  SCHEDULECREATE: 100_000_000n,
  SCHEDULESIGN: 10_000_000n,
  SCHEDULEDELETE: 10_000_000n,
  CONSENSUSCREATETOPIC: 100_000_000n,
  CONSENSUSUPDATETOPIC: 2_200_000n,
  CONSENSUSDELETETOPIC: 50_000_000n,
  CONSENSUSSUBMITMESSAGE: 1_000_000n,
  ATOMICBATCH: 10_000_000n,
  UTILPRNG: 10_000_000n,
};

export const HOLLOW_ACCOUNT_GAS = LIST_PRICES.CRYPTOCREATEACCOUNT / GAS;

export function mintPrice(nfts: number): bigint {
  return NFT_MINT * BigInt(nfts) || LIST_PRICES.TOKENMINT;
}

/**
 * Returns the gas that a system contract charges for an operation with this price. It is the price divided by the price
 * of gas, plus 20%, rounded as a real node rounds it.
 */
export function gasFor(tinycents: bigint): bigint {
  const gas = (tinycents + GAS * 1000n - 1n) / GAS;
  return gas + gas / 5n;
}

export interface Usage {
  /** Hedera's published price for the transaction, before charges for extra bytes and signatures. */
  tinycents: bigint;
  bytes: number;
  signatures: number;
  fileBytes?: number;
}

/** The parts of a transaction fee, in tinybar. */
export interface Fee {
  network: bigint;
  nodeAndNetwork: bigint;
  total: bigint;
}

/** Converts prices to tinybar, at a fixed exchange rate and congestion multiplier. */
export class Prices {
  constructor(
    readonly centEquivalent: number,
    private readonly multiplier: bigint,
  ) {}

  get gas(): bigint {
    return this.tinybars(GAS) || 1n;
  }

  fee({ tinycents, bytes, signatures, fileBytes = 0 }: Usage): Fee {
    const node =
      NODE_BASE + NODE_PER_BYTE * excessOver(bytes, INCLUDED_BYTES) + NODE_PER_SIGNATURE * excessOver(signatures, 1);
    const nodeAndNetwork = node * (1n + NETWORK_MULTIPLIER);
    const service =
      tinycents - NODE_BASE * (1n + NETWORK_MULTIPLIER) + FILE_PER_BYTE * excessOver(fileBytes, INCLUDED_FILE_BYTES);
    return {
      network: this.tinybars(node * NETWORK_MULTIPLIER),
      nodeAndNetwork: this.tinybars(nodeAndNetwork),
      total: this.tinybars(nodeAndNetwork + service),
    };
  }

  tinybars(tinycents: bigint): bigint {
    return ((tinycents * BigInt(HBAR_EQUIVALENT)) / BigInt(this.centEquivalent)) * this.multiplier;
  }
}

function excessOver(count: number, included: number): bigint {
  return BigInt(Math.max(count - included, 0));
}
