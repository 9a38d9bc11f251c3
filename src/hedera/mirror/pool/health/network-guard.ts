import { setTimeout as sleep } from 'node:timers/promises';
import type { ChainPoint } from '../chain-point.js';
import type { Mirror } from '../mirror.js';
import { groupByNetwork, sameNetwork, type Witness } from './same-network.js';

/** A head that moves further than this between two checks, or backwards, may be another network's. */
const USUAL_STEP_BLOCKS = 1000;

type Ask = (mirror: Mirror, path: string) => Promise<ChainPoint | undefined>;

/**
 * Decides which mirrors of a list follow the relay's network: the one that most of them follow at start. One answer
 * from another network would do lasting harm, since blocks are cached and the head never moves backwards.
 */
export class NetworkGuard {
  /** Each resolves when its mirror's first check has passed or failed. */
  readonly #firstChecks: Promise<unknown>[];
  readonly #reportFirst = new Map<Mirror, () => void>();
  readonly #candidates = new Map<Mirror, ChainPoint>();
  /** Each mirror's newest block that was the network's. */
  readonly #accepted = new Map<Mirror, ChainPoint>();
  #chosen?: Promise<void>;

  constructor(
    private readonly mirrors: readonly Mirror[],
    private readonly options: { ask: Ask; patienceMs: number },
  ) {
    this.#firstChecks = mirrors.map((mirror) => new Promise<void>((report) => this.#reportFirst.set(mirror, report)));
    for (const mirror of mirrors) mirror.network = 'unknown';
  }

  missed(mirror: Mirror): void {
    this.#reportFirst.get(mirror)?.();
  }

  /** Sets the mirror's `network`. Throws, and leaves it as it is, if a mirror that had to be asked gave no answer. */
  async judge(mirror: Mirror, head: ChainPoint): Promise<void> {
    this.#candidates.set(mirror, head);
    this.#reportFirst.get(mirror)?.();
    await (this.#chosen ??= this.#choose());

    const last = this.#accepted.get(mirror);
    const step = head.number - (last?.number ?? Infinity);
    const continues = mirror.network === 'ours' && step >= 0 && step <= USUAL_STEP_BLOCKS;
    const same = continues || (await sameNetwork(this.#reference(mirror), this.#witness(mirror, head)));
    const network = (same ?? mirror.network !== 'other') ? 'ours' : 'other';

    if (network === 'other' && mirror.network !== 'other') {
      mirror.logger.error(
        { blockNumber: head.number },
        'A mirror follows another network than the rest, and is left out',
      );
    } else if (network === 'ours' && mirror.network === 'other') {
      mirror.logger.info('A mirror follows the right network again');
    }
    mirror.network = network;
    if (network === 'ours' && head.endNanos > (last?.endNanos ?? -1n)) this.#accepted.set(mirror, head);
  }

  async #choose(): Promise<void> {
    // A silent standby must not hold up the start. The first mirror is waited for, since it decides a tie.
    const patience = Promise.all([this.#firstChecks[0], sleep(this.options.patienceMs, undefined, { ref: false })]);
    await Promise.race([Promise.all(this.#firstChecks), patience]);
    const witnesses = this.mirrors.flatMap((mirror) => {
      const head = this.#candidates.get(mirror);
      return head ? [{ mirror, ...this.#witness(mirror, head) }] : [];
    });
    const first = witnesses.length > 2 ? (await groupByNetwork(witnesses))[0]?.[0] : witnesses[0];
    if (first) this.#accepted.set(first.mirror, first.head);
  }

  /** The mirror's own past if it has one. Otherwise another mirror, if possible one that can be asked. */
  #reference(mirror: Mirror): Witness {
    const rank = (other: Mirror): number => (other === mirror ? 0 : other.healthy ? 1 : 2);
    const [best] = [...this.#accepted].sort(([a], [b]) => rank(a) - rank(b));
    if (!best) throw new Error('No network has been chosen');
    return this.#witness(...best);
  }

  #witness(mirror: Mirror, head: ChainPoint): Witness {
    return { head, ask: (path) => this.options.ask(mirror, path) };
  }
}
