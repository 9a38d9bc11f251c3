import { randomBytes } from 'node:crypto';
import * as z from 'zod';
import { version } from '../../config/version.js';
import type { Method } from '../../methods/method.js';
import { hash, optional } from '../../methods/params.js';
import { quantity, toHex } from '../../rpc/hex.js';
import { atMost, devMethod, integer, type DevParts } from './dev-method.js';

/**
 * The version starts with "anvil" because Hardhat's network helpers reject a node unless its client version starts with
 * the name of Hardhat or anvil.
 */
const CLIENT_VERSION = `anvil/compatible hbar-relay/${version}`;

const forking = z.object({ jsonRpcUrl: z.string().nullish(), blockNumber: atMost(Number.MAX_SAFE_INTEGER).nullish() });
/** The options of the reset methods. anvil also accepts the fields of `forking` at the top level. */
const resetOptions = forking
  .extend({ forking: forking.nullish() })
  .transform(
    (given) =>
      given.forking ?? ((given.jsonRpcUrl ?? given.blockNumber ?? undefined) === undefined ? undefined : given),
  );

/**
 * Creates the methods for snapshots, resets and dropping transactions, and those that tools use to identify the node.
 */
export function chainMethods({ config, miner, snapshots, forker, impersonated, fillGenesis, run }: DevParts): Method[] {
  const newInstanceId = (): string => toHex(randomBytes(32));
  let instanceId = newInstanceId();
  const drop = (transactionHash: string): Promise<boolean> =>
    miner.runExclusive(() => miner.mempool.drop(transactionHash));

  function reset(
    options: z.output<typeof resetOptions> | undefined,
    { resetMiningMode }: { resetMiningMode: boolean },
  ): Promise<true> {
    return miner.changeChain(async () => {
      await snapshots.reset(await forker.atReset(options));
      fillGenesis();
      impersonated.addresses.clear();
      instanceId = newInstanceId();
      if (resetMiningMode) miner.resetMode();
      return true as const;
    });
  }

  return [
    devMethod(['evm_snapshot', 'anvil_snapshot'], {
      summary: "Takes a snapshot of the chain, its clock and the waiting transactions, and gives the snapshot's id.",
      params: {},
      handler: () => miner.runExclusive(() => quantity(snapshots.take())),
    }),
    devMethod(['evm_revert', 'anvil_revert'], {
      summary:
        'Reverts to a snapshot, and deletes that snapshot and all later ones. False if the snapshot does not exist.',
      params: { id: integer },
      handler: ({ id }) => miner.changeChain(() => snapshots.revert(id)),
    }),
    devMethod(['anvil_rollback'], {
      summary:
        'Removes the newest blocks with their transactions, and the snapshots taken since. The default is 1 block.',
      params: { depth: optional(atMost(Number.MAX_SAFE_INTEGER)) },
      handler: ({ depth = 1 }) => miner.changeChain(() => snapshots.rollBack(depth)),
    }),
    devMethod(['anvil_reset'], {
      summary: 'Starts the chain again, from block 0 or as a fork, and forgets snapshots and impersonations.',
      params: { options: resetOptions.optional() },
      handler: ({ options }) => reset(options, { resetMiningMode: false }),
    }),
    devMethod(['hardhat_reset'], {
      summary: 'Does what anvil_reset does, and also restores the mining mode that the node started with.',
      params: { options: resetOptions.optional() },
      handler: ({ options }) => reset(options, { resetMiningMode: true }),
    }),
    devMethod(['anvil_dropTransaction'], {
      summary: 'Removes a transaction that waits to be mined. Gives its hash, or null if there is none.',
      params: { hash },
      handler: async (args) => ((await drop(args.hash)) ? args.hash : null),
    }),
    devMethod(['hardhat_dropTransaction'], {
      summary: 'Removes a transaction that waits to be mined. True if there was one.',
      params: { hash },
      handler: (args) => drop(args.hash),
    }),
    devMethod(['web3_clientVersion'], {
      summary: "The node's name and version, prefixed with a name that Hardhat's helpers accept.",
      params: {},
      handler: () => CLIENT_VERSION,
    }),
    devMethod(['metadata'], {
      summary: 'The version, the chain id, the newest block, and an id that changes at each start and reset.',
      params: {},
      handler: async (_, call) => {
        const block = await run('eth_getBlockByNumber', ['latest', false], call);
        const latest = JSON.parse(block.text) as { number: string; hash: string };
        return {
          clientVersion: CLIENT_VERSION,
          chainId: config.CHAIN_ID,
          instanceId,
          latestBlockNumber: Number(latest.number),
          latestBlockHash: latest.hash,
          forkedNetwork: forker.forkedNetwork(config.CHAIN_ID),
        };
      },
    }),
  ].flat();
}
