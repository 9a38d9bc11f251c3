import type { MirrorAction } from '../../hedera/mirror/contract-records.js';
import { WEIBARS_PER_TINYBAR } from '../../hedera/units.js';
import { fromHex, quantity } from '../../rpc/hex.js';
import type { TransactionJson } from '../../rpc/transaction-json.js';
import { ZERO_ADDRESS, type Aliases } from '../aliases.js';
import type { ReceiptJson } from '../blocks/block-json.js';
import { mapPaced } from '../map-paced.js';
import { OVER_TRACE_CAP, revertReason, statusNameIn } from '../revert-reason.js';

export const REVERTED = 'execution reverted';

/** What a trace needs to know of a mined or a simulated transaction. */
export interface TracedTransaction {
  transaction: TransactionJson;
  receipt: Pick<ReceiptJson, 'status' | 'from' | 'to' | 'contractAddress' | 'gasUsed' | 'revertReason'>;
}

/** A frame of geth's `callTracer`. */
export interface CallFrame {
  type: string;
  from: string;
  to?: string;
  value?: string;
  gas: string;
  gasUsed: string;
  input: string;
  output?: string;
  error?: string;
  revertReason?: string;
  calls?: CallFrame[];
}

/** Maps the halt reasons of Hedera's EVM to geth's error messages. */
const HALTS = new Map([
  ['INSUFFICIENT_GAS', 'out of gas'],
  ['INVALID_OPERATION', 'invalid opcode'],
  ['INVALID_JUMP_DESTINATION', 'invalid jump destination'],
  ['ILLEGAL_STATE_CHANGE', 'write protection'],
  ['INSUFFICIENT_STACK_ITEMS', 'stack underflow'],
  ['TOO_MANY_STACK_ITEMS', 'stack limit reached 1024'],
  ['INVALID_RETURN_DATA_BUFFER_ACCESS', 'return data out of bounds'],
  ['OUT_OF_BOUNDS', 'return data out of bounds'],
  ['INVALID_CODE', 'invalid code: must not begin with 0xef'],
  ['CODE_TOO_LARGE', 'max code size exceeded'],
]);

/** Returns geth's message for a halt reason of Hedera's EVM, or the reason itself if geth has no equivalent. */
export const gethMessageOf = (halt: string): string => HALTS.get(halt) ?? (halt || 'execution failed');

export const isCreation = ({ type }: Pick<CallFrame, 'type'>): boolean => type.startsWith('CREATE');

/** Lists the sender and recipient of a call and of all its inner calls. */
export function addressesIn({ from, to, calls = [] }: CallFrame): string[] {
  return [from, ...(to === undefined ? [] : [to]), ...calls.flatMap(addressesIn)];
}

function outcomeOf({
  result_data_type: kind,
  result_data: data,
}: Pick<MirrorAction, 'result_data_type' | 'result_data'>): Partial<CallFrame> {
  const output = data === '0x' ? undefined : data;
  if (kind === 'OUTPUT') return { output };
  if (kind === 'REVERT_REASON') return { output, error: REVERTED, revertReason: revertReason(data) };
  return { error: gethMessageOf(fromHex(data).toString()) };
}

/** Returns how the transaction ended. `top` is the action of its top call, if the mirror node has one. */
function outcomeOfTransaction({ transaction, receipt }: TracedTransaction, top?: MirrorAction): Partial<CallFrame> {
  const recorded = top && outcomeOf(top);
  if (receipt.status === '0x1' || recorded?.error === REVERTED) return recorded ?? {};

  // A failed receipt's `revertReason` holds either the name of a Hedera status or the revert data.
  const data = receipt.revertReason ?? '0x';
  const status = statusNameIn(data);
  // A transaction that really runs out of gas uses all of it. Zero means that the mirror node lacks the amount.
  const hasGasLeft = receipt.gasUsed !== '0x0' && receipt.gasUsed !== transaction.gas;
  if (status === 'INSUFFICIENT_GAS' && hasGasLeft) return { error: OVER_TRACE_CAP };
  if (recorded?.error) return recorded;
  if (status === 'CONTRACT_REVERT_EXECUTED') return { error: REVERTED };
  return outcomeOf({ result_data_type: status === undefined ? 'REVERT_REASON' : 'ERROR', result_data: data });
}

/**
 * Whether the transaction tried to deploy a contract. A missing recipient is not enough to tell, because the mirror
 * node can lose the recipient of a failed call. If the trace does not tell either, only a native Hedera transaction
 * (which has no signature) is taken to be a deployment.
 */
function isDeployment({ transaction, receipt }: TracedTransaction, top?: MirrorAction): boolean {
  if (receipt.to !== null) return false;
  if (receipt.contractAddress !== null) return true;
  return top ? isCreation({ type: typeOf(top) }) : transaction.r === '0x0';
}

function typeOf({ call_operation_type: operation, call_type: kind, gas, input }: MirrorAction): string {
  if (operation !== null && operation !== 'UNKNOWN') return operation;
  if (kind === 'CREATE') return 'CREATE';
  // The mirror node gives no operation type here. An action that forwards no gas and has no input is taken to be a
  // SELFDESTRUCT, the only operation besides calls and creations that moves value.
  return gas === 0n && input === '0x' ? 'SELFDESTRUCT' : 'CALL';
}

async function frameOf(action: MirrorAction, aliases: Pick<Aliases, 'resolve'>): Promise<CallFrame> {
  const type = typeOf(action);
  const outcome = outcomeOf(action);
  const hasTarget = !(isCreation({ type }) && outcome.error);
  return {
    type,
    from: await aliases.resolve(action.from ?? ZERO_ADDRESS),
    to: hasTarget && action.to !== null ? await aliases.resolve(action.to) : undefined,
    value: type === 'STATICCALL' ? undefined : quantity(action.value * WEIBARS_PER_TINYBAR),
    gas: quantity(action.gas),
    gasUsed: quantity(action.gas_used),
    input: action.input,
    ...outcome,
  };
}

/**
 * Builds the call tree from the mirror node's flat list of actions. The top frame is built from the transaction itself,
 * because a transaction may have no actions.
 */
export async function callTree(
  subject: TracedTransaction,
  { actions, aliases }: { actions: MirrorAction[]; aliases: Pick<Aliases, 'resolve'> },
): Promise<CallFrame> {
  const { transaction, receipt } = subject;
  const first = actions[0]?.call_depth === 0 ? actions[0] : undefined;
  const failed = receipt.status === '0x0';
  const top: CallFrame = {
    type: isDeployment(subject, first) ? 'CREATE' : 'CALL',
    from: receipt.from,
    to: receipt.to ?? (failed ? undefined : (receipt.contractAddress ?? undefined)),
    value: transaction.value,
    gas: transaction.gas,
    gasUsed: receipt.gasUsed,
    input: transaction.input,
    ...outcomeOfTransaction(subject, first),
  };

  const inner = actions.filter(({ call_depth }) => call_depth > 0);
  const frames = await mapPaced(
    inner,
    async (action) => ({ depth: action.call_depth, frame: await frameOf(action, aliases) }),
    16,
  );
  const path = [top];
  for (const { depth, frame } of frames) {
    path.length = Math.min(path.length, depth);
    const parent = path.at(-1) ?? top;
    // For a DELEGATECALL, Hedera records the value transferred, but geth reports the inherited `msg.value`.
    if (frame.type === 'DELEGATECALL') frame.value = parent.value ?? '0x0';
    (parent.calls ??= []).push(frame);
    path.push(frame);
  }
  return top;
}
