// What Ethereum transactions and Hedera's own contract transactions have in common: how a refusal is charged, and how
// an execution is recorded.

import type { Execution } from '../../../engine/execution.js';
import { min, refOfAddress } from '../../../engine/formats/encoding.js';
import { TINYBARS_PER_HBAR } from '../../../engine/prices.js';
import { FEE_ACCOUNT } from '../../../engine/state/state.js';
import type { GasCharge, ResultFacts } from '../../ledger/records.js';
import type { Handling } from '../handling.js';

const MAX_ABORT_CHARGE = TINYBARS_PER_HBAR;

/**
 * Charges for `gas` when a transaction is refused before the EVM runs, and returns the amount. The charge is at most
 * `MAX_ABORT_CHARGE`, and is taken from the account that pays the Hedera fee. As on Hedera, the transaction's own
 * limits on fees and gas do not apply to it.
 */
export function chargeForAbort({ draft, envelope, prices }: Handling, gas: bigint): bigint {
  const { payer } = envelope.id;
  const amount = min(min(gas * prices.gas, MAX_ABORT_CHARGE), draft.get(payer).balance);
  draft.move(amount, { from: payer, to: FEE_ACCOUNT });
  return amount;
}

/**
 * Returns whether a real node would have failed with an internal error during this execution. The node then undoes the
 * whole transaction, including its gas charge and its use of a nonce, and records no result for it.
 */
export function isInternalError({ status, cutShort }: Execution): boolean {
  return status === 'FAIL_INVALID' && cutShort === 'aborted';
}

/** Returns the part of a transaction's result that describes its execution. `to` is the address that was called. */
export function recordExecution(
  execution: Execution,
  charge: GasCharge,
  to: string | undefined,
): Pick<ResultFacts, 'run' | 'contract' | 'logs' | 'indexed' | 'listed'> {
  const run = { ...execution, ...charge };
  if (run.cutShort) Object.assign(run, { actions: [], slots: [] });
  // The record of an aborted execution shows no gas and no recipient, although the whole gas limit was charged.
  if (run.cutShort === 'aborted') {
    return { run: { ...run, gasUsed: 0n, recipient: undefined }, logs: [], indexed: true, listed: true };
  }
  return { run, contract: run.recipient?.num ?? numberIn(to), logs: run.logs, indexed: true, listed: true };
}

/**
 * Returns the account number in an address that is a zero-padded number. Hedera records that number as the call's
 * recipient, even if no such account exists.
 */
function numberIn(address: string | undefined): number | undefined {
  const ref = address === undefined ? undefined : refOfAddress(address);
  return typeof ref === 'number' && ref > 0 && Number.isSafeInteger(ref) ? ref : undefined;
}
