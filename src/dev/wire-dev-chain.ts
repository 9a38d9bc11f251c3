import type { Method } from '../methods/method.js';
import { builtInMethods, type Base, type ChainParts } from '../wiring/chain-parts.js';
import type { Caller } from '../rpc/caller.js';
import { accepted } from '../rpc/errors.js';
import { readSignedTransaction } from '../transactions/precheck/signed-transaction.js';
import { devnetState } from './devnet-state.js';
import { accountMethods } from './methods/account-methods.js';
import { chainMethods } from './methods/chain-methods.js';
import type { DevParts } from './methods/dev-method.js';
import { miningMethods } from './methods/mining-methods.js';
import { sendTransaction } from './methods/send-transaction.js';
import { signingMethods } from './methods/signing-methods.js';
import type { RelayParts } from './relay-parts.js';

export const devMethods = (parts: DevParts): Method[] =>
  [chainMethods, miningMethods, accountMethods, signingMethods, sendTransaction].flatMap((family) => family(parts));

/**
 * Returns a function that builds a development node's caches and RPC methods. That function runs at
 * startup and after every edit to the chain. Unlike a production relay's parts, these send transactions through the
 * miner and include the development methods, which replace any built-in methods of the same name.
 */
export function wireDevChain(relay: RelayParts, parts: Omit<DevParts, 'run'>): (base: Base) => Promise<ChainParts> {
  const { miner } = parts;
  const { view } = miner;
  const send = (raw: string, caller: Caller): Promise<string> =>
    miner.send(() => ({ transaction: accepted(readSignedTransaction(raw)) }), caller);
  let cachedDevMethods: Map<string, Method> | undefined;

  return async (base) => {
    const { config, runtime, run } = base;
    const added = (cachedDevMethods ??= new Map(devMethods({ ...parts, run }).map((method) => [method.name, method])));
    const built = await relay.build(base);
    const simulate = base.simulations?.on(built.chain, devnetState(parts.devnet));
    const reads = {
      config,
      runtime,
      chain: built.chain,
      caches: { open: () => relay.filters },
      pending: view,
      simulate,
    };
    const builtIn = builtInMethods(reads, {
      config,
      service: { send },
      view,
      run,
      checkSponsorship: built.checkSponsorship,
    });
    return { ...built, pending: view, methods: [...builtIn.filter(({ name }) => !added.has(name)), ...added.values()] };
  };
}
