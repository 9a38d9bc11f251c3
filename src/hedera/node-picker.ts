import type { Clock } from '../telemetry/runtime.js';

/**
 * How long a consensus node is avoided after each kind of failure. The time doubles each time the node fails again. A
 * node that loses transactions is avoided much longer, because the only way to test it is to risk delaying another
 * user's transaction.
 */
const BACKOFF_MS = {
  /** The node does not answer requests. */
  unreachable: { first: 5000, longest: 300_000 },
  /** The node refuses transactions that other nodes accept. */
  refusing: { first: 5000, longest: 60_000 },
  /** The node accepts transactions that never reach consensus. */
  losing: { first: 300_000, longest: 3_600_000 },
};

export type NodeFault = keyof typeof BACKOFF_MS;

interface Backoff {
  untilMs: number;
  durationMs: number;
}

/**
 * Picks consensus nodes round-robin, and avoids a failed node for a while. Each kind of failure has its own backoff,
 * because a node that answers queries again may still refuse or lose transactions.
 */
export class NodePicker {
  readonly #backoffs = new Map<string, Map<NodeFault, Backoff>>();
  // A random start keeps replicas that start together from all beginning with the same node.
  #turn = Math.floor(Math.random() * 1000);

  constructor(private readonly clock: Clock) {}

  /** Prefers a healthy node that is not in `avoid`, then any healthy node, then any node that is not in `avoid`. */
  pick(nodes: readonly string[], avoid: readonly string[]): string {
    const healthy = nodes.filter((node) => this.healthy(node));
    const usable = healthy.length > 0 ? healthy : nodes;
    const untried = usable.filter((node) => !avoid.includes(node));
    const choices = untried.length > 0 ? untried : usable;
    const node = choices[this.#turn++ % choices.length];
    if (node === undefined) throw new Error('The network has no consensus nodes');
    return node;
  }

  healthy(node: string): boolean {
    const backoffs = this.#backoffs.get(node);
    return !backoffs || [...backoffs.values()].every(({ untilMs }) => untilMs <= this.clock.now());
  }

  /** Counts the nodes that are currently being avoided because of this kind of failure. */
  countWith(fault: NodeFault): number {
    const nowMs = this.clock.now();
    return [...this.#backoffs.values()].filter((backoffs) => (backoffs.get(fault)?.untilMs ?? 0) > nowMs).length;
  }

  /** Starts avoiding a node after a failure. Returns false if it is already being avoided for this kind of failure. */
  failed(node: string, fault: NodeFault = 'unreachable'): boolean {
    const backoffs = this.#backoffs.get(node) ?? new Map<NodeFault, Backoff>();
    const previous = backoffs.get(fault);
    // Concurrent requests to a broken node all fail at once. Count them as one failure, or the backoff would double for
    // each of them.
    if (previous && previous.untilMs > this.clock.now()) return false;
    const { first, longest } = BACKOFF_MS[fault];
    const durationMs = previous ? Math.min(previous.durationMs * 2, longest) : first;
    this.#backoffs.set(node, backoffs.set(fault, { durationMs, untilMs: this.clock.now() + durationMs }));
    return true;
  }

  /** Stops avoiding the node for this kind of failure, and resets the backoff to its shortest duration. */
  recovered(node: string, fault: NodeFault = 'unreachable'): void {
    const backoffs = this.#backoffs.get(node);
    if (backoffs?.delete(fault) && backoffs.size === 0) this.#backoffs.delete(node);
  }
}
