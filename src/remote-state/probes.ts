// Some facts have no route on the mirror. This file gets them by having the mirror run a few EVM instructions, as the
// init code of a contract that is never really deployed. The call's output is whatever the init code returns.

import { keccak_256 } from '@noble/hashes/sha3.js';
import { fromHex, hex } from '../engine/formats/encoding.js';
import { type PastMirror, unlessCallFails } from './past-mirror.js';

/** Stores the top of the stack in memory, and returns it as one word. */
const RETURN_WORD = '60005260206000f3';

/** Returns an account's balance in tinybar, as a contract would see it at the block. */
export async function probeBalance(mirror: PastMirror, address: string): Promise<bigint> {
  return BigInt(await mirror.call({ data: `0x73${address.slice(2)}31${RETURN_WORD}` })); // PUSH20, BALANCE
}

/** Returns a contract's code, as another contract would see it at the block. */
export async function probeCode(mirror: PastMirror, address: string): Promise<Uint8Array> {
  const pushAddress = `73${address.slice(2)}`;
  const code = [
    `${pushAddress}3b`, // size = EXTCODESIZE
    `8060006000${pushAddress}3c`, // EXTCODECOPY to memory[0..size]
    '6000f3', // return memory[0..size]
  ];
  return new Uint8Array(fromHex(await mirror.call({ data: `0x${code.join('')}` })));
}

/**
 * Returns the number that the mirror gives to the next new entity, which is above the number of every existing account,
 * token and other entity. A real mirror leaves a gap of 1,000 numbers. Resolves to `undefined` if the mirror cannot run
 * the probe.
 */
export async function probeNextNum(mirror: PastMirror): Promise<number | undefined> {
  const selector = hex(keccak_256(Buffer.from('getHederaAccountNumAlias(address)')).subarray(0, 4));
  const code = [
    `63${selector.slice(2)}600052`, // memory[28..32] = selector
    '30602052', // memory[32..64] = the new contract's own address
    '604060406024601c600061016a5af150', // CALL the account service, with the output at memory[64..128]
    `606051${RETURN_WORD}`, // return the second word of that output, which is the contract's number
  ];
  const output = await unlessCallFails(mirror.call({ data: `0x${code.join('')}` }));
  const num = Number(output);
  return Number.isSafeInteger(num) && num > 1000 ? num : undefined;
}
