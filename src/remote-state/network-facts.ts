import * as z from 'zod';
import { NANOS_PER_SECOND } from '../engine/formats/encoding.js';
import { HBAR_EQUIVALENT } from '../engine/prices.js';
import { integer, smallInteger } from './mirror-json.js';
import { RemoteStateError } from './mirror-reader.js';
import type { PastMirror } from './past-mirror.js';
import { probeNextNum } from './probes.js';

/** The first number for local entities if the mirror cannot tell its own next number. Mainnet is far below this. */
const FALLBACK_NEXT_NUM = 1_000_000_000;

/** The network-wide values of a remote network's state, which belong to no account, token or other entity. */
export interface NetworkFacts {
  /** The exchange rate at the block: the US cents that `HBAR_EQUIVALENT` HBAR are worth. */
  readonly centEquivalent: number;
  readonly gasPriceTinybars: bigint;
  /** A number above that of every remote entity. Local entities are numbered from here. */
  readonly nextNum: number;
}

const rateSchema = z.object({ cent_equivalent: smallInteger, hbar_equivalent: smallInteger, expiration_time: integer });
const ratesSchema = z.object({ current_rate: rateSchema, next_rate: rateSchema });
const feesSchema = z.object({ fees: z.array(z.object({ gas: integer, transaction_type: z.string() })) });

export async function readNetworkFacts(mirror: PastMirror): Promise<NetworkFacts> {
  const [rates, fees, nextNum = FALLBACK_NEXT_NUM] = await Promise.all([
    mirror.get(`network/exchangerate?${mirror.asOf}`, ratesSchema),
    mirror.get(`network/fees?${mirror.asOf}`, feesSchema),
    probeNextNum(mirror),
  ]);
  const gasPriceTinybars = fees?.fees.find((fee) => fee.transaction_type === 'EthereumTransaction')?.gas;
  if (!rates || gasPriceTinybars === undefined) {
    throw new RemoteStateError(
      `the mirror node has no ${rates ? 'gas price' : 'exchange rate'} for block ${mirror.block}`,
    );
  }
  // Hedera publishes two rates at a time, and moves on to the second when the first expires.
  const hasExpired = mirror.time / NANOS_PER_SECOND >= rates.current_rate.expiration_time;
  const rate = hasExpired ? rates.next_rate : rates.current_rate;
  const centEquivalent = Math.round((rate.cent_equivalent * HBAR_EQUIVALENT) / rate.hbar_equivalent);
  return { centEquivalent, gasPriceTinybars, nextNum };
}
