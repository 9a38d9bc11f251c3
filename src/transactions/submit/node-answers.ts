import type { Logger } from 'pino';
import type { NetworkFees } from '../../chain/fees/network-fees.js';
import type { Consensus, Precheck, TransactionBody } from '../../hedera/consensus.js';
import type { Clock } from '../../telemetry/runtime.js';
import type { Entry } from '../pool/queue.js';
import { actionFor } from '../pool/statuses.js';
import { isSendable, type Outgoing } from '../pool/submission.js';
import type { Congestion } from './congestion.js';

interface Parts {
  consensus: Pick<Consensus, 'reportFault'>;
  fees: Pick<NetworkFees, 'lastValid'>;
  congestion: Congestion;
  clock: Clock;
  logger: Logger;
}

/** The transaction that a node has answered. */
interface Sent {
  entry: Entry;
  submission: Outgoing;
  body: TransactionBody;
}

/**
 * When nodes keep refusing a transaction because of its payer (for example, a low balance or a wrong key), the error is
 * logged on the first attempt and then only once in this many attempts.
 */
const LOG_EVERY_ATTEMPTS = 30;
/** The exchange rate changes hourly, so a cached one is good enough to work out how far a node has raised its fees. */
const RATE_MAX_AGE_MS = 10_000;

/**
 * Learns from a node's answer what also matters to later transactions: a faulty node, raised fees, a jump of the system
 * clock, or a problem with the paying account.
 */
export function learnFromAnswer({ status, requiredFeeTinybars }: Precheck, sent: Sent, parts: Parts): void {
  const { consensus, clock, logger } = parts;
  const { entry, submission, body } = sent;
  const { node, transactionId } = submission;
  const action = actionFor('precheck', status);
  if (action === 'accepted') {
    // This node accepts the transaction, so the nodes that refused the same transaction are faulty. Report them.
    for (const refusal of entry.retry?.refusals ?? [])
      if (refusal.node !== node) consensus.reportFault(refusal.node, 'refusing', refusal.status);
  } else if (action === 'node inactive' || action === 'node starting' || action === 'uncertain') {
    consensus.reportFault(node, 'refusing', status);
  } else if (action === 'payer fault' && confirmsClockStep(status, submission, clock)) {
    logger.debug({ node, code: status }, 'A node has confirmed a jump of the system clock');
  } else if (action === 'payer fault' && (entry.retry?.freeAttempts ?? 0) % LOG_EVERY_ATTEMPTS === 0) {
    logger.error(
      { hash: entry.hash, transactionId, node, code: status },
      "The network refuses the payer: check its balance, its key and this machine's clock",
    );
  } else if (requiredFeeTinybars && body.operation === 'EthereumTransaction') {
    void noteRequiredFee({ node, requiredFeeTinybars, bytes: body.bytes.length }, parts);
  }
}

/**
 * Lets the relay's clock follow a jump of the system clock, if a node has refused a fresh transaction id as too old or
 * too new. New blocks normally confirm such a jump, but an idle network makes none. Returns true if the relay's clock
 * was adjusted.
 */
function confirmsClockStep(status: string, submission: Outgoing, clock: Clock): boolean {
  if (!isSendable(submission, clock.now())) return false;
  if (status === 'TRANSACTION_EXPIRED') return clock.confirmStep?.('forwards') ?? false;
  return status === 'INVALID_TRANSACTION_START' && (clock.confirmStep?.('backwards') ?? false);
}

/** Raises the fees that later transactions offer. Does nothing if the exchange rate is unavailable. */
async function noteRequiredFee(
  { node, requiredFeeTinybars, bytes }: { node: string; requiredFeeTinybars: bigint; bytes: number },
  { fees, congestion, logger }: Parts,
): Promise<void> {
  const prices = await fees.lastValid(RATE_MAX_AGE_MS).catch(() => undefined);
  if (prices && congestion.observe(requiredFeeTinybars, { bytes, rate: prices.dearerRate }))
    logger.warn({ node, multiplier: Number(congestion.feeMultiplier) }, 'The network requires higher fees than usual');
}
