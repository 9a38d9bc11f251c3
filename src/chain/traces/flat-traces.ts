import { requiredGas, type GasRules } from '../../hedera/intrinsic-gas.js';
import { quantity } from '../../rpc/hex.js';
import type { BlockTransaction } from '../blocks/block-json.js';
import { isCreation, REVERTED, type CallFrame } from './call-tree.js';

/** From geth's words to those of the `trace_` methods. */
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
  // A revert has data to show, and a failed creation has no address.
  const hasResult = error === undefined || (error === REVERTED && type === 'call');
  return { type, action, result: hasResult ? result : null, error: error && (ERRORS.get(error) ?? error) };
}

/** A call tree as `trace_transaction` gives it: depth first, each frame with its path. */
export function flatTraces(top: CallFrame, { transaction, receipt }: BlockTransaction, rules: GasRules): object[] {
  const place = {
    blockHash: receipt.blockHash,
    blockNumber: Number(receipt.blockNumber),
    transactionHash: receipt.transactionHash,
    transactionPosition: Number(receipt.transactionIndex),
  };
  const traces: object[] = [];
  const add = (frame: CallFrame, traceAddress: number[]): void => {
    const { calls = [] } = frame;
    traces.push({ ...describe(frame), subtraces: calls.length, traceAddress, ...place });
    calls.forEach((call, index) => add(call, [...traceAddress, index]));
  };
  // Unlike callTracer's, this format's top frame leaves out the intrinsic gas.
  const { intrinsic } = requiredGas({ ...transaction, data: top.input }, rules);
  const beyondIntrinsic = (gas: string): string => quantity(BigInt(gas) > intrinsic ? BigInt(gas) - intrinsic : 0n);
  add({ ...top, gas: beyondIntrinsic(top.gas), gasUsed: beyondIntrinsic(top.gasUsed) }, []);
  return traces;
}
