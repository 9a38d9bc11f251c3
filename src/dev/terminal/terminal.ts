import { proto } from '@hiero-ledger/proto';
import { revertReason, statusNameIn } from '../../chain/revert-reason.js';
import type { EditableOptions } from '../../devnet/editing/editable-devnet.js';
import type { Entry } from '../../devnet/ledger/records.js';
import type { Simulation } from '../../devnet/mirror/view.js';
import type { Execution } from '../../engine/execution.js';
import { formatHbar } from '../../hedera/units.js';
import { toHex } from '../../rpc/hex.js';
import { CONSOLE_ADDRESS, consoleText } from './console-log.js';

const MAX_REASON_LENGTH = 300;

/** Escapes control characters, so that text from a contract cannot inject terminal escape sequences. */
const escapeControlCharacters = (text: string): string =>
  text.replace(/(?!\t)\p{Cc}/gu, (found) => `\\x${found.charCodeAt(0).toString(16).padStart(2, '0')}`);

/**
 * Decodes revert data that is a single 32-byte word containing a Hedera status code, which is how the built-in
 * functions of a Hedera token revert. Returns undefined for any other data.
 */
function decodeStatusCode(data: string): string | undefined {
  const name = data.length === 66 && Number(data) > 0 ? proto.ResponseCodeEnum[Number(data)] : undefined;
  return name && `${name} (${Number(data)})`;
}

/**
 * Formats a status, followed by the revert reason if the call reverted. Custom errors are shown as hex, because
 * decoding them would need the contract's ABI.
 */
function outcomeOf(status: string, run?: Execution): string {
  if (run?.status !== 'CONTRACT_REVERT_EXECUTED') return status;
  const data = toHex(run.output);
  const unnamed = data === '0x' ? 'no reason given' : `custom error ${data}`;
  const reason = revertReason(data) ?? statusNameIn(data) ?? decodeStatusCode(data) ?? unnamed;
  return `${status}: ${reason.length > MAX_REASON_LENGTH ? `${reason.slice(0, MAX_REASON_LENGTH)}…` : reason}`;
}

function transactionLine({ block, status, result, chargedFee = 0n }: Entry, sender: string): string {
  const { hash = '', ethereum, run } = result ?? {};
  const target = ethereum?.to ?? `new contract ${run?.recipient?.address ?? ''}`.trimEnd();
  // Omit the sender if the transaction never reached the EVM. `sender` may then be the relay's own Hedera account,
  // which submitted the transaction, instead of the account that signed it.
  const parties = run ? `${sender} -> ${target}` : `-> ${target}`;
  const cost = `gas ${run?.gasUsed ?? 0n}  fee ${formatHbar(chargedFee)} HBAR`;
  return `block ${block.number}  ${hash}  ${parties}  ${cost}  ${outcomeOf(status, run)}`;
}

const simulationLine = ({ from, to = 'new contract', isEstimate, run }: Simulation): string =>
  `${isEstimate ? 'estimate' : 'call'}  ${from} -> ${to}  ${outcomeOf(run.status, run)}`;

/** Returns the `console.log` output of an execution, including the output of call frames that reverted. */
const consoleLines = (run?: Execution): string[] =>
  (run?.actions ?? [])
    .filter(({ target }) => target === CONSOLE_ADDRESS)
    .flatMap(({ input }) => consoleText(input).split('\n'))
    .map((line) => `  console.log: ${line}`);

/**
 * Creates the devnet hooks that print activity through `log`. They print one line for each transaction, each failed gas
 * estimate and each call that uses `console.log`, followed by any `console.log` output.
 */
export function terminal(log: (line: string) => void): Pick<EditableOptions, 'onTransaction' | 'onCall'> {
  const show = (lines: string[]): void => lines.forEach((line) => log(escapeControlCharacters(line)));
  return {
    onCall(call) {
      // Skip successful estimates. The transaction itself normally follows, so its output would be printed twice.
      if (call.isEstimate && call.run.status === 'SUCCESS') return;
      const printed = consoleLines(call.run);
      // Print a plain `eth_call` only if it used `console.log`. A failure alone is not worth printing, because tools
      // make many calls that they expect to fail.
      if (call.isEstimate || printed.length > 0) show([simulationLine(call), ...printed]);
    },
    onTransaction: (entry, state) => {
      if (!entry.result?.ethereum) return;
      const sender = state.account(entry.result.from)?.address ?? '';
      show([transactionLine(entry, sender), ...consoleLines(entry.result.run)]);
    },
  };
}
