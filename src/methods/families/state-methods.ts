import { InFlight } from '../../cache/in-flight.js';
import { isHead, type BlockId } from '../../chain/block-id.js';
import { quantity } from '../../rpc/hex.js';
import { asDated, type DatedAnswer } from '../dated-answer.js';
import { method, type Method } from '../method.js';
import { address, blockOrLatest as block, storageSlot } from '../params.js';
import type { ReadParts } from '../read-parts.js';
import { stateAnswer } from '../state-answer.js';

export function stateMethods({ chain, pending }: ReadParts): Method[] {
  const { accounts, headers, head } = chain;
  const endOf = async (id: BlockId): Promise<bigint | undefined> =>
    isHead(id) ? undefined : (await headers.require(id)).timestamp.to;
  // A mirror node that does not have the block yet silently returns older state. We cannot detect that, so we mark the
  // value `unchecked`, which means that it is not cached while the block is recent.
  const stateAt = (id: BlockId, read: (atNanos?: bigint) => Promise<string>): Promise<DatedAnswer> =>
    stateAnswer(chain, id, async (header) => ({ value: await read(header?.timestamp.to), evidence: 'unchecked' }));
  const nonces = new InFlight<bigint>();

  return [
    method({
      name: 'eth_getBalance',
      summary: 'The balance of an address in weibar, exact at any block.',
      params: { address, block },
      tier: 2,
      cache: asDated,
      handler: ({ address, block }) =>
        stateAt(block, async (atNanos) => quantity(await accounts.balance(address, atNanos))),
    }),
    method({
      name: 'eth_getTransactionCount',
      summary:
        'The nonce of an address. At latest it counts every transaction that has run, and at pending also the queued ones.',
      params: { address, block },
      tier: 2,
      // Don't add a `cache` option, because that also makes identical concurrent requests share one result. A `pending`
      // read could then get a nonce from before the transaction that the caller has just sent.
      handler: async ({ address, block }) => {
        if (block === 'pending') return quantity(await pending.nextNonce(address, () => accounts.nonce(address)));
        const atNanos = await endOf(block);
        const mirrored = (): Promise<bigint> =>
          nonces.share(`${address} ${atNanos ?? `@${head.epoch}`}`, () => accounts.nonce(address, atNanos));
        // cast reads its next nonce at `latest` as soon as its previous send returns. So `latest` must count
        // transactions that have reached consensus, even if the mirror node does not have them yet.
        return quantity(await (block === 'latest' ? pending.consensusNonce(address, mirrored) : mirrored()));
      },
    }),
    method({
      name: 'eth_getCode',
      summary: 'The code at an address. A native token has a marker in place of code.',
      params: { address, block },
      tier: 2,
      cache: asDated,
      handler: ({ address, block }) => stateAt(block, (atNanos) => accounts.code(address, atNanos)),
    }),
    method({
      name: 'eth_getStorageAt',
      summary: "One word of a contract's storage.",
      params: { address, slot: storageSlot, block },
      tier: 2,
      cache: asDated,
      handler: ({ address, slot, block }) => stateAt(block, (atNanos) => accounts.storage(address, { slot, atNanos })),
    }),
  ];
}
