import type { EmittedLog } from '../execution.js';
import { fromHex, hex, longZero, word } from '../formats/encoding.js';
import { Refusal } from '../operations/operation.js';
import { type Status, codeOf } from '../status.js';
import { SYSTEM_CONTRACTS, type SystemContract } from './contracts.js';
import { decodeArguments, encodeResults } from './method-table.js';
import { type Frame, Halted, type Method, RevertedWithCode, SystemCall } from './system-call.js';

export type Answer =
  | { output: Uint8Array; gas: bigint; reverted?: boolean; logs?: EmittedLog[] }
  | { halt: Status }
  /** `lacking` is the name of a method that Hedera has but the engine does not implement. */
  | { lacking: string };

/**
 * Builds the proxy code (the facade) that lets a token's or an account's address be called like a contract. The code
 * forwards its own address and its call data to a system contract with DELEGATECALL. A token runs it for every call,
 * and an ordinary account only for the three methods in `ACCOUNT_FACADE`.
 */
export function facadeCode(contract: number, address: string): Uint8Array {
  const selector = SYSTEM_CONTRACTS.get(contract)?.redirect?.selector.slice(2) ?? '';
  const parts = [
    `77${selector}${address.slice(2)}5f52`, // memory[8..32] = selector, address
    '365f602037', // memory[32..] = call data
    `5f5f36601801600861${longZero(contract).slice(-4)}5af4`, // DELEGATECALL
    '3d5f5f3e6037573d5ffd5b3d5ff3', // return the system contract's output, or revert with it
  ];
  return new Uint8Array(fromHex(parts.join('')));
}

/** Runs a call to the system contract numbered `num`. If the call reverts or halts, the EVM rolls back its changes. */
export function runSystemCall(
  num: number,
  contract: SystemContract,
  frame: Frame,
  { hasRoom }: { hasRoom: () => boolean },
): Answer {
  try {
    const { call, method, input } = route(contract, frame);
    if (frame.value > 0n && !method?.payable) return { halt: 'INVALID_CONTRACT_ID' };
    if (input.length < 4 || (!method && contract.strict)) throw new Halted();
    if (!method) return { output: new Uint8Array(), gas: 0n };
    const [, name = '', types = ''] = /^(\w+)\((.*)\)$/.exec(method.signature) ?? [];
    if (!method.run) return { lacking: name };
    const args = decodeArguments(types, input.subarray(4));
    if (frame.isStatic && !method.view) throw new Halted();

    const { output, reverted } = answer(call, method, args);
    // The gas limit is checked only after the method has run, because the method determines the gas cost.
    const outOfGas = call.gas > frame.gasLimit;
    if (call.child) {
      if (!hasRoom()) return { halt: 'MAX_CHILD_RECORDS_EXCEEDED' };
      const facts = { to: longZero(num), data: frame.input, value: frame.value, gasLimit: frame.gasLimit };
      const result = { ...facts, from: call.sender, contract: num, output, gasUsed: call.gas };
      frame.draft.addChild({ ...call.child, ...(outOfGas && { status: 'INSUFFICIENT_GAS' }), call: result });
    }
    return outOfGas ? { halt: 'INSUFFICIENT_GAS' } : { output, reverted, gas: call.gas, logs: call.logs };
  } catch (error) {
    if (error instanceof Halted) return { halt: error.status };
    throw error;
  }
}

function route(
  { methods, redirect }: SystemContract,
  frame: Frame,
): { call: SystemCall; method?: Method; input: Uint8Array } {
  const { input } = frame;
  if (redirect?.selector !== hex(input.subarray(0, 4)))
    return { call: new SystemCall(frame), method: methods.find(input), input };
  // The input holds a target address and a call to make on it, in one of two encodings. The proxy code at a token's or
  // an account's address packs the two tightly. A contract that calls this function directly may ABI-encode them, which
  // puts 12 zero bytes before the address.
  const [target, inner] = encodedRedirect(input) ?? [hex(input.subarray(4, 24)), input.subarray(24)];
  const call = new SystemCall(frame, target);
  return { call, method: redirect.facadeOf(call).find(inner), input: inner };
}

function encodedRedirect(input: Uint8Array): [string, Uint8Array] | undefined {
  if (hex(input.subarray(36, 68)) !== word(64n) || input.subarray(4, 16).some(Boolean)) return undefined;
  const [target, inner] = decodeArguments('address,bytes', input.subarray(4)) as [string, string];
  return [target, fromHex(inner)];
}

function answer(call: SystemCall, method: Method, args: unknown[]): { output: Uint8Array; reverted?: boolean } {
  try {
    return { output: encodeResults(method.returns, method.run?.(call, args as never) ?? []) };
  } catch (error) {
    if (!(error instanceof Refusal || error instanceof RevertedWithCode)) throw error;
    if (call.child) call.child.status = error.status;
    const output = error instanceof Refusal ? Buffer.from(error.status) : fromHex(word(BigInt(codeOf(error.status))));
    return { output: new Uint8Array(output), reverted: true };
  }
}
