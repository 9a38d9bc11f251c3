import { setImmediate as nextTurn } from 'node:timers/promises';
import { RLP, type Input } from '@ethereumjs/rlp';
import { keccak_256 } from '@noble/hashes/sha3.js';
import { toHex } from '../../rpc/hex.js';
import { keccak256 } from '../../rpc/transaction-codec.js';

export const EMPTY_ROOT = '0x56e81f171bcc55a6ff8345e692c0f86e5b48e01b996cadc001622fb5e363b421';

const LARGE_ITEM_BYTES = 16_384;

interface Leaf {
  /** The trie key in hex, one character per nibble. No key is a prefix of another key. */
  key: string;
  value: Uint8Array;
}

function compactPath(nibbles: string, isLeaf: boolean): Uint8Array {
  const odd = nibbles.length % 2;
  return Buffer.from(`${(isLeaf ? 2 : 0) + odd}${odd ? '' : '0'}${nibbles}`, 'hex');
}

function reference(node: Input): Input {
  const encoded = RLP.encode(node);
  return encoded.length < 32 ? node : keccak_256(encoded);
}

async function nodeOf(leaves: Leaf[], depth: number): Promise<Input> {
  const [first] = leaves;
  if (!first) return new Uint8Array();
  if (leaves.length >= 16 || first.value.length > LARGE_ITEM_BYTES) await nextTurn();
  if (leaves.length === 1) return [compactPath(first.key.slice(depth), true), first.value];

  let fork = depth;
  while (leaves.every(({ key }) => key[fork] === first.key[fork])) fork++;
  if (fork > depth) return [compactPath(first.key.slice(depth, fork), false), reference(await nodeOf(leaves, fork))];

  const branch: Input[] = [];
  for (const nibble of '0123456789abcdef') {
    const below = leaves.filter(({ key }) => key[depth] === nibble);
    branch.push(reference(await nodeOf(below, depth + 1)));
  }
  return [...branch, new Uint8Array()];
}

/**
 * Computes the Merkle Patricia trie root of a list, as used for `transactionsRoot` and `receiptsRoot`. This hashes each
 * node once, whereas a trie library rehashes a whole path for every inserted item and is slow to load.
 */
export async function listRoot(items: readonly Uint8Array[]): Promise<string> {
  const leaves = items.map((value, index) => ({ key: toHex(RLP.encode(index)).slice(2), value }));
  return keccak256(RLP.encode(await nodeOf(leaves, 0)));
}
