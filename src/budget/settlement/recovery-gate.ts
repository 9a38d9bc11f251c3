import type { Logger } from 'pino';
import type { MirrorView } from '../../hedera/progress/mirror-view.js';
import { UnavailableError } from '../../rpc/errors.js';
import type { LedgerReplica } from '../ledger/ledger-replica.js';
import type { LedgerStatus } from '../ledger/ledger.js';

interface Parts {
  replica: Pick<LedgerReplica, 'readToMs' | 'hasLoadedSpending'>;
  /** Whether a ledger without a complete record waits until the mirror has passed the relay's start. */
  waitsForMirror: boolean;
  publicNetwork: boolean;
  logger: Logger;
}

/** The time that a transaction which an earlier process sent just before it stopped needs to reach consensus. */
const IN_FLIGHT_MARGIN_MS = 5000;
/** A mirror that is further behind than this is reported as a fault, even where the relay would not wait for it. */
const MAX_LAG_MS = 60_000;
/** A private network may make no blocks while it is idle, and it stays idle until the relay sends something. */
const IDLE_NETWORK_WAIT_MS = 30_000;

/**
 * Decides whether a mirror is recent enough for the ledger to recover from. A lagging mirror would omit spending that
 * is recorded nowhere else, and the relay would then spend that part of the budget a second time.
 */
export class RecoveryGate {
  /** Set if the relay started from ledger files that were all closed cleanly, and so lack none of their holds. */
  hasCompleteFiles = false;
  #head?: { timeMs: number; seenAtMs: number };
  #hasLoggedWait = false;

  constructor(private readonly parts: Parts) {}

  /**
   * Returns whether recovery can proceed with this view of the mirror, which is false during the usual short wait.
   * Throws an UnavailableError if the mirror is unusually far behind.
   */
  isOpen(view: MirrorView, status: LedgerStatus): boolean {
    const { replica, waitsForMirror, logger } = this.parts;
    const { nowMs, lostAtMs, checkpoint } = status;
    if (Math.max(view.headMs, checkpoint.readToMs) < replica.readToMs)
      throw new UnavailableError('mirror node', 'it is behind what has been read before');

    // A checkpoint alone is not a complete record, since Redis may have restarted from an old snapshot. The later holds
    // must be known too: from clean files, or because this replica was running and has written its holds back.
    const knowsLaterHolds = this.hasCompleteFiles || replica.hasLoadedSpending;
    const hasCompleteRecord = checkpoint.readToMs > 0 && (knowsLaterHolds || !waitsForMirror);
    if (hasCompleteRecord || this.#isNetworkIdle(view, status)) return true;
    if (view.headMs < lostAtMs - MAX_LAG_MS)
      throw new UnavailableError('mirror node', 'its newest block is over a minute old');
    if (!waitsForMirror || view.listedToMs >= lostAtMs + IN_FLIGHT_MARGIN_MS) return true;
    if (nowMs >= lostAtMs + MAX_LAG_MS)
      throw new UnavailableError('mirror node', "its transactions have not reached the relay's start after a minute");

    if (!this.#hasLoggedWait)
      logger.info('There is no complete record of recent spending, so sends wait for the mirror');
    this.#hasLoggedWait = true;
    return false;
  }

  #isNetworkIdle({ headMs, listedToMs }: MirrorView, { nowMs, lostAtMs }: LedgerStatus): boolean {
    const { publicNetwork, waitsForMirror } = this.parts;
    if (this.#head?.timeMs !== headMs) this.#head = { timeMs: headMs, seenAtMs: this.#head ? nowMs : lostAtMs };
    // Restart the idle timer whenever the newest block changes: that means the mirror is lagging, not the network idle.
    const idleSinceMs = waitsForMirror ? Math.max(lostAtMs, this.#head.seenAtMs) : lostAtMs;
    return !publicNetwork && listedToMs === headMs && nowMs >= idleSinceMs + IDLE_NETWORK_WAIT_MS;
  }
}
