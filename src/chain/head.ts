import { InFlight } from '../cache/in-flight.js';
import type { MirrorNodeClient } from '../hedera/mirror-node-client.js';
import type { MirrorBlock } from '../hedera/mirror/ledger-records.js';
import { msOf } from '../hedera/timestamp.js';
import type { Clock } from '../telemetry/runtime.js';

const REUSE_MS = 200;

/** The newest block that this replica knows of. It never moves back, whatever a lagging mirror says. */
export class Head {
  readonly #inFlight = new InFlight<MirrorBlock, number>();
  #newest?: MirrorBlock;
  #freshUntilMs = -Infinity;
  #expiries = 0;
  #advances = 0;
  #lagMs = 0;

  constructor(
    private readonly mirror: MirrorNodeClient,
    private readonly clock: Clock,
  ) {}

  /** Changes whenever answers about `latest` may have. */
  get epoch(): number {
    return this.#expiries + this.#advances;
  }

  /** How old the head was when the mirror was last asked for it. */
  get lagMs(): number {
    return this.#lagMs;
  }

  /** The head, if the mirror was asked for it a moment ago. */
  get fresh(): MirrorBlock | undefined {
    return this.#freshUntilMs > this.clock.now() ? this.#newest : undefined;
  }

  async latest(): Promise<MirrorBlock> {
    // A read that began before an expiry may have missed its transaction, so later calls do not join it.
    const expiries = this.#expiries;
    return (
      this.fresh ??
      this.#inFlight.share(expiries, async () => {
        const newest = this.observe(await this.mirror.latestBlock());
        this.#lagMs = Math.max(0, this.clock.now() - msOf(newest.timestamp.to));
        if (expiries === this.#expiries) this.#freshUntilMs = this.clock.now() + REUSE_MS;
        return newest;
      })
    );
  }

  /** Consensus has run a transaction, so what is known of the head may be old. */
  expire(): void {
    this.#expiries++;
    this.#freshUntilMs = -Infinity;
  }

  /** Every block passes through here before anything of it is shown. Gives the head. */
  observe(block: MirrorBlock): MirrorBlock {
    if (this.#newest && this.#newest.number >= block.number) return this.#newest;
    this.#newest = block;
    this.#advances++;
    this.mirror.shown(block.number);
    return block;
  }
}
