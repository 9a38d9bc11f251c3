import { boundedMap } from '../../values/bounded-map.js';
import type { NetworkFees } from '../../chain/fees/network-fees.js';
import { hasRun } from '../../hedera/mirror/contract-records.js';
import type { MirrorAccount } from '../../hedera/mirror/ledger-records.js';
import { MAX_ROUTE_LAG_MS, REPLICA_MARGIN_MS, type MirrorView } from '../../hedera/progress/mirror-view.js';
import type { MirrorWatcher } from '../../hedera/progress/mirror-watcher.js';
import { msOf } from '../../hedera/timestamp.js';
import { expiryMsOf } from '../../hedera/transaction-id.js';
import { unlessUnavailable, type RpcError } from '../../rpc/errors.js';
import { sleep } from '../../scheduling/sleep.js';
import type { Clock } from '../../telemetry/runtime.js';
import type { Event } from '../pool/events.js';
import { GAP_WAIT_MS } from '../pool/next-actions.js';
import type { Entry } from '../pool/queue.js';
import type { Verifying } from '../pool/submission.js';
import { checkAccounts } from '../precheck/check-accounts.js';
import { checkFunds } from '../precheck/check-queue.js';
import { senderCostAt } from '../precheck/gas-terms.js';
import { historyOfNonce, nonceOf } from '../precheck/nonce-history.js';
import type { TransactionReader } from './transaction-reader.js';

interface Parts {
  watcher: MirrorWatcher;
  reader: TransactionReader;
  fees: Pick<NetworkFees, 'lastValid'>;
  clock: Clock;
}

/**
 * How long to wait before asking the mirror about a missing nonce. Most nonces are missing only because requests
 * arrived out of order, and they turn up within this time.
 */
const FIRST_GAP_CHECK_MS = 500;
/** How long the relay waits for the mirror to show which transaction used a nonce, before it assumes that none did. */
const NONCE_USER_WAIT_MS = 20_000;
const MAX_OPEN_WAITS = 20_000;

/**
 * Asks the mirror what became of a transaction or its nonce. Each method checks once, and returns the answer as an
 * event for the sender's queue. If the mirror cannot tell yet, the method pauses and returns undefined.
 */
export class MirrorChecks {
  /** When each wait for a lagging mirror endpoint began, so that the wait can time out. */
  readonly #waitingSinceMs = boundedMap<number>(MAX_OPEN_WAITS);

  constructor(private readonly parts: Parts) {}

