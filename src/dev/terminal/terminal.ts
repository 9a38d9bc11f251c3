import type { EditableOptions } from '../../devnet/editing/assemble-devnet.js';
import { callOfResult, formatTransactionId, type Entry } from '../../devnet/ledger/records.js';
import type { Simulation } from '../../devnet/mirror/view.js';
import type { Execution } from '../../engine/execution.js';
import { entityId } from '../../engine/formats/encoding.js';
import type { State } from '../../engine/state/state.js';
import { formatHbar } from '../../hedera/units.js';
import { callTree, returnedFailure } from './call-tree.js';
import { CONSOLE_ADDRESS, consoleText } from './console-log.js';
import { outcomeText } from './failure-text.js';

/** Escapes control characters, so that text from a contract cannot inject terminal escape sequences. */
const escapeControlCharacters = (text: string): string =>
  text.replace(/(?!\t)\p{Cc}/gu, (found) => `\\x${found.charCodeAt(0).toString(16).padStart(2, '0')}`);

/** Names a transaction as its sender knows it: by its Ethereum hash, its schedule, or its Hedera transaction id. */
function nameOf({ id, kind, scheduleRef, result }: Entry): string {
  if (result?.ethereum) return result.hash;
  return `${scheduleRef === undefined ? formatTransactionId(id) : `schedule ${entityId(scheduleRef)}`}  ${kind}`;
}

/**
 * Describes a contract call's parties and gas, or else the token, topic or other entity that a transaction is about.
 */
function subjectOf({ entity, result }: Entry, state: State): string[] {
  const call = result && callOfResult(result);
  if (!call) return entity === undefined ? [] : [entityId(entity)];
  const { run, from } = result;
  const target = call.to ?? `new contract ${run?.recipient?.address ?? ''}`.trimEnd();
  // Omit the sender if the transaction never reached the EVM. `from` may then be the relay's own Hedera account, which
  // submitted the transaction, instead of the account that signed it.
  const sender = run ? `${state.account(from)?.address ?? ''} ` : '';
  return [`${sender}-> ${target}`, `gas ${run?.gasUsed ?? 0n}`];
}

function transactionLine(entry: Entry, state: State): string {
  const { block, status, result, chargedFee = 0n } = entry;
  const fee = `fee ${formatHbar(chargedFee)} HBAR`;
  return [
    `block ${block.number}`,
    nameOf(entry),
    ...subjectOf(entry, state),
    fee,
    outcomeText(status, result?.run),
  ].join('  ');
}

const simulationLine = ({ from, to = 'new contract', isEstimate, run }: Simulation): string =>
  `${isEstimate ? 'estimate' : 'call'}  ${from} -> ${to}  ${outcomeText(run.status, run)}`;

/** Returns the `console.log` output of an execution, including the output of call frames that reverted. */
const consoleLines = ({ actions }: Execution): string[] =>
  actions
    .filter(({ target }) => target === CONSOLE_ADDRESS)
    .flatMap(({ input }) => consoleText(input).split('\n'))
    .map((line) => `  console.log: ${line}`);

/**
 * Whether the call tree explains a failure. That includes a system contract's failure in a transaction that succeeded,
 * which is easy to miss. It excludes a contract that failed without making a call, since its tree would add nothing.
 */
function needsCallTree({ status, actions }: Execution): boolean {
  if (status === 'SUCCESS') return actions.some(returnedFailure);
  return actions.some(({ depth, type, target }) => type === 'SYSTEM' || (depth > 0 && target !== CONSOLE_ADDRESS));
}

/**
 * Creates the devnet hooks that print activity through `log`. They print one line for each transaction, each failed gas
 * estimate and each call that uses `console.log`. The call tree of a failure and any `console.log` output follow that
 * line. With `trace`, every transaction and failed estimate gets its call tree.
 */
export function terminal(
  log: (line: string) => void,
  { trace = false }: { trace?: boolean },
): Pick<EditableOptions, 'onTransaction' | 'onCall'> {
  const show = (lines: string[]): void => lines.forEach((line) => log(escapeControlCharacters(line)));
  const details = (run: Execution): string[] => [
    ...(trace || needsCallTree(run) ? callTree(run.actions) : []),
    ...consoleLines(run),
  ];
  return {
    onCall(call) {
      if (call.isEstimate) {
        // Skip successful estimates. The transaction itself normally follows, so its output would be printed twice.
        if (call.run.status !== 'SUCCESS') show([simulationLine(call), ...details(call.run)]);
        return;
      }
      // Print a plain `eth_call` only if it used `console.log`. A failure alone is not worth printing, because tools
      // make many calls that they expect to fail.
      const printed = consoleLines(call.run);
      if (printed.length > 0) show([simulationLine(call), ...printed]);
    },
    onTransaction(entry, state) {
      // Don't print the records that the node makes itself, such as for test accounts and edits. They have no payer.
      if (entry.payerDebit === undefined) return;
      const run = entry.result?.run;
      show([transactionLine(entry, state), ...(run ? details(run) : [])]);
    },
  };
}
