import type { Clock } from '../telemetry/runtime.js';

const FIRST_REST_MS = 5000;
const LONGEST_REST_MS = 300_000;

/** Spreads work over the consensus nodes, and rests those that fail. */
export class NodePicker {
  readonly #resting = new Map<string, { untilMs: number; restMs: number }>();
  // Replicas that start together should not all begin with the same node.
  #turn = Math.floor(Math.random() * 1000);

  constructor(private readonly clock: Clock) {}

  /** The next healthy node that is not to be avoided; failing that any healthy one; failing that any at all. */
  pick(nodes: readonly string[], avoid: readonly string[]): string {
    const healthy = nodes.filter((node) => this.healthy(node));
    const choices = [healthy.filter((node) => !avoid.includes(node)), healthy].find((list) => list.length > 0) ?? nodes;
    const node = choices[this.#turn++ % choices.length];
    if (node === undefined) throw new Error('The network has no consensus nodes');
    return node;
  }

  healthy(node: string): boolean {
    return (this.#resting.get(node)?.untilMs ?? 0) <= this.clock.now();
  }

  answered(node: string): void {
    this.#resting.delete(node);
  }

  failed(node: string): void {
    // Requests that were in flight together fail together, and count as one.
    if (!this.healthy(node)) return;
    const last = this.#resting.get(node)?.restMs;
    const restMs = last === undefined ? FIRST_REST_MS : Math.min(last * 2, LONGEST_REST_MS);
    this.#resting.set(node, { restMs, untilMs: this.clock.now() + restMs });
  }
}
