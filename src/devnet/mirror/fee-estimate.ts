import { proto } from '@hiero-ledger/proto';
import {
  type Extra,
  EXTRA_PRICES,
  type Extras,
  NETWORK_MULTIPLIER,
  NODE_TARIFF,
  type Tariff,
  TRANSACTION_TARIFFS,
} from '../../engine/fee-table.js';
import { FULL_LOAD, highVolumeMultiplier, MULTIPLIER_SCALE } from '../../engine/high-volume.js';
import { Draft } from '../../engine/state/draft.js';
import { State } from '../../engine/state/state.js';
import type { Envelope } from '../consensus/envelope.js';
import { usageOf } from '../consensus/fees.js';
import { openEnvelope } from '../consensus/open-envelope.js';
import { badRequest, invalid } from './http/mirror-error.js';
import { parseInteger } from './http/query.js';
import type { Route } from './view.js';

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
    const load = Number(query.value('high_volume_throttle', parseInteger) ?? 0n);
    if (load > FULL_LOAD) throw invalid('high_volume_throttle');
    const envelope = decode(bytes);
    // An intrinsic estimate depends on the transaction alone, so it is made against an empty state.
    const usage = usageOf(envelope, new Draft(mode === 'state' ? view.ledger.state : new State(), view.horizon));
    const tariff = TRANSACTION_TARIFFS[usage.kind];
    // High-volume prices depend on the network's current load, so an intrinsic estimate leaves them out.
    const factor = (mode === 'state' ? highVolumeMultiplier(usage, load) : undefined) ?? MULTIPLIER_SCALE;
    const service = partOf(tariff, usage.extras ?? {}, factor);
    const node = tariff.serviceFeeOnly
      ? { base: 0n, extras: [] }
      : partOf(NODE_TARIFF, { PROCESSING_BYTES: usage.bytes, SIGNATURES: usage.signatures }, factor);
    const multiplier = tariff.serviceFeeOnly ? 0n : NETWORK_MULTIPLIER;
    const network = { multiplier, subtotal: totalOf(node) * multiplier };
    const total = totalOf(node) + network.subtotal + totalOf(service);
    return { high_volume_multiplier: factor / MULTIPLIER_SCALE, network, node, service, total };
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
 * Itemizes one part of a fee, with all prices multiplied by `factor`, which is in thousandths. As on Hedera, an extra
 * is listed only if some of it is charged.
 */
function partOf({ base, included = {} }: Tariff, counts: Extras, factor: bigint): FeePart {
  const scaled = (price: bigint): bigint => (price * factor) / MULTIPLIER_SCALE;
  const extras = (Object.keys(counts) as Extra[]).map((name) => {
    const count = counts[name] ?? 0;
    const charged = Math.max(count - (included[name] ?? 0), 0);
    return {
      charged,
      count,
      fee_per_unit: scaled(EXTRA_PRICES[name]),
      included: included[name] ?? 0,
      name,
      subtotal: scaled(EXTRA_PRICES[name] * BigInt(charged)),
    };
  });
  return { base: scaled(base), extras: extras.filter(({ charged }) => charged > 0) };
}

function totalOf({ base, extras }: FeePart): bigint {
  return extras.reduce((total, { subtotal }) => total + subtotal, base);
}
