import {
  type Extra,
  EXTRA_PRICES,
  type Extras,
  NETWORK_MULTIPLIER,
  NODE_TARIFF,
  QUERY_TARIFFS,
  type QueryKind,
  type Tariff,
  TRANSACTION_TARIFFS,
} from './fee-table.js';
import { IDLE_FACTOR } from './high-volume.js';
import { SYSTEM_ADMIN, TREASURY } from './state/state.js';
import type { TransactionKind } from './transaction-kind.js';

export const TINYBARS_PER_HBAR = 100_000_000n;
export const WEIBARS_PER_TINYBAR = 10_000_000_000n;
export const HBAR_EQUIVALENT = 30_000;

/** Returns whether an account is one of the network's two administrators, whose transactions and queries are free. */
export function paysNoFees(account: number): boolean {
  return account === TREASURY || account === SYSTEM_ADMIN;
}

/** What the fee of a transaction depends on. */
export interface Usage {
  kind: TransactionKind;
  /** The counts that the service fee depends on, such as `{ KEYS: 3 }`. See `fee-table.ts`. */
  extras?: Extras;
  /** The size of the transaction's body plus the size of its signatures. */
  bytes?: number;
  signatures?: number;
  highVolume?: boolean;
}

/** Returns the base price plus the price of the extras that it does not include, in tinycents. */
function priceUnder({ base, included = {} }: Tariff, extras: Extras = {}): bigint {
  return (Object.keys(extras) as Extra[]).reduce((price, extra) => {
    const charged = Math.max((extras[extra] ?? 0) - (included[extra] ?? 0), 0);
    return price + EXTRA_PRICES[extra] * BigInt(charged);
  }, base);
}

/** Returns the three parts of a transaction's fee, in tinycents. */
function partsOf(usage: Usage): { node: bigint; network: bigint; service: bigint } {
  const tariff = TRANSACTION_TARIFFS[usage.kind];
  const factor = usage.highVolume && tariff.highVolumeCapacity ? IDLE_FACTOR : 1n;
  const nodeExtras = { PROCESSING_BYTES: usage.bytes, SIGNATURES: usage.signatures };
  const node = tariff.serviceFeeOnly ? 0n : priceUnder(NODE_TARIFF, nodeExtras) * factor;
  return { node, network: node * NETWORK_MULTIPLIER, service: priceUnder(tariff, usage.extras) * factor };
}

/**
 * Returns the whole price in tinycents of a small transaction with at most one signature. This is also the price of an
 * operation that a system contract performs. Without `extras`, it is Hedera's published price for the kind.
 */
export function priceOf(kind: TransactionKind, extras?: Extras): bigint {
  const { node, network, service } = partsOf({ kind, extras });
  return node + network + service;
}

/** The published price of a query, which includes the fee of the transfer that pays for the query. */
export const QUERY = priceOf('CRYPTOTRANSFER');
/** The price of a typical token operation, such as a transfer or a burn. */
export const TOKEN_OPERATION = priceOf('TOKENBURN');
export const HOLLOW_ACCOUNT_GAS = priceOf('CRYPTOCREATEACCOUNT') / EXTRA_PRICES.GAS;

export function mintPrice(nfts: number): bigint {
  return priceOf('TOKENMINT', { TOKEN_MINT_NFT_BASE: Math.min(nfts, 1), TOKEN_MINT_NFT: nfts });
}

/**
 * Returns the gas that a system contract charges for an operation with this price. It is the price divided by the price
 * of gas, plus 20%, rounded as a real node rounds it.
 */
export function gasFor(tinycents: bigint): bigint {
  const gas = (tinycents + EXTRA_PRICES.GAS * 1000n - 1n) / EXTRA_PRICES.GAS;
  return gas + gas / 5n;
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
    return this.tinybars(EXTRA_PRICES.GAS) || 1n;
  }

  /** Returns a transaction's fee. As on Hedera, each of its three parts is rounded down to whole tinybar separately. */
  fee(usage: Usage): Fee {
    const parts = partsOf(usage);
    const network = this.tinybars(parts.network);
    const nodeAndNetwork = this.tinybars(parts.node) + network;
    return { network, nodeAndNetwork, total: nodeAndNetwork + this.tinybars(parts.service) };
  }

  /** Returns the surcharge for airdropping to one receiver that is not associated with the token, in tinybar. */
  airdrop(highVolume = false): bigint {
    return this.tinybars(EXTRA_PRICES.AIRDROPS * (highVolume ? IDLE_FACTOR : 1n));
  }

  /** Returns what a node asks for answering a query, in tinybar. */
  query(kind: QueryKind, extras?: Extras): bigint {
    return this.tinybars(priceUnder(QUERY_TARIFFS[kind], extras));
  }

  tinybars(tinycents: bigint): bigint {
    return ((tinycents * BigInt(HBAR_EQUIVALENT)) / BigInt(this.centEquivalent)) * this.multiplier;
  }
}
