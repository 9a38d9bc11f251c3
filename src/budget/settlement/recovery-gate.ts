import type { Logger } from 'pino';
import type { MirrorView } from '../../hedera/progress/mirror-view.js';
import { UnavailableError } from '../../rpc/errors.js';
import type { LedgerReplica } from '../ledger/ledger-replica.js';
import type { LedgerStatus } from '../ledger/ledger.js';

interface Parts {
  replica: Pick<LedgerReplica, 'readToMs' | 'hasLoadedSpending'>;
  /**
   * Whether to block sending until the mirror has caught up with the relay's start time, when the relay's own record of
   * recent spending may be incomplete.
   */
  waitsForMirror: boolean;
  publicNetwork: boolean;
  logger: Logger;
}

/**
 * How long a transaction may need to reach consensus if an earlier process sent it just before stopping. Recovery waits
 * until the mirror is this far past the relay's start.
 */
const IN_FLIGHT_MARGIN_MS = 5000;
/**
 * Lost spending totals are rebuilt from the mirror. If the mirror lags by more than this, that fails with an error,
 * even if HBAR_WAIT_FOR_MIRROR is off.
 */
const MAX_LAG_MS = 60_000;
/**
 * How long recovery waits for a new block on a private network before it goes ahead without one. Such a network may
 * make no blocks while it is idle, and it stays idle until the relay sends something.
 */
const IDLE_NETWORK_WAIT_MS = 30_000;

/**
 * Decides whether a mirror is recent enough for the ledger to recover from. A lagging mirror would omit spending that
 * is recorded nowhere else, and the relay would then spend that part of the budget a second time.
 */
export class RecoveryGate {
  /**
   * True if earlier processes all shut down cleanly, so the files that they left list all budget that they reserved.
   */
  hasCompleteFiles = false;
  #head?: { timeMs: number; seenAtMs: number };
  #hasLoggedWait = false;

  constructor(private readonly parts: Parts) {}

  /**
   * Returns whether the mirror, as `view` shows it, is recent enough to recover the ledger from. The result is false
   * during the usual short wait. Throws an UnavailableError if the mirror is unusually far behind.
   */
  isOpen(view: MirrorView, status: LedgerStatus): boolean {
    const { replica, waitsForMirror, logger } = this.parts;
    const { nowMs, lostAtMs, checkpoint } = status;
    if (Math.max(view.headMs, checkpoint.readToMs) < replica.readToMs)
      throw new UnavailableError('mirror node', 'it is behind what has been read before');

    // There is no need to wait for the mirror if all spending is already known. Fees up to `checkpoint.readToMs` are
    // known. Transactions after that time are known in two cases: the previous process shut down cleanly and saved them
    // in its ledger file, or this process was already running and still has them in memory.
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
    // A new block shows that the network is not idle, so measure the idle time from when the newest block was seen.
    const idleSinceMs = waitsForMirror ? Math.max(lostAtMs, this.#head.seenAtMs) : lostAtMs;
    return !publicNetwork && listedToMs === headMs && nowMs >= idleSinceMs + IDLE_NETWORK_WAIT_MS;
  }
}
