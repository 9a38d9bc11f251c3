import { FIRST_NODE, type State } from '../../engine/state/state.js';
import { whenLoaded } from '../../engine/state/state-source.js';
import { RemoteStateError } from '../../remote-state/mirror-reader.js';
import { Consensus } from '../consensus/consensus.js';
import { ConsensusNode } from '../consensus/consensus-node.js';
import { EvmScheduler } from '../evm-scheduler.js';
import type { Ledger, Rules } from '../ledger/ledger.js';
import type { Entry } from '../ledger/records.js';
import { serveLocalNodePorts } from '../local-node-ports.js';
import { MirrorNode } from '../mirror/mirror-node.js';
import type { Simulation } from '../mirror/view.js';
import type { ChainStart } from './begin-chain.js';

export interface EditableOptions extends ChainStart {
  host: string;
  /** The preferred ports. If a port is in use, any free port is used instead. */
  consensusPort: number;
  mirrorPort: number;
  chainId: number;
  rules: Rules;
  /**
   * Simulated network delays. If omitted, each transaction is mined immediately and no empty blocks are mined
   * automatically.
   */
  delays?: { consensusMs: number; blockMs: number; mirrorMs: number };
  /**
   * `onTransaction` is called for each transaction that is added to the chain, and `onCall` for each call or estimate
   * that the mirror runs. Both also get the chain's state, in which they can look up accounts.
   */
  onTransaction?: (entry: Entry, state: State) => void;
  onCall?: (call: Simulation, state: State) => void;
}

export interface DevnetParts {
  scheduler: EvmScheduler;
  consensus: Consensus;
  node: ConsensusNode;
  mirror: MirrorNode;
  /** Opens the ports of the consensus node and the mirror node. */
  listen: () => Promise<void>;
}

/** Creates one consensus node and one mirror node for a ledger, which must already have its first block. */
export function assembleDevnet(ledger: Ledger, options: EditableOptions): DevnetParts {
  const { host, delays, onTransaction, onCall } = options;
  ledger.onCommit = (entry) => notify(() => onTransaction?.(entry, ledger.state));

  const scheduler = new EvmScheduler(ledger);
  const consensus = new Consensus(ledger, scheduler, 1);
  consensus.delayMs = delays?.consensusMs ?? 0;
  const nodes: ConsensusNode[] = [];
  const nodeAddress = { host, port: options.consensusPort, anyPortIfTaken: true };
  const node = new ConsensusNode(FIRST_NODE, nodeAddress, { ledger, consensus, nodes });
  nodes.push(node);

  const addressBook: { num: number; host: string; port: number }[] = [];
  const development = {
    upcoming: () => ledger.blocks.upcoming(),
    onCall: (call: Simulation) => notify(() => onCall?.(call, ledger.state)),
  };
  const mirrorAddress = { host, port: options.mirrorPort, anyPortIfTaken: true };
  const mirror = new MirrorNode(mirrorAddress, ledger, { scheduler, nodes: addressBook, development }, {});
  mirror.overlay = options.fork;
  mirror.catchUp();
  mirror.setLag(delays?.mirrorMs ?? 0);

  async function listen(): Promise<void> {
    await node.start();
    addressBook.push({ num: FIRST_NODE, host: node.listener.host, port: node.listener.port });
    await mirror.start();
    await serveLocalNodePorts({ node: node.listener, mirror }, options);
  }
  return { scheduler, consensus, node, mirror, listen };
}

/**
 * Calls a listener. On a fork, the listener may read remote state that has not been fetched yet, and is then called
 * again after the fetch. If the fetch fails, the notification is dropped. The listener cannot make the transaction or
 * call that it reports fail.
 */
function notify(listener: () => void): void {
  whenLoaded(listener).catch((error: unknown) => {
    if (!(error instanceof RemoteStateError)) process.emitWarning(error instanceof Error ? error : String(error));
  });
}
