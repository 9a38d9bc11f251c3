import type { Clock } from '../../telemetry/runtime.js';

interface NodeFailure {
  reason: string;
  atMs: number;
}

/** What the relay knows about a consensus node, for display. */
export interface NodeStatus {
  accountId: string;
  /** The node's `host:port`. Several addresses are separated by commas. */
  address: string;
  /** False if the latest request failed, or while the relay avoids the node for refusing or losing transactions. */
  healthy: boolean;
  /** The node's latest failure. It is kept after the node has recovered. */
  lastFailure?: NodeFailure;
}

export interface NodeRecord {
  /** Whether the latest request to the node succeeded. True if there has been no request yet. */
  reachable: boolean;
  /** When the latest request ended, or when the relay started if there has been none. */
  checkedAtMs: number;
  lastFailure?: NodeFailure;
}

/** Remembers how the latest request to each consensus node ended. */
export class NodeHealth {
  readonly #records = new Map<string, NodeRecord>();
  readonly #untried: NodeRecord;

  constructor(private readonly clock: Clock) {
    this.#untried = { reachable: true, checkedAtMs: clock.now() };
  }

  of(node: string): NodeRecord {
    return this.#records.get(node) ?? this.#untried;
  }

  /** Records the outcome of a request. Without `failure`, the request succeeded. */
  recordRequest(node: string, failure?: string): void {
    this.#records.set(node, { ...this.of(node), reachable: failure === undefined, checkedAtMs: this.clock.now() });
    if (failure !== undefined) this.recordFailure(node, failure);
  }

  /** Records a failure without changing whether the node is reachable, such as the loss of a transaction. */
  recordFailure(node: string, reason: string): void {
    this.#records.set(node, { ...this.of(node), lastFailure: { reason, atMs: this.clock.now() } });
  }
}
