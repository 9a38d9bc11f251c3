import { Gauge } from 'prom-client';
import { Repeater } from '../../scheduling/repeater.js';
import type { Runtime } from '../../telemetry/runtime.js';
import type { SDKClient } from '../sdk-client.js';
import type { NodeRecord, NodeStatus } from './node-health.js';

export const UNREACHABLE_REMEDY =
  'check HEDERA_NETWORK, and that the firewall allows outgoing connections to the nodes ' +
  '(port 50211, or 50212 with CLIENT_TRANSPORT_SECURITY)';

/** The pause between two rounds of probes is this many request deadlines, up to `MAX_INTERVAL_MS`. */
const DEADLINES_PER_INTERVAL = 6;
const MAX_INTERVAL_MS = 30_000;
/** Each round probes up to this many reachable nodes, and as many unreachable ones. */
const SAMPLE_SIZE = 2;

type Node = NodeRecord & { accountId: string };

/**
 * Finds out which consensus nodes are reachable even while nobody sends transactions, and reports that in the log and
 * the metrics. It probes a few nodes at a time with a free query, and skips nodes that have recently answered a
 * request.
 */
export class NodeWatch {
  readonly #intervalMs: number;
  readonly #repeater: Repeater;
  #isCutOff = false;
  #closed = false;

  constructor(
    private readonly client: Pick<SDKClient, 'probe' | 'records' | 'status'>,
    deadlineMs: number,
    private readonly runtime: Runtime,
  ) {
    this.#intervalMs = Math.min(DEADLINES_PER_INTERVAL * deadlineMs, MAX_INTERVAL_MS);
    const gauge: Gauge<'state'> = new Gauge({
      name: 'rpc_relay_consensus_nodes',
      help: 'Consensus nodes, by whether the latest request or probe found them reachable or unreachable',
      labelNames: ['state'],
      // Each worker process has its own connections. With `min`, the count of reachable nodes is 0 as soon as one
      // worker cannot send.
      aggregator: 'min',
      registers: [runtime.registry],
      collect: () => {
        const nodes = client.records();
        const reachable = nodes.filter((node) => node.reachable).length;
        gauge.set({ state: 'reachable' }, reachable);
        gauge.set({ state: 'unreachable' }, nodes.length - reachable);
      },
    });
    this.#repeater = new Repeater(
      () => this.#runRound(),
      () => this.#intervalMs,
    );
    this.#repeater.nudge();
  }

  status(): NodeStatus[] {
    return this.client.status();
  }

  close(): void {
    this.#closed = true;
    this.#repeater.stop();
  }

  /** Probes the nodes that are due, and returns the delay until the next round. */
  async #runRound(): Promise<number> {
    const nowMs = this.runtime.clock.now();
    // Take the absolute age, so that probes do not pause after the clock has been set back.
    const due = this.client
      .records()
      .filter(({ reachable, checkedAtMs }) => !reachable || Math.abs(nowMs - checkedAtMs) >= this.#intervalMs)
      .sort((a, b) => a.checkedAtMs - b.checkedAtMs);
    const sample = [true, false].flatMap((state) =>
      due.filter(({ reachable }) => reachable === state).slice(0, SAMPLE_SIZE),
    );
    // Nodes often fail and recover together, for example when a firewall rule changes. So if one node of the sample has
    // changed, probe the others too.
    if (await this.#probeForChange(sample)) await this.#probeForChange(due.filter((node) => !sample.includes(node)));
    if (!this.#closed) this.#logChange();
    return this.#intervalMs;
  }

  /** Probes the nodes at once, and returns whether any has become reachable or unreachable. */
  async #probeForChange(nodes: Node[]): Promise<boolean> {
    const changes = await Promise.all(
      nodes.map(async ({ accountId, reachable }) => {
        const failure = await this.client.probe(accountId);
        return reachable !== (failure === undefined);
      }),
    );
    return changes.includes(true);
  }

  #logChange(): void {
    const { logger } = this.runtime;
    const nodes = this.client.records();
    const isCutOff = nodes.length > 0 && nodes.every(({ reachable }) => !reachable);
    if (isCutOff === this.#isCutOff) return;
    this.#isCutOff = isCutOff;
    if (isCutOff) {
      logger.error(
        { nodes: nodes.length, failure: nodes[0]?.lastFailure?.reason, remedy: UNREACHABLE_REMEDY },
        'No consensus node is reachable, so no transaction can be sent',
      );
    } else {
      logger.info('A consensus node is reachable again');
    }
  }
}
