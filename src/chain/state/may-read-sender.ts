// Some mirror nodes refuse a call whose sender is a contract. Running the call from another sender is a valid
// substitute only if the code never looks at the sender. This file decides that by following every path that the call
// can take through the bytecode. It tracks only constants and call data, which is enough to follow a Solidity or Vyper
// dispatcher into the called function.

import { fromHex, toHex } from '../../rpc/hex.js';

/** The analysis gives up after this many opcodes, so that it cannot block the event loop for long. */
const MAX_STEPS = 2000;
const MAX_STACK_ITEMS = 100;

/**
 * The selectors of the ERC-20 and ERC-721 getters, whose results should not depend on the sender. They are trusted only
 * if the code cannot be followed to its end, as with native tokens and proxies, and no path is seen to read the sender.
 */
const TOKEN_GETTERS = new Set([
  '0x06fdde03', // name()
  '0x95d89b41', // symbol()
  '0x313ce567', // decimals()
  '0x18160ddd', // totalSupply()
  '0x70a08231', // balanceOf(address)
  '0xdd62ed3e', // allowance(address,address)
  '0x6352211e', // ownerOf(uint256)
  '0x081812fc', // getApproved(uint256)
  '0xe985e9c5', // isApprovedForAll(address,address)
  '0xc87b56dd', // tokenURI(uint256)
]);

const OP = {
  ORIGIN: 0x32,
  CALLER: 0x33,
  CALLDATALOAD: 0x35,
  CALLDATASIZE: 0x36,
  JUMP: 0x56,
  JUMPI: 0x57,
  PUSH0: 0x5f,
  PUSH32: 0x7f,
  DUP1: 0x80,
  SWAP1: 0x90,
  SWAP16: 0x9f,
};
/** STOP, RETURN, REVERT and INVALID. */
const HALTS = new Set([0x00, 0xf3, 0xfd, 0xfe]);

/**
 * The opcodes with which compiled code picks a function and compares its arguments. `a` is the top of the stack. ADD is
 * left out so that a loop's counter becomes unknown, and the loop is not followed one iteration at a time.
 */
const COMPUTED = new Map<number, (a: bigint, b: bigint) => bigint | boolean>([
  [0x03, (a, b) => BigInt.asUintN(256, a - b)], // SUB
  [0x04, (a, b) => (b === 0n ? 0n : a / b)], // DIV
  [0x10, (a, b) => a < b], // LT
  [0x11, (a, b) => a > b], // GT
  [0x14, (a, b) => a === b], // EQ
  [0x15, (a) => a === 0n], // ISZERO
  [0x16, (a, b) => a & b], // AND
  [0x18, (a, b) => a ^ b], // XOR
  [0x1b, (a, b) => (a < 256n ? BigInt.asUintN(256, b << a) : 0n)], // SHL
  [0x1c, (a, b) => (a < 256n ? b >> a : 0n)], // SHR
]);

/**
 * The opcodes that cannot reveal the sender, grouped by how many stack items they take and leave. CALLER, ORIGIN and
 * BALANCE are missing on purpose, and so is every opcode that runs other code.
 */
const STACK_EFFECTS = [
  { takes: 0, leaves: 0, opcodes: [0x5b] },
  { takes: 0, leaves: 1, opcodes: [0x30, 0x34, 0x36, 0x38, 0x3a, 0x3d, 0x41, 0x42, 0x43, 0x44, 0x45, 0x46, 0x47] },
  { takes: 0, leaves: 1, opcodes: [0x48, 0x4a, 0x58, 0x59, 0x5a] },
  { takes: 1, leaves: 0, opcodes: [0x50] },
  { takes: 1, leaves: 1, opcodes: [0x15, 0x19, 0x35, 0x3b, 0x3f, 0x40, 0x49, 0x51, 0x54, 0x5c] },
  { takes: 2, leaves: 0, opcodes: [0x52, 0x53, 0x55, 0x5d, 0xa0] },
  { takes: 2, leaves: 1, opcodes: [0x01, 0x02, 0x03, 0x04, 0x05, 0x06, 0x07, 0x0a, 0x0b, 0x10, 0x11, 0x12, 0x13] },
  { takes: 2, leaves: 1, opcodes: [0x14, 0x16, 0x17, 0x18, 0x1a, 0x1b, 0x1c, 0x1d, 0x20] },
  { takes: 3, leaves: 0, opcodes: [0x37, 0x39, 0x3e, 0x5e, 0xa1] },
  { takes: 3, leaves: 1, opcodes: [0x08, 0x09] },
  { takes: 4, leaves: 0, opcodes: [0x3c, 0xa2] },
  { takes: 5, leaves: 0, opcodes: [0xa3] },
  { takes: 6, leaves: 0, opcodes: [0xa4] },
];
const HARMLESS = new Map(STACK_EFFECTS.flatMap((effect) => effect.opcodes.map((opcode) => [opcode, effect] as const)));

