import { formatHbar } from '../../hedera/units.js';
import { failed, ok, warning, type Verdict } from '../checks/finding.js';
import { MIRROR_PATIENCE_MS, type Outcome } from './live-sender.js';

const hbar = (tinybars: bigint): string => `${formatHbar(tinybars)} HBAR`;

/**
 * Checks that a transaction ended with the expected status, and cost no more than the amount of budget that the relay
 * would have reserved for it.
 */
export function judgeOutcome({ trial, node, precheck, status, record, chargeTinybars: charge }: Outcome): Verdict {
  const { expectedStatus, holdTinybars, expectedTinybars } = trial;
  if (precheck !== 'OK' && precheck !== undefined) return failed(`node ${node} refused it with ${precheck}`);
  if (!record || charge === undefined) {
    if (status !== undefined)
      return failed(`${status}, but no mirror shows its charge after ${MIRROR_PATIENCE_MS / 1000} s`);
    return failed(
      `node ${node} ${precheck ? 'said OK' : 'gave no answer'}, and its id expired without a receipt or a record`,
    );
  }

  const { result } = record;
  const ending = result === expectedStatus ? result : `${result} instead of ${expectedStatus}`;
  const charged = `${ending}, charged ${hbar(charge)}`;
  if (charge > holdTinybars) return failed(`${charged}, above its hold of ${hbar(holdTinybars)}`);
  if (status !== result) return failed(`${charged}, but node ${node} gave ${status ?? 'no receipt'}`);
  const held = `${charged} of a hold of ${hbar(holdTinybars)}`;
  if (result !== expectedStatus) return failed(held);
  return charge > expectedTinybars
    ? warning(`${held}, but more than the ${hbar(expectedTinybars)} expected`)
    : ok(held);
}

/**
 * Checks that transactions sent to one node reached consensus in the order they were sent. Returns undefined if fewer
 * than two reached consensus.
 */
export function judgeOrder(series: readonly Outcome[]): Verdict | undefined {
  const arrived = series.flatMap(({ record, node }, index) => (record ? [{ place: index + 1, node, record }] : []));
  const [first, second] = arrived;
  if (!first || !second) return undefined;
  const places = (): string => arrived.map(({ place }) => place).join(', ');
  const sent = places();
  arrived.sort((a, b) => Number(a.record.consensus_timestamp - b.record.consensus_timestamp));
  return places() === sent
    ? ok(`node ${first.node} kept the order of ${arrived.length} transactions`)
    : failed(`node ${first.node} took ${sent}, and they reached consensus as ${places()}`);
}
