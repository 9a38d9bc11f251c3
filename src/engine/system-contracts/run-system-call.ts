import { Abort, type Halt, type HaltReason } from '../evm/halt.js';
import type { EmittedLog } from '../execution.js';
import { fromHex, hex, longZero, word } from '../formats/encoding.js';
import { Refusal } from '../operations/operation.js';
import { type Status, codeOf } from '../status.js';
import type { SystemContract } from './contracts.js';
import { decodeArguments, encodeResults } from './method-table.js';
import { BadInput, type Frame, Halted, type Method, RevertedWithCode, SystemCall } from './system-call.js';

export type Answer =
  { output: Uint8Array; gas: bigint; reverted?: boolean; logs?: EmittedLog[] } | { halt: HaltReason | Halt };

interface Result {
  output: Uint8Array;
  reverted?: boolean;
  /** The output to put in the call's child record, if that differs from `output`. */
  recorded?: Uint8Array;
  halt?: HaltReason | Halt;
}

const NOTHING = new Uint8Array();
const TOO_MANY_CHILDREN = 'MAX_CHILD_RECORDS_EXCEEDED';

/** Runs a call to the system contract numbered `num`. If the call reverts or halts, the EVM rolls back its changes. */
export function runSystemCall(
  num: number,
  contract: SystemContract,
  frame: Frame,
  { hasRoom }: { hasRoom: () => boolean },
): Answer {
  try {
    const { call, method, input } = route(contract, frame);
    if (!method) return { output: NOTHING, gas: 0n };
    const types = method.signature.slice(method.signature.indexOf('(') + 1, -1);
    const args = decodeArguments(types, input.subarray(4));
    if (frame.isStatic && !method.view) throw new Halted('ERROR_DECODING_PRECOMPILE_INPUT');

    const { output, reverted, recorded = output, halt } = resultOf(call, method, args);
    // The gas limit is checked only after the method has run, because the method determines the gas cost.
    const outOfGas = call.gas > frame.gasLimit;
    if (call.child) {
      const isSeed = call.child.kind === 'UTILPRNG';
      // There is a limit on child records. Exceeding it halts the call, except in Hedera's random seed contract, where
      // it aborts the whole transaction.
      if (!hasRoom()) return { halt: isSeed ? new Abort(TOO_MANY_CHILDREN) : TOO_MANY_CHILDREN };
      // Hedera writes the record of a random seed before it checks the gas, so that record never reports a lack of gas.
      const reportsGas = outOfGas && !isSeed;
      const result = {
        from: call.sender,
        contract: num,
        to: longZero(num),
        data: frame.input,
        value: call.valueSpent,
        gasLimit: frame.gasLimit,
        gasUsed: call.gas,
        output: reportsGas ? NOTHING : recorded,
      };
      const status = reportsGas ? 'INSUFFICIENT_GAS' : call.child.status;
      frame.draft.addChild({ ...call.child, status, call: call.recordsResult ? result : undefined });
    }
    if (outOfGas) return { halt: 'INSUFFICIENT_GAS' };
    return halt ? { halt } : { output, reverted, gas: call.gas, logs: call.logs };
  } catch (error) {
    if (error instanceof Halted) return { halt: error.reason };
    throw error;
  }
}

function route(
  { methods, redirect, fallback }: SystemContract,
  frame: Frame,
): { call: SystemCall; method?: Method; input: Uint8Array } {
  const { input } = frame;
  if (redirect?.selector !== hex(input.subarray(0, 4))) {
    const method = methods.find(input) ?? fallback;
    if (!method && (input.length < 4 || redirect?.needTarget?.find(input))) throw new Halted();
    return { call: new SystemCall(frame), method, input };
  }
  // The input holds a target address and a call to make on it, in one of two encodings. The proxy code at a token's or
  // an account's address packs the two tightly. A contract that calls this function directly may ABI-encode them, which
  // puts 12 zero bytes before the address.
  const [target, inner] = encodedRedirect(input) ?? [hex(input.subarray(4, 24)), input.subarray(24)];
  if (inner.length < 4) throw new Halted();
  const call = new SystemCall(frame, target);
  return { call, method: redirect.facadeOf(call).find(inner), input: inner };
}

function encodedRedirect(input: Uint8Array): [string, Uint8Array] | undefined {
  if (hex(input.subarray(36, 68)) !== word(64n) || input.subarray(4, 16).some(Boolean)) return undefined;
  const [target, inner] = decodeArguments('address,bytes', input.subarray(4)) as [string, string];
  return [target, fromHex(inner)];
}

function resultOf(call: SystemCall, method: Method, args: unknown[]): Result {
  const nameOf = (status: Status): Uint8Array => new Uint8Array(Buffer.from(status));
  try {
    return { output: encodeResults(method.returns, method.run(call, args as never)) };
  } catch (error) {
    // A halt leaves no child record, unless the method has already run an operation or recorded a failure.
    const hasRecord = call.child && (call.child.kind !== 'CONTRACTCALL' || call.child.status !== 'SUCCESS');
    if (error instanceof Halted && hasRecord) return { output: NOTHING, halt: error.reason };
    if (error instanceof BadInput) {
      call.gas = call.frame.gasLimit;
      call.fail(error.status);
      return { output: nameOf(error.status), reverted: true, recorded: NOTHING };
    }
    if (!(error instanceof Refusal || error instanceof RevertedWithCode)) throw error;
    if (call.child) call.child.status = error.status;
    const code = new Uint8Array(fromHex(word(BigInt(codeOf(error.status)))));
    return { output: error instanceof Refusal ? nameOf(error.status) : code, reverted: true };
  }
}
