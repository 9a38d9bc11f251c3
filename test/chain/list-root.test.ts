import { MerklePatriciaTrie } from '@ethereumjs/mpt';
import { RLP } from '@ethereumjs/rlp';
import { expect } from 'chai';
import { hexlify } from 'ethers';
import { listRoot } from '../../src/chain/blocks/list-root.js';

describe('listRoot', () => {
  // Keys change their length at 128 and 256, and nodes under 32 bytes stand inside their parent.
  for (const itemBytes of [1, 40]) {
    it(`is the root that a trie library computes, for items of ${itemBytes} bytes`, async () => {
      const trie = new MerklePatriciaTrie();
      const items = [];
      for (const length of [0, 1, 2, 3, 16, 17, 127, 128, 129, 130, 145, 256, 257, 258]) {
        while (items.length < length) {
          const item = new Uint8Array(itemBytes).fill(items.length);
          await trie.put(RLP.encode(items.length), item);
          items.push(item);
        }
        expect(await listRoot(items), `${length} items`).to.equal(hexlify(trie.root()));
      }
    });
  }
});
