import { proto } from '@hiero-ledger/proto';
import { revertReason, statusNameIn } from '../../chain/revert-reason.js';
import type { EditableOptions } from '../../devnet/editing/editable-devnet.js';
import type { Entry, Execution } from '../../devnet/ledger/records.js';
import type { Simulation } from '../../devnet/mirror/view.js';
import { formatHbar } from '../../hedera/units.js';
import { toHex } from '../../rpc/hex.js';
import { CONSOLE_ADDRESS, consoleText } from './console-log.js';

const MAX_REASON_LENGTH = 300;

/** A contract's text must not steer the terminal. */
const printable = (text: string): string =>
  text.replace(/(?!\t)\p{Cc}/gu, (found) => `\\x${found.charCodeAt(0).toString(16).padStart(2, '0')}`);

/** A token's own functions revert with the number of a Hedera status, as one word. */
function statusNumberedIn(data: string): string | undefined {
  const name = data.length === 66 && Number(data) > 0 ? proto.ResponseCodeEnum[Number(data)] : undefined;
  return name && `${name} (${Number(data)})`;
}

/** Only its contract's ABI could name a custom error, so that is shown as it is. */
function outcomeOf(status: string, run?: Execution): string {
  if (run?.status !== 'CONTRACT_REVERT_EXECUTED') return status;
  const data = toHex(run.output);
  const unnamed = data === '0x' ? 'no reason given' : `custom error ${data}`;
  const reason = revertReason(data) ?? statusNameIn(data) ?? statusNumberedIn(data) ?? unnamed;
  return `${status}: ${reason.length > MAX_REASON_LENGTH ? `${reason.slice(0, MAX_REASON_LENGTH)}…` : reason}`;
}

function transactionLine({ block, status, result, chargedFee = 0n }: Entry, sender: string): string {
  const { hash = '', ethereum, run } = result ?? {};
  const target = ethereum?.to ?? `new contract ${run?.recipient?.address ?? ''}`.trimEnd();
  // The record of a transaction that never ran may name only the operator.
  const parties = run ? `${sender} -> ${target}` : `-> ${target}`;
  const cost = `gas ${run?.gasUsed ?? 0n}  fee ${formatHbar(chargedFee)} HBAR`;
  return `block ${block.number}  ${hash}  ${parties}  ${cost}  ${outcomeOf(status, run)}`;
}

const simulationLine = ({ from, to = 'new contract', isEstimate, run }: Simulation): string =>
  `${isEstimate ? 'estimate' : 'call'}  ${from} -> ${to}  ${outcomeOf(run.status, run)}`;

/** Frames that revert print too. */
const consoleLines = (run?: Execution): string[] =>
  (run?.actions ?? [])
    .filter(({ target }) => target === CONSOLE_ADDRESS)
    .flatMap(({ input }) => consoleText(input).split('\n'))
    .map((line) => `  console.log: ${line}`);

/** Gives `log` a line for each transaction, failed estimate and call that prints, and below it what contracts print. */
export function terminal(log: (line: string) => void): Pick<EditableOptions, 'onTransaction' | 'onCall'> {
  const show = (lines: string[]): void => lines.forEach((line) => log(printable(line)));
  return {
    onCall(call) {
      // An estimate that succeeds is followed by its transaction.
      if (call.isEstimate && call.run.status === 'SUCCESS') return;
      const printed = consoleLines(call.run);
      // Tools make many calls that they expect to fail.
      if (call.isEstimate || printed.length > 0) show([simulationLine(call), ...printed]);
    },
    onTransaction: (entry, sender) => show([transactionLine(entry, sender), ...consoleLines(entry.result?.run)]),
  };
}
