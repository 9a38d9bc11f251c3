import { proto } from '@hiero-ledger/proto';
import {
  type Extra,
  EXTRA_PRICES,
  type Extras,
  HIGH_VOLUME_MULTIPLIER,
  NETWORK_MULTIPLIER,
  NODE_TARIFF,
  type Tariff,
  TRANSACTION_TARIFFS,
} from '../../engine/fee-table.js';
import { Draft } from '../../engine/state/draft.js';
import { State } from '../../engine/state/state.js';
import type { Envelope } from '../consensus/envelope.js';
import { usageOf } from '../consensus/fees.js';
import { openEnvelope } from '../consensus/open-envelope.js';
import { badRequest, invalid } from './http/mirror-error.js';
import { parseInteger } from './http/query.js';
import type { Route } from './view.js';

/** The utilization of a rate limit is given in basis points, so this value means 100%. */
const FULL_UTILIZATION = 10_000n;

/** One part of a fee. All prices are in tinycents (10^-8 US cents). */
interface FeePart {
  base: bigint;
  extras: { subtotal: bigint }[];
}

/** Estimates the fee of a Hedera transaction, without its gas. The SDK's `FeeEstimateQuery` calls this route. */
export const FEE_ESTIMATE_ROUTE: Route = {
  method: 'POST',
  path: '/network/fees',
  parameters: ['high_volume_throttle', 'mode'],
  protobuf: true,
  answer({ view, query, bytes }) {
    const mode = query.choice('mode', ['intrinsic', 'state']) ?? 'intrinsic';
    const utilization = query.value('high_volume_throttle', parseInteger) ?? 0n;
    if (utilization > FULL_UTILIZATION) throw invalid('high_volume_throttle');
    const envelope = decode(bytes);
    // An intrinsic estimate depends on the transaction alone, so it is made against an empty state.
    const usage = usageOf(envelope, new Draft(mode === 'state' ? view.ledger.state : new State(), view.horizon));
    const tariff = TRANSACTION_TARIFFS[usage.kind];
    const isHighVolume = usage.highVolume && tariff.highVolume;
    if (isHighVolume && utilization > 0n)
      throw badRequest('The devnet has high-volume prices only for an idle network');
    const factor = isHighVolume ? HIGH_VOLUME_MULTIPLIER : 1n;
    const service = partOf(tariff, usage.extras ?? {}, factor);
    const node = tariff.serviceFeeOnly
      ? { base: 0n, extras: [] }
      : partOf(NODE_TARIFF, { PROCESSING_BYTES: usage.bytes, SIGNATURES: usage.signatures }, factor);
    const multiplier = tariff.serviceFeeOnly ? 0n : NETWORK_MULTIPLIER;
    const network = { multiplier, subtotal: totalOf(node) * multiplier };
    const total = totalOf(node) + network.subtotal + totalOf(service);
    return { high_volume_multiplier: factor, network, node, service, total };
  },
};

function decode(bytes: Uint8Array): Envelope {
  let transaction;
  try {
    transaction = proto.Transaction.decode(bytes);
  } catch {
    throw badRequest('Unable to parse transaction');
  }
  const envelope = openEnvelope(transaction);
  if (typeof envelope === 'string') throw badRequest(`Unable to parse transaction: ${envelope}`);
  return envelope;
}

/**
 * Itemizes one part of a fee, with all prices multiplied by `factor`. As on Hedera, an extra is listed only if some of
 * it is charged.
 */
function partOf({ base, included = {} }: Tariff, counts: Extras, factor: bigint): FeePart {
  const extras = (Object.keys(counts) as Extra[]).map((name) => {
    const count = counts[name] ?? 0;
    const charged = Math.max(count - (included[name] ?? 0), 0);
    return {
      charged,
      count,
      fee_per_unit: EXTRA_PRICES[name] * factor,
      included: included[name] ?? 0,
      name,
      subtotal: EXTRA_PRICES[name] * factor * BigInt(charged),
    };
  });
  return { base: base * factor, extras: extras.filter(({ charged }) => charged > 0) };
}

function totalOf({ base, extras }: FeePart): bigint {
  return extras.reduce((total, { subtotal }) => total + subtotal, base);
}
