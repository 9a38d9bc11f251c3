// The devnet is an in-memory Hedera network for tests and local development. This file wires its parts together.
//
// `consensus/` accepts transactions over gRPC, orders them, charges their fees and runs them with `src/engine`. The
// results are stored in `ledger/`, which `mirror/` serves over the mirror node's REST and gRPC APIs. `editing/` builds
// a variant of the network whose state a developer can change, and `fork/` lets that variant continue from a block of a
// remote network. `controls/` declares the controls that tests use.

import { setTimeout as sleep } from 'node:timers/promises';
import { NANOS_PER_MS } from '../engine/formats/encoding.js';
import { FIRST_NODE } from '../engine/state/state.js';
import { Chain } from './chain.js';
import { chooseRules } from './choose-rules.js';
import { Consensus } from './consensus/consensus.js';
import { ConsensusNode } from './consensus/consensus-node.js';
import type { MirrorOptions } from './controls/mirror-controls.js';
import { EvmScheduler } from './evm-scheduler.js';
import { genesis } from './ledger/genesis.js';
import { Ledger } from './ledger/ledger.js';
import { serveLocalNodePorts } from './local-node-ports.js';
import { MirrorNode } from './mirror/mirror-node.js';
import type { Devnet, DevnetOptions } from './types.js';

const MAX_NODES = 32;
const MAX_BLOCK_TIME_MS = 86_400_000;
const IDLE_POLL_MS = 5;

/** Starts an in-memory Hedera network in this process. Its state is lost when the network is closed. */
export async function startDevnet(options: DevnetOptions = {}): Promise<Devnet> {
  const { host = '127.0.0.1', consensusPort = 0, mirrorPort = 0, anyPortIfTaken } = options;
  const { nodes: nodeCount = 1, blockTimeMs = 0, chainId = 298, genesisTimeMs = Date.now() } = options;
  checkInteger('nodes', nodeCount, 1, MAX_NODES);
  checkInteger('blockTimeMs', blockTimeMs, 0, MAX_BLOCK_TIME_MS);
  checkInteger('chainId', chainId, 1, Number.MAX_SAFE_INTEGER);
  checkInteger('genesisTimeMs', genesisTimeMs, 1, Date.now());

  const ledger = new Ledger(chainId, blockTimeMs, chooseRules(options));
  const { blocks, clock } = ledger;
  const { operator, accounts } = genesis(ledger, nodeCount, BigInt(genesisTimeMs) * NANOS_PER_MS);
  // Block 0 may be dated in the past. Close a second block, so that the chain's head has the current time.
  if (options.genesisTimeMs !== undefined) blocks.cut();
  const scheduler = new EvmScheduler(ledger);
  const consensus = new Consensus(ledger, scheduler, nodeCount);

  const nodes: ConsensusNode[] = [];
  const mirrors: MirrorNode[] = [];
  let closed = false;

  const addNode = async (port: number): Promise<ConsensusNode> => {
    const node = new ConsensusNode(
      FIRST_NODE + nodes.length,
      { host, port, anyPortIfTaken },
      { ledger, consensus, nodes },
    );
    nodes.push(node);
    await node.start();
    return node;
  };
  const addMirror = async (port: number, mirrorOptions: MirrorOptions = {}): Promise<MirrorNode> => {
    const addressBook = nodes.map(({ num, listener }) => ({ num, host: listener.host, port: listener.port }));
    const mirror = new MirrorNode(
      { host, port, anyPortIfTaken },
      ledger,
      { scheduler, nodes: addressBook },
      mirrorOptions,
    );
    mirrors.push(mirror);
    await mirror.start();
    return mirror;
  };
  const close = async (): Promise<void> => {
    closed = true;
    await Promise.all([...nodes.map((node) => node.close()), ...mirrors.map((mirror) => mirror.stop())]);
    blocks.stop();
    clock.stop();
  };
  const isIdle = (): boolean => {
    // Wait for the last block with a transaction in it. If a test keeps that block open with `holdBlocks`, it may never
    // close, so wait only for the closed blocks.
    const wanted = blocks.held ? Math.min(blocks.lastActive, blocks.closed.length - 1) : blocks.lastActive;
    return consensus.pending === 0 && mirrors.every((mirror) => mirror.head().number >= wanted);
  };

  try {
    const firstNode = await addNode(consensusPort);
    while (nodes.length < nodeCount) await addNode(0);
    const mirror = await addMirror(mirrorPort, options.mirror);
    await serveLocalNodePorts({ node: firstNode.listener, mirror }, { consensusPort, mirrorPort });
    blocks.start();
    return {
      chainId,
      mirrorUrl: mirror.url,
      network: Object.fromEntries(nodes.map(({ address, accountId }) => [address, accountId])),
      operator,
      accounts,
      close,
      controls: {
        now: () => clock.now(),
        advanceClock(ms) {
          clock.advance(ms);
          // Schedules run at their own times, so their blocks must come before the block that has the new time.
          if (consensus.schedules.anyDue)
            consensus.schedules.run().then(
              () => blocks.tick(),
              (error: unknown) => process.emitWarning(String(error)),
            );
          else blocks.tick();
        },
        async idle() {
          while (!closed && !isIdle()) await sleep(IDLE_POLL_MS);
        },
        chain: new Chain(ledger, consensus),
        nodes: [firstNode, ...nodes.slice(1)],
        mirror,
        addMirror: (mirrorOptions) => addMirror(0, mirrorOptions),
      },
    };
  } catch (error) {
    await close();
    throw error;
  }
}

function checkInteger(name: string, value: number, lowest: number, highest: number): void {
  if (!Number.isInteger(value) || value < lowest || value > highest) {
    throw new RangeError(`The devnet's ${name} must be a whole number from ${lowest} to ${highest}, not ${value}`);
  }
}
