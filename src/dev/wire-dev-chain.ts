import { DatedAnswer } from '../methods/dated-answer.js';
import type { Method } from '../methods/method.js';
import { builtInMethods, type Base, type ChainParts } from '../wiring/chain-parts.js';
import type { Caller } from '../rpc/caller.js';
import { accepted, methodNotFound } from '../rpc/errors.js';
import { readSignedTransaction } from '../transactions/precheck/signed-transaction.js';
import { devnetState } from './devnet-state.js';
import { lazy } from './lazy.js';
import { accountMethods } from './methods/account-methods.js';
import { chainMethods } from './methods/chain-methods.js';
import type { DevParts } from './methods/dev-method.js';
import { dumpMethods } from './methods/dump-methods.js';
import { miningMethods } from './methods/mining-methods.js';
import { sendTransaction } from './methods/send-transaction.js';
import { signingMethods } from './methods/signing-methods.js';
import { timeMethods } from './methods/time-methods.js';
import type { MinedAlone } from './mining/mined-alone.js';
import type { Miner } from './mining/miner.js';
import type { Current, RelayParts } from './relay-parts.js';

export const devMethods = (parts: DevParts): Method[] =>
  [chainMethods, dumpMethods, miningMethods, timeMethods, accountMethods, signingMethods, sendTransaction].flatMap(
    (family) => family(parts),
  );

/** The methods that the newest transaction can answer by itself, without the mirror node. */
const SHORTCUTS: Record<string, ((newest: MinedAlone) => object | Promise<object>) | undefined> = {
  eth_getTransactionByHash: (newest) => newest.transaction(),
  eth_getTransactionReceipt: (newest) => newest.receipt(),
};

function withShortcut(method: Method, miner: Miner): Method {
  const shortcut = SHORTCUTS[method.name];
  if (!shortcut) return method;
  return {
    ...method,
    async handler(args, call) {
      const { newest } = miner;
      if (!newest || newest.hash !== args.hash) return method.handler(args, call);
      return new DatedAnswer(await shortcut(newest), 'never');
    },
  };
}

/**
 * Returns a function that builds a development node's caches and RPC methods. That function runs at startup and after
 * every edit to the chain. Unlike a production relay's parts, these send transactions through the miner and include the
 * development methods, which replace any built-in methods of the same name.
 */
export function wireDevChain(relay: RelayParts, parts: Omit<DevParts, 'run'>): (base: Base) => Promise<ChainParts> {
  const { miner } = parts;
  const { view } = miner;
  const send = (raw: string, caller: Caller): Promise<string> =>
    miner.send(() => ({ transaction: accepted(readSignedTransaction(raw)) }), caller);

  function relayMethods({ config, runtime, run, simulations }: Base, current: Current): Map<string, Method> {
    const chain = current.chain();
    const simulate = simulations?.on(chain, devnetState(parts.devnet));
    const reads = { config, runtime, chain, caches: { open: () => relay.filters }, pending: view, simulate };
    const sends = { config, service: { send }, view, run, checkSponsorship: current.checkSponsorship };
    return new Map(builtInMethods(reads, sends).map((method) => [method.name, method]));
  }

  // The relay's methods refer to its caches, so they must be rebuilt after each revert, which a test suite does before
  // every test. To keep reverts fast, the served methods only forward, and the real ones are rebuilt on first use.
  let currentMethods: () => Map<string, Method>;
  let served: Method[] | undefined;
  function forwarding(method: Method): Method {
    const handler: Method['handler'] = (args, call) => {
      const current = currentMethods().get(method.name);
      if (!current) throw methodNotFound(method.name);
      return current.handler(args, call);
    };
    return withShortcut({ ...method, handler }, miner);
  }
  function servedMethods({ run }: Base): Method[] {
    const added = devMethods({ ...parts, run });
    const replaced = new Set(added.map(({ name }) => name));
    return [...[...currentMethods().values()].filter(({ name }) => !replaced.has(name)).map(forwarding), ...added];
  }

  return async (base) => {
    const current = await relay.build(base);
    currentMethods = lazy(() => relayMethods(base, current));
    return {
      get chain() {
        return current.chain();
      },
      budget: current.devBudget?.budget,
      answers: current.answers,
      pending: view,
      methods: (served ??= servedMethods(base)),
      close: () => current.close(),
    };
  };
}