/** The opcodes that can reveal the sender indirectly: BALANCE, CALL, CALLCODE, DELEGATECALL and STATICCALL. */
const INDIRECT = new Map([
  [0x31, { takes: 1, leaves: 1 }],
  [0xf1, { takes: 7, leaves: 1 }],
  [0xf2, { takes: 7, leaves: 1 }],
  [0xf4, { takes: 6, leaves: 1 }],
  [0xfa, { takes: 6, leaves: 1 }],
]);

/** A stack item. Undefined stands for a value that is not known before the call runs. */
type Item = bigint | undefined;

interface Path {
  pc: number;
  stack: Item[];
}

/** Reads a big-endian number. As in the EVM, bytes past the end count as zeros. */
function numberAt(bytes: Buffer, start: number, length: number): bigint {
  const digits = toHex(bytes.subarray(start, start + length)).slice(2);
  return BigInt(`0x0${digits.padEnd(2 * length, '0')}`);
}

function resultOf(opcode: number, operands: Item[], input: Buffer): Item {
  if (operands.includes(undefined)) return undefined;
  const [a = 0n, b = 0n] = operands;
  if (opcode === OP.CALLDATASIZE) return BigInt(input.length);
  if (opcode === OP.CALLDATALOAD) return numberAt(input, Number(a), 32);
  const result = COMPUTED.get(opcode)?.(a, b);
  return result === undefined ? undefined : BigInt(result);
}

/** Runs one opcode, and returns the paths that can follow it. Returns undefined if those paths are not known. */
function step({ pc, stack }: Path, code: Buffer, input: Buffer): Path[] | undefined {
  const opcode = code[pc] ?? 0x00;
  const onward = (size = 1): Path => ({ pc: pc + size, stack });
  if (HALTS.has(opcode)) return [];

  if (opcode === OP.JUMP || opcode === OP.JUMPI) {
    const target = stack.pop();
    const condition = opcode === OP.JUMP ? 1n : stack.pop();
    if (condition === 0n) return [onward()];
    if (target === undefined) return undefined;
    const jumped = { pc: Number(target), stack: [...stack] };
    return condition === undefined ? [jumped, onward()] : [jumped];
  }
  if (opcode >= OP.PUSH0 && opcode <= OP.PUSH32) {
    const length = opcode - OP.PUSH0;
    stack.push(numberAt(code, pc + 1, length));
    return [onward(1 + length)];
  }
  if (opcode >= OP.DUP1 && opcode < OP.SWAP1) {
    stack.push(stack.at(OP.DUP1 - opcode - 1));
    return [onward()];
  }
  if (opcode >= OP.SWAP1 && opcode <= OP.SWAP16) {
    const top = stack.length - 1;
    const other = top - (opcode - OP.SWAP1 + 1);
    if (other < 0) return [];
    [stack[top], stack[other]] = [stack[other], stack[top]];
    return [onward()];
  }

  const effect = HARMLESS.get(opcode) ?? INDIRECT.get(opcode);
  if (!effect) return undefined;
  const operands = Array.from({ length: effect.takes }, () => stack.pop());
  if (effect.leaves === 1) stack.push(resultOf(opcode, operands, input));
  return [onward()];
}

/** Follows every path of the call, and tells whether one reads the sender. `unknown` means that none was seen to. */
function readsSender(code: Buffer, input: Buffer): 'yes' | 'no' | 'unknown' {
  const paths: Path[] = [{ pc: 0, stack: [] }];
  // The forks that have been followed already. Skipping a repeated one ends a loop.
  const forks = new Set<string>();
  let steps = 0;
  let isComplete = true;
  for (let path = paths.pop(); path; path = paths.pop()) {
    const opcode = code[path.pc] ?? 0x00;
    if (opcode === OP.CALLER || opcode === OP.ORIGIN) return 'yes';
    if (++steps > MAX_STEPS) return 'unknown';
    const next = path.stack.length <= MAX_STACK_ITEMS ? step(path, code, input) : undefined;
    if (!next || INDIRECT.has(opcode)) isComplete = false;
    if (!next) continue;
    if (next.length > 1) {
      const fork = next.map(({ pc, stack }) => `${pc} ${stack.map((item) => item?.toString(16)).join()}`).join(' ');
      if (forks.has(fork)) continue;
      forks.add(fork);
    }
    paths.push(...next);
  }
  return isComplete ? 'no' : 'unknown';
}

/**
 * Whether calling this runtime code with this call data may depend on the sender. When in doubt, returns true, except
 * for the standard getters of tokens.
 */
export function mayReadSender(codeHex: string, dataHex: string): boolean {
  const reads = readsSender(fromHex(codeHex), fromHex(dataHex));
  return reads === 'unknown' ? !TOKEN_GETTERS.has(dataHex.slice(0, 10)) : reads === 'yes';
}
