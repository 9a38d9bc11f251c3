import { revertReason } from '../../chain/revert-reason.js';
import type { EditableOptions } from '../../devnet/editing/editable-devnet.js';
import type { Entry, Execution } from '../../devnet/ledger/records.js';
import { formatHbar } from '../../hedera/units.js';
import { toHex } from '../../rpc/hex.js';
import { CONSOLE_ADDRESS, consoleText } from './console-log.js';

const MAX_REASON_LENGTH = 300;

/** A contract's text must not steer the terminal. */
const printable = (text: string): string =>
  text.replace(/(?!\t)\p{Cc}/gu, (found) => `\\x${found.charCodeAt(0).toString(16).padStart(2, '0')}`);

/** Only its contract's ABI could name a custom error, so that is shown as it is. */
function reasonOf({ output }: Execution): string {
  const data = toHex(output);
  const reason = revertReason(data) ?? (output.length > 0 ? `custom error ${data}` : 'no reason given');
  return reason.length > MAX_REASON_LENGTH ? `${reason.slice(0, MAX_REASON_LENGTH)}…` : reason;
}

function transactionLine({ block, status, result, chargedFee = 0n }: Entry, sender: string): string {
  const { hash = '', ethereum, run } = result ?? {};
  const target = ethereum?.to ?? `new contract ${run?.recipient?.address ?? ''}`.trimEnd();
  const outcome = run?.status === 'CONTRACT_REVERT_EXECUTED' ? `${status}: ${reasonOf(run)}` : status;
  // The record of a transaction that never ran may name only the operator.
  const parties = run ? `${sender} -> ${target}` : `-> ${target}`;
  const cost = `gas ${run?.gasUsed ?? 0n}  fee ${formatHbar(chargedFee)} HBAR`;
  return `block ${block.number}  ${hash}  ${parties}  ${cost}  ${outcome}`;
}

/** Gives `log` a line for each transaction, and what contracts print, also in calls and in frames that revert. */
export function terminal(log: (line: string) => void): Pick<EditableOptions, 'onTransaction' | 'onCall'> {
  const onCall = ({ actions }: Execution): void => {
    for (const { target, input } of actions) {
      if (target !== CONSOLE_ADDRESS) continue;
      for (const line of consoleText(input).split('\n')) log(`  console.log: ${printable(line)}`);
    }
  };
  return {
    onCall,
    onTransaction(entry, sender) {
      log(printable(transactionLine(entry, sender)));
      if (entry.result?.run) onCall(entry.result.run);
    },
  };
}
