import { requiredGas, type GasRules } from '../../hedera/intrinsic-gas.js';
import { quantity } from '../../rpc/hex.js';
import type { TransactionJson } from '../../rpc/transaction-json.js';
import type { BlockTransaction } from '../blocks/block-json.js';
import { isCreation, REVERTED, type CallFrame } from './call-tree.js';

/** Maps geth's error messages to the messages of the `trace_*` methods. */
const ERRORS = new Map([
  [REVERTED, 'Reverted'],
  ['out of gas', 'Out of gas'],
  ['invalid opcode', 'Bad instruction'],
  ['invalid jump destination', 'Bad jump destination'],
  ['write protection', 'Mutable Call In Static Context'],
  ['stack underflow', 'Stack underflow'],
]);

function describe(frame: CallFrame): object {
  const { from, to = null, value = '0x0', gas, gasUsed, input, output = '0x', error } = frame;
  if (frame.type === 'SELFDESTRUCT') {
    return { type: 'suicide', action: { address: from, refundAddress: to, balance: value }, result: null };
  }
  const operation = frame.type.toLowerCase();
  const [type, action, result] = isCreation(frame)
    ? ['create', { creationMethod: operation, from, value, gas, init: input }, { gasUsed, address: to, code: output }]
    : ['call', { callType: operation, from, to, value, gas, input }, { gasUsed, output }];
  // A reverted call still has a result, which holds the revert data. A failed creation has no address to report, so its
  // result is null.
  const hasResult = error === undefined || (error === REVERTED && type === 'call');
  return { type, action, result: hasResult ? result : null, error: error && (ERRORS.get(error) ?? error) };
}

/** Returns the members that say where a transaction is in the chain. Every flat trace has them, except in a replay. */
export function placeOf({ receipt }: BlockTransaction): object {
  return {
    blockHash: receipt.blockHash,
    blockNumber: Number(receipt.blockNumber),
    transactionHash: receipt.transactionHash,
    transactionPosition: Number(receipt.transactionIndex),
  };
}

/**
 * Flattens a call tree into the format of the `trace_*` methods: frames in depth-first order, each with its
 * `traceAddress`. If `matches` is given, only the frames that it accepts are returned.
 */
export function flatTraces(
  top: CallFrame,
  { transaction, rules }: { transaction: TransactionJson; rules: GasRules },
  matches: (frame: CallFrame) => boolean = () => true,
): object[] {
  const traces: object[] = [];
  const add = (frame: CallFrame, traceAddress: number[]): void => {
    const { calls = [] } = frame;
    if (matches(frame)) traces.push({ ...describe(frame), subtraces: calls.length, traceAddress });
    calls.forEach((call, index) => add(call, [...traceAddress, index]));
  };
  // Unlike in `callTracer`, the top frame's gas in this format excludes the intrinsic gas.
  const { intrinsic } = requiredGas({ ...transaction, data: top.input }, rules);
  const beyondIntrinsic = (gas: string): string => quantity(BigInt(gas) > intrinsic ? BigInt(gas) - intrinsic : 0n);
  add({ ...top, gas: beyondIntrinsic(top.gas), gasUsed: beyondIntrinsic(top.gasUsed) }, []);
  return traces;
}
