import { setTimeout as sleep } from 'node:timers/promises';
import type { ChainPoint } from '../chain-point.js';
import type { Mirror } from '../mirror.js';
import { groupByNetwork, sameNetwork, type Witness } from './same-network.js';

/**
 * If a mirror's head advances by more than this between two checks, or moves backwards, the mirror may have switched to
 * another network, so its network is verified again.
 */
const USUAL_STEP_BLOCKS = 1000;

type Ask = (mirror: Mirror, path: string) => Promise<ChainPoint | undefined>;

/**
 * Detects mirrors that follow the wrong Hedera network. The right network is the one that most mirrors follow at
 * startup. Even one response from another network would do lasting damage, because blocks are cached and the relay's
 * head never moves backwards.
 */
export class NetworkGuard {
  /** One promise per mirror, which resolves when that mirror's first health check has passed or failed. */
  readonly #firstChecks: Promise<unknown>[];
  readonly #reportFirst = new Map<Mirror, () => void>();
  readonly #candidates = new Map<Mirror, ChainPoint>();
  /** For each mirror, the newest block that it reported while it was on the right network. */
  readonly #accepted = new Map<Mirror, ChainPoint>();
  #chosen?: Promise<void>;

  constructor(
    private readonly mirrors: readonly Mirror[],
    private readonly options: { ask: Ask; patienceMs: number },
  ) {
    this.#firstChecks = mirrors.map((mirror) => new Promise<void>((report) => this.#reportFirst.set(mirror, report)));
    for (const mirror of mirrors) mirror.network = 'unknown';
  }

  /**
   * Records that a mirror's health check failed. At startup the mirrors vote on which Hedera network is the right one,
   * and that vote must not wait for a mirror that is down.
   */
  missed(mirror: Mirror): void {
    this.#reportFirst.get(mirror)?.();
  }

  /**
   * Decides from the mirror's newest block (`head`) whether the mirror follows the right network, and sets
   * `mirror.network`. Throws, and changes nothing, if a block that the comparison needs cannot be fetched.
   */
  async judge(mirror: Mirror, head: ChainPoint): Promise<void> {
    this.#candidates.set(mirror, head);
    this.#reportFirst.get(mirror)?.();
    await (this.#chosen ??= this.#chooseNetwork());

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

  async #chooseNetwork(): Promise<void> {
    // The mirrors vote on which Hedera network is the right one. Always wait for the first configured mirror, because
    // it breaks a tie. Wait at most `patienceMs` for the others, so that a backup mirror that is down does not delay
    // startup.
    const patience = Promise.all([this.#firstChecks[0], sleep(this.options.patienceMs, undefined, { ref: false })]);
    await Promise.race([Promise.all(this.#firstChecks), patience]);
    const witnesses = this.mirrors.flatMap((mirror) => {
      const head = this.#candidates.get(mirror);
      return head ? [{ mirror, ...this.#witness(mirror, head) }] : [];
    });
    const first = witnesses.length > 2 ? (await groupByNetwork(witnesses))[0]?.[0] : witnesses[0];
    if (first) this.#accepted.set(first.mirror, first.head);
  }

  /**
   * Returns a block that is known to be on the right network, and the mirror that reported it, to compare `mirror`
   * with. Prefers an earlier block from `mirror` itself, then a block from a healthy mirror, then any other.
   */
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