  /** Finds out whether a transaction ran in the EVM, when the status in its receipt leaves that unclear. */
  verify(sender: string, entry: Entry, { transactionId: id, status }: Verifying): Promise<Event | undefined> {
    return this.#ask(`verify ${id}`, async (view) => {
      const listed = await view.findEntry(id);
      if (!listed && view.completeToMs < expiryMsOf(id)) return undefined;
      const decidedAtMs = listed ? msOf(listed.consensus_timestamp) : expiryMsOf(id);

      if ((await view.accountsToMs()) < decidedAtMs) return undefined;

      const mayHaveRun = listed !== undefined && status !== 'WRONG_NONCE';
      const [result, account] = await Promise.all([
        mayHaveRun ? view.mirror.contractResult(id) : null,
        view.mirror.account(sender),
      ]);
      const accountNonce = nonceOf(account);
      if (accountNonce > entry.nonce) {
        if (result && hasRun(result)) return { type: 'ran', id };
        // The nonce is used, but the mirror has no result for this transaction. Results can lag behind accounts, so
        // wait before concluding that another transaction used the nonce.
        if (mayHaveRun && !result && !this.#hasWaited(`result ${id}`, MAX_ROUTE_LAG_MS)) return undefined;
        return { type: 'did not run', id, accountNonce };
      }

      // The nonce looks unused. Unless the contract result confirms that the transaction did not run, the account may
      // have come from a stale mirror replica, so look again.
      const resultAgrees = result !== null && !hasRun(result);
      if (!resultAgrees && !this.#hasWaited(`account ${id}`, REPLICA_MARGIN_MS)) return undefined;
      const precheckError = (await this.#repeatPrechecks(sender, entry, account))?.message;
      return { type: 'did not run', id, accountNonce, precheckError };
    });
  }

  /**
   * Finds out whether this transaction used its nonce, perhaps through another relay, or whether something else did.
   */
  lookUp(sender: string, { hash, nonce, admittedAtMs, retry }: Entry): Promise<Event | undefined> {
    const key = `nonce ${hash} ${admittedAtMs}`;
    return this.#ask(key, async (view) => {
      const { mirror, headNanos } = view;
      const byHash = await mirror.contractResult(hash);
      if (byHash && hasRun(byHash)) return { type: 'nonce used', hash, by: 'this transaction' };

      const account = await mirror.account(sender);
      if (!account || nonceOf(account) <= nonce) return undefined;
      const { usedBy, listsLaterNonce } = await historyOfNonce(mirror, {
        account: account.account,
        nonce,
        toNanos: headNanos,
      });
      if (usedBy) return { type: 'nonce used', hash, by: usedBy === hash ? 'this transaction' : 'another transaction' };

      // No listed transaction has the nonce, but the mirror's list may be lagging. The list is known to be recent
      // enough if the mirror shows something that happened after the nonce was used: a later nonce, or the WRONG_NONCE
      // rejection of this transaction.
      const showsRejection = byHash?.result === 'WRONG_NONCE' && retry?.failure.hederaStatus === 'WRONG_NONCE';
      const isCertain = listsLaterNonce || showsRejection || this.#hasWaited(key, NONCE_USER_WAIT_MS);
      return isCertain ? { type: 'nonce used', hash, by: 'unknown' } : undefined;
    });
  }

  /** Reads the sender's nonce, to see whether a missing nonce has been used through another relay. */
  async watchGap(sender: string, deadlineMs: number): Promise<Event | undefined> {
    const untilFirstCheckMs = deadlineMs - GAP_WAIT_MS + FIRST_GAP_CHECK_MS - this.parts.clock.now();
    if (untilFirstCheckMs > 0) return sleep(Math.min(untilFirstCheckMs, FIRST_GAP_CHECK_MS)).then(() => undefined);
    return this.#ask(`gap ${sender} ${deadlineMs}`, async (view) => {
      const asOfMs = view.headMs >= deadlineMs ? await view.accountsToMs() : undefined;
      return { type: 'tick', mirror: { nonce: nonceOf(await view.mirror.account(sender)), asOfMs } };
    });
  }

  async #ask(key: string, question: (view: MirrorView) => Promise<Event | undefined>): Promise<Event | undefined> {
    const { watcher } = this.parts;
    // The mirror client logs its own failures.
    const event = await watcher.ask(key, question).catch(unlessUnavailable);
    if (!event) await watcher.pause();
    return event;
  }

  /** Starts a timer on the first call with this key, and returns whether `waitMs` has passed since then. */
  #hasWaited(key: string, waitMs: number): boolean {
    const nowMs = this.parts.clock.now();
    const sinceMs = this.#waitingSinceMs.get(key) ?? nowMs;
    this.#waitingSinceMs.set(key, sinceMs);
    return nowMs >= sinceMs + waitMs;
  }

  /** Checks the sender's key and balance again. The price is checked when the next attempt is prepared. */
  async #repeatPrechecks(
    sender: string,
    { hash }: Entry,
    account: MirrorAccount | null,
  ): Promise<RpcError | undefined> {
    const { reader, fees } = this.parts;
    const [queued, prices] = await Promise.all([reader.read(sender, hash), fees.lastValid()]);
    if (!queued) return undefined;
    const cost = senderCostAt(queued.transaction, prices.gasPriceTinybars);
    return (
      checkAccounts(queued.transaction, { account, recipient: null }, prices) ??
      checkFunds({ balance: account?.balance?.balance ?? 0n, queued: 0n, cost })
    );
  }
}
