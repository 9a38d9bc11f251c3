import * as z from 'zod';
import type { Config } from '../../config/load-config.js';
import type { EditableDevnet } from '../../devnet/editing/editable-devnet.js';
import type { RunByName } from '../../methods/method-table.js';
import { method, type Method } from '../../methods/method.js';
import type { Miner } from '../mining/miner.js';
import type { Snapshots } from '../snapshots.js';

/** What the development methods are made from. */
export interface DevParts {
  config: Config;
  devnet: EditableDevnet;
  miner: Miner;
  snapshots: Snapshots;
  /** The test accounts' private keys, by address. */
  keys: ReadonlyMap<string, string>;
  impersonated: Set<string>;
  /** Gives an empty chain its test accounts and contracts. */
  fillGenesis: () => void;
  run: RunByName;
}

type Definition<Shape extends z.ZodRawShape> = Pick<
  Parameters<typeof method<Shape, unknown>>[0],
  'summary' | 'params' | 'handler'
>;

/** A method under each of its names. A name without a namespace is served under both anvil's and Hardhat's. */
export function devMethod<Shape extends z.ZodRawShape>(names: string[], definition: Definition<Shape>): Method[] {
  return names
    .flatMap((name) => (name.includes('_') ? name : [`anvil_${name}`, `hardhat_${name}`]))
    .map((name) => method({ ...definition, name, tier: 'default' }));
}

/** Test tools send a number in any of three forms, and pad hex with zeros. */
export const integer = z
  .union(
    [z.int().min(0), z.string().regex(/^(0x[\da-f]{1,64}|\d{1,78})$/i, 'expected a whole number, in hex or decimal')],
    'expected a whole number, in hex or decimal',
  )
  .transform(BigInt);

export const atMost = (max: number): z.ZodType<number> =>
  integer.refine((value) => value <= max, `expected at most ${max}`).transform(Number);
