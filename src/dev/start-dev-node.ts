// This folder implements `hbar-relay dev`, a local development node like anvil or Hardhat's node. It runs a relay and
// an editable devnet in one process. This file creates the parts and connects them.
//
// - `dev-config.ts` validates the options and derives the relay's settings.
// - `fork/` connects to the network that the node forks, if any.
// - `genesis/` creates the test accounts and the predeployed contracts. `local-node-accounts.ts` adds those of
//   Hedera's discontinued local node.
// - `methods/` defines the development RPC methods, and `wire-dev-chain.ts` adds them to the relay.
// - `mining/` checks transactions and decides when they are mined, and serialises sends and edits to the chain.
// - `relay-parts.ts` rebuilds the relay's caches after each edit or revert, and `budget/` its HBAR budget.
// - `snapshots.ts` implements snapshot and revert, and `state-file.ts` saves the chain to disk.
// - `terminal/` prints transactions and Solidity `console.log` output.
//
// `start-embedded-devnet.ts` is separate: it starts a plain devnet for a relay that has no network configured.

import { Registry } from 'prom-client';
import { ConfigError } from '../config/config-error.js';
import { chooseRules } from '../devnet/choose-rules.js';
import { EditableDevnet } from '../devnet/editing/editable-devnet.js';
import { TINYBARS_PER_HBAR } from '../hedera/units.js';
import { createRelay } from '../relay.js';
import type { RunningRelay } from '../server/running-relay.js';
import { createLogger } from '../telemetry/logger.js';
import { checkOptions, devConfig } from './dev-config.js';
import { DevnetPorts } from './devnet-ports.js';
import { Forker } from './fork/forker.js';
import { fillGenesis } from './genesis/fill-genesis.js';
import { testKeys } from './genesis/test-keys.js';
import { createLocalNodeAccounts, hasLocalNodeAccounts } from './local-node-accounts.js';
import { Miner } from './mining/miner.js';
import { RelayParts } from './relay-parts.js';
import { addressOf } from './signing.js';
import { Snapshots } from './snapshots.js';
import { StateFile } from './state-file.js';
import type { DevNode, DevNodeOptions } from './types.js';
import { wireDevChain } from './wire-dev-chain.js';

/**
 * The delays of `realistic` mode. Hedera produces a block about every 2 s. The consensus and mirror node delays
 * approximate the few seconds that users see on a public network, and are not measured values.
 */
const REALISTIC_DELAYS = { consensusMs: 3000, blockMs: 2000, mirrorMs: 3000 };

/** Starts a development node, and resolves once it is serving requests. */
export async function startDevNode(given: DevNodeOptions): Promise<DevNode> {
  const options = checkOptions(given);
  const { host, chainId, log, realistic = false } = options;
  const rules = chooseRules(options);
  const ports = new DevnetPorts(options);
  const keys = new Map((await testKeys(options.accounts, options.mnemonic)).map((key) => [addressOf(key), key]));
  const file = options.stateFile === undefined ? undefined : new StateFile(options.stateFile, options);
  const forker = new Forker(options, rules, [...keys.keys()]);
  const terminal = log && (await import('./terminal/terminal.js')).terminal(log, options);
  let miner: Miner | undefined;
  const devnet: EditableDevnet = new EditableDevnet({
    host,
    chainId,
    ...(await forker.atStartup(await file?.read())),
    delays: realistic ? REALISTIC_DELAYS : undefined,
    ...ports.preferred,
    onCall: terminal?.onCall,
    onTransaction(entry, state) {
      // The relay does not otherwise notice a transaction from the SDK until its cached newest block expires.
      parts.expireHead();
      // A transaction from the SDK bypasses the miner and gets its own block. So do the miner's job here, and apply any
      // fixed interval to the next block's timestamp.
      if (!devnet.ledger.blocks.held) miner?.time.applyInterval();
      terminal?.onTransaction?.(entry, state);
    },
  });
  const parts = new RelayParts(devnet, { realistic });
  const balanceTinybars = BigInt(options.balanceHbar) * TINYBARS_PER_HBAR;
  const fill = (): void => {
    if (options.localNode) createLocalNodeAccounts(devnet, balanceTinybars);
    fillGenesis(devnet, keys, balanceTinybars);
  };
  fill();

  let relay: RunningRelay | undefined;
  let closing: Promise<void> | undefined;
  const stop = async (): Promise<void> => {
    try {
      devnet.stopRetrying();
      // Stop the miner before the relay. Mining a block can rebuild the relay's caches, which must not happen while
      // the relay is closing.
      await miner?.stop();
      await relay?.close();
      await devnet.settle();
      await file?.close(devnet);
    } finally {
      await devnet.close();
    }
  };

  try {
    await devnet.start().catch((error: unknown) => {
      throw new ConfigError([`cannot listen on ${host} (${(error as NodeJS.ErrnoException).code ?? 'unknown error'})`]);
    });
    await ports.complete(devnet);
    if (options.localNode && !hasLocalNodeAccounts(devnet)) {
      throw new ConfigError([
        `${options.stateFile ?? ''} was saved without the local node's accounts; it was left as it is`,
      ]);
    }
    const config = devConfig(options, devnet);
    const logger = await createLogger({ level: config.LOG_LEVEL, pretty: config.PRETTY_LOGS_ENABLED });
    for (const warning of config.warnings) logger.warn(warning);
    miner = new Miner({ devnet, relay: parts, logger, realistic, blockTimeMs: options.blockTimeMs });
    const snapshots = new Snapshots(devnet, miner.mempool);
    const wire = wireDevChain(parts, {
      config,
      devnet,
      miner,
      snapshots,
      forker,
      keys,
      impersonated: { addresses: new Set(), everyone: false },
      fillGenesis: fill,
    });
    relay = await createRelay(config, { logger, registry: new Registry(), clock: Date }, wire);
    await file?.startAutosave(devnet, () => `${devnet.head.hash} ${miner?.changeCount ?? 0}`, logger);
    miner.resetMode();

    return {
      url: relay.url,
      chainId,
      mirrorUrl: devnet.mirrorUrl,
      network: devnet.network,
      // These two are getters, because a reset that starts, moves or ends a fork changes the Hedera ids.
      get operator() {
        return devnet.operator;
      },
      get accounts() {
        return [...keys].map(([address, privateKey]) => {
          return { accountId: devnet.account(address)?.accountId ?? '', address, privateKey };
        });
      },
      close: () => (closing ??= stop()),
    };
  } catch (error) {
    await stop();
    throw error;
  }
}
