import { gunzipSync, gzipSync } from 'node:zlib';
import * as z from 'zod';
import { forkPointOf } from '../../devnet/editing/saved-chain.js';
import type { Method } from '../../methods/method.js';
import { bytes } from '../../methods/params.js';
import { invalidParams } from '../../rpc/errors.js';
import { fromHex, toHex } from '../../rpc/hex.js';
import { formatState, parseState } from '../state-format.js';
import { devMethod, type DevParts } from './dev-method.js';

const MAX_DUMP_MEGABYTES = 256;

const unusable = (why: string): Error => invalidParams(`the state dump ${why}`);

function decompress(dump: string): string {
  try {
    return gunzipSync(fromHex(dump), { maxOutputLength: MAX_DUMP_MEGABYTES * 2 ** 20 }).toString();
  } catch (error) {
    const isTooLarge = (error as NodeJS.ErrnoException).code === 'ERR_BUFFER_TOO_LARGE';
    throw unusable(isTooLarge ? `holds more than ${MAX_DUMP_MEGABYTES} MB` : 'is damaged: it is not gzip data');
  }
}

/** Creates the methods that export and import the whole chain. A dump is the text of a state file, gzipped. */
export function dumpMethods({ config, devnet, miner, snapshots, fillGenesis }: DevParts): Method[] {
  async function load(dump: string): Promise<true> {
    const { prague, type4 } = devnet.rules;
    const node = { chainId: config.CHAIN_ID, hardfork: prague ? 'prague' : 'cancun', pectra: type4 } as const;
    const { chain } = parseState(decompress(dump), node, unusable);
    const [previous, mark] = [devnet.save(), devnet.mark()];
    let isSameBase: boolean;
    try {
      isSameBase = forkPointOf(chain)?.hash === devnet.forkPoint?.hash;
      if (isSameBase) await devnet.restore(chain);
    } catch (error) {
      // The checksum matched, so the dump was probably edited together with its checksum. Bring the old chain back.
      await devnet.restore(previous);
      await devnet.rewind(mark);
      throw unusable(`is damaged: ${(error as Error).message}`);
    }
    if (!isSameBase) throw unusable('and this node must both be forks of the same block, or both not be forks');
    snapshots.clear();
    fillGenesis();
    return true;
  }

  return [
    devMethod(['anvil_dumpState'], {
      summary: "Gives the whole chain, with its history, for anvil_loadState. The format is not anvil's.",
      params: { preserveHistoricalStates: z.boolean('expected true or false').nullish() },
      handler: () => miner.runExclusive(() => toHex(gzipSync(formatState(devnet, config.CHAIN_ID)))),
    }),
    devMethod(['anvil_loadState'], {
      summary: 'Replaces the chain with one from anvil_dumpState, and forgets snapshots and waiting transactions.',
      params: { state: bytes },
      handler: ({ state }) => miner.changeChain(() => load(state)),
    }),
  ].flat();
}
