import * as z from 'zod';
import type { Config } from '../../config/load-config.js';
import type { EditableDevnet } from '../../devnet/editing/editable-devnet.js';
import type { RunByName } from '../../methods/method-table.js';
import { method, type CallContext, type Method } from '../../methods/method.js';
import { rethrowAsRpcError } from '../fork/fork-errors.js';
import type { Forker } from '../fork/forker.js';
import type { Miner } from '../mining/miner.js';
import type { Snapshots } from '../snapshots.js';

/** The dependencies of the development methods. */
export interface DevParts {
  config: Config;
  devnet: EditableDevnet;
  miner: Miner;
  snapshots: Snapshots;
  forker: Forker;
  /** The private keys of the test accounts, by address. */
  keys: ReadonlyMap<string, string>;
  /** The addresses that `eth_sendTransaction` may send from without a key. With `everyone`, that is any address. */
  impersonated: { addresses: Set<string>; everyone: boolean };
  /** Creates the test accounts and the predeployed contracts on an empty chain. */
  fillGenesis: () => void;
  run: RunByName;
}

type Definition<Shape extends z.ZodRawShape> = Pick<
  Parameters<typeof method<Shape, unknown>>[0],
  'summary' | 'params' | 'handler'
>;

/**
 * Defines one method under several names. A name without a namespace, such as `setBalance`, is registered with both the
 * `anvil_` and `hardhat_` prefixes.
 */
export function devMethod<Shape extends z.ZodRawShape>(names: string[], definition: Definition<Shape>): Method[] {
  const handler: Definition<Shape>['handler'] = async (args, call) => {
    try {
      return await definition.handler(args, call);
    } catch (error) {
      return rethrowAsRpcError(error);
    }
  };
  return names
    .flatMap((name) => (name.includes('_') ? name : [`anvil_${name}`, `hardhat_${name}`]))
    .map((name) => method({ ...definition, handler, name, tier: 'default' }));
}

export const isFromHardhat = ({ userAgent = '' }: CallContext): boolean => /^hardhat /i.test(userAgent);

/**
 * A non-negative integer parameter. Test tools send JSON numbers, decimal strings or hex strings, sometimes with
 * leading zeros, so all of these are accepted.
 */
export const integer = z
  .union(
    [z.int().min(0), z.string().regex(/^(0x[\da-f]{1,64}|\d{1,78})$/i, 'expected a whole number, in hex or decimal')],
    'expected a whole number, in hex or decimal',
  )
  .transform(BigInt);

export const atMost = (max: number): z.ZodType<number> =>
  integer.refine((value) => value <= max, `expected at most ${max}`).transform(Number);
