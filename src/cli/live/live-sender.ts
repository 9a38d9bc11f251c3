import { randomInt } from 'node:crypto';
import { payerDebit } from '../../budget/settlement/payer-fee.js';
import type { Consensus } from '../../hedera/consensus.js';
import type { MirrorNodeClient } from '../../hedera/mirror-node-client.js';
import type { MirrorTransaction } from '../../hedera/mirror/ledger-records.js';
import { msOf, NANOS_PER_MS } from '../../hedera/timestamp.js';
import {
  BACKDATE_MS,
  formatTransactionId,
  parseTransactionId,
  type TransactionId,
} from '../../hedera/transaction-id.js';
import { smallest } from '../../values/bigints.js';
import type { Clock } from '../../telemetry/runtime.js';
import type { Trial } from './plan.js';
import { poll } from './poll.js';

/** How long to keep polling for a receipt after the transaction's id has expired. */
const RECEIPT_GRACE_MS = 5000;
export const MIRROR_PATIENCE_MS = 60_000;
const MAX_NODES = 5;

/** The result of sending one test transaction. Optional fields are absent if that stage was never reached. */
export interface Outcome {
  trial: Trial;
  transactionId: TransactionId;
  node: string;
  sentAtMs: number;
  precheck?: string;
  /** The status in the consensus node's receipt. */
  status?: string;
  /** The time from sending until the node returned a receipt. */
  receiptMs?: number;
  /** The time from sending until the mirror returned the transaction's record. */
  mirrorMs?: number;
  record?: MirrorTransaction;
  /**
   * What the operator paid for submitting the transaction. This excludes gas that is charged to the sender, even if the
   * sender and the operator are the same account.
   */
  chargeTinybars?: bigint;
}

interface Parts {
  consensus: Consensus;
  mirror: MirrorNodeClient;
  clock: Clock;
  payer: string;
  payerIsSender: boolean;
}

/**
 * Sends each test transaction once, to a single consensus node. Then collects its receipt from that node, and its
 * record from the mirror node.
 */
export class LiveSender {
  constructor(private readonly parts: Parts) {}

  /**
   * Finds a consensus node that is up, by asking it for a receipt, which costs nothing. Sending to a node that is down
   * would leave a transaction's outcome unknown.
   */
  async findNode(): Promise<string | undefined> {
    const { consensus } = this.parts;
    await consensus.connect();
    const tried: string[] = [];
    while (tried.length < MAX_NODES) {
      const node = consensus.pickNode(tried);
      if (tried.includes(node)) break;
      await consensus.receipt(this.#newId(), node);
      if (consensus.healthy(node)) return node;
      tried.push(node);
    }
    return undefined;
  }

  async send(trial: Trial, node: string): Promise<Outcome> {
    const { bytes, maxFeeTinybars, maxAllowanceTinybars } = trial;
    const [transactionId, sentAtMs] = [this.#newId(), this.parts.clock.now()];
    const body = { operation: 'EthereumTransaction', bytes, maxAllowanceTinybars } as const;
    const result = await this.parts.consensus.submit({ transactionId, node, maxFeeTinybars, body });
    const precheck = typeof result === 'object' ? result.status : undefined;
    return { trial, transactionId, node, sentAtMs, precheck };
  }

  /** Waits for the transaction's receipt and mirror record, and writes the results into `outcome`. */
  async follow(outcome: Outcome): Promise<void> {
    const { consensus, mirror, clock } = this.parts;
    const { transactionId, node, sentAtMs, precheck } = outcome;
    if (precheck !== 'OK' && precheck !== undefined) return;

    const expiresAtMs = msOf(parseTransactionId(transactionId).expiresAtNanos);
    outcome.status = await poll(
      async () => {
        const receipt = await consensus.receipt(transactionId, node);
        return receipt === 'pending' ? undefined : receipt?.status;
      },
      { clock, untilMs: expiresAtMs + RECEIPT_GRACE_MS },
    );
    if (outcome.status !== undefined) outcome.receiptMs = Math.round(clock.now() - sentAtMs);

    // A transaction may have run even though no receipt was found. In that case ask the mirror node once, without
    // polling: it has had time to catch up while we waited for the receipt.
    const patience = { clock, untilMs: outcome.status === undefined ? 0 : clock.now() + MIRROR_PATIENCE_MS };
    const entries = (await poll(() => mirror.transactionEntries(transactionId), patience)) ?? [];
    const record = entries.find(({ nonce }) => nonce === 0);
    if (!record) return;
    outcome.record = record;
    outcome.mirrorMs = Math.round(clock.now() - sentAtMs);
    const debit = entries.reduce((sum, entry) => sum + payerDebit(entry), 0n);
    outcome.chargeTinybars = debit - (await this.#gasAsSender(outcome.trial, record));
  }

  async #gasAsSender({ senderTinybars }: Trial, record: MirrorTransaction): Promise<bigint> {
    const { mirror, payerIsSender } = this.parts;
    if (!payerIsSender) return 0n;
    const gasUsed = (await mirror.contractResult(record.transaction_id))?.gas_used ?? 0n;
    const price = (await mirror.gasPrice(record.consensus_timestamp)) ?? 0n;
    return smallest(gasUsed * price, senderTinybars);
  }

  #newId(): TransactionId {
    const startMs = BigInt(Math.floor(this.parts.clock.now()) - BACKDATE_MS);
    return formatTransactionId(this.parts.payer, startMs * NANOS_PER_MS + BigInt(randomInt(1_000_000)));
  }
}
