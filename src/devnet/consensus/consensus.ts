import type { Engine } from '../../engine/engine.js';
import { min } from '../../engine/formats/encoding.js';
import type { Fee } from '../../engine/prices.js';
import type { Draft } from '../../engine/state/draft.js';
import { FEE_ACCOUNT, FIRST_NODE, REWARD_ACCOUNT } from '../../engine/state/state.js';
import type { Status } from '../../engine/status.js';
import type { EvmScheduler } from '../evm-scheduler.js';
import { FaultQueue } from '../fault-queue.js';
import type { InjectedStatus } from '../injected-status.js';
import type { Ledger } from '../ledger/ledger.js';
import { type Entry, formatTransactionId } from '../ledger/records.js';
import type { Envelope } from './envelope.js';
import { feeOf } from './fees.js';
import { expiryOf, type Handling, type Outcome } from './handling.js';
import { runContract } from './services/contract-service.js';
import { ethereumOf, rejectedResult, runEthereum } from './services/ethereum-service.js';
import { runOperation } from './services/operation-service.js';
import { typeOf } from './services/transaction-types.js';
import { Throttles } from './throttles.js';

/**
 * A transaction's outcome, plus the fee that was charged for it, either to the account that pays for the transaction or
 * to the node that submitted it.
 */
interface ChargedOutcome extends Outcome {
  payerFee?: bigint;
  nodeFee?: bigint;
  unknownCode?: number;
}

interface ConsensusFault extends InjectedStatus {
  count?: number;
  /** If set, the injected fault affects only the Ethereum transaction with this hash, which is in lower case. */
  ethereumHash?: string;
  /** If true, the transaction reaches the EVM and halts there with the injected status, instead of failing earlier. */
  ran?: boolean;
}

/** Orders accepted transactions, charges their fees and executes them. */
export class Consensus {
  delayMs = 0;
  /**
   * Simulated congestion multiplies fees and the gas price. `precheck` is the multiplier when a node receives a
   * transaction, and `consensus` is the multiplier when the transaction runs.
   */
  congestion = { precheck: 1n, consensus: 1n };
  /** The number of transactions that have been accepted but are not yet in the ledger. */
  pending = 0;
  readonly faults = new FaultQueue<ConsensusFault>();
  /** The rate limits of the whole network and of each node. Undefined while throttling is disabled. */
  #throttles?: { network: Throttles; byNode: Map<number, Throttles> };

  constructor(
    private readonly ledger: Ledger,
    readonly scheduler: EvmScheduler,
    private readonly nodeCount: number,
  ) {}

  setThrottles(on: boolean): void {
    const { ledger, nodeCount } = this;
    const nodes = Array.from({ length: nodeCount }, (_, index) => FIRST_NODE + index);
    const byNode = new Map(nodes.map((node) => [node, Throttles.atIngest(ledger, nodeCount)]));
    this.#throttles = on ? { network: Throttles.atConsensus(ledger), byNode } : undefined;
  }

  ingestThrottles(node: number): Throttles | undefined {
    return this.#throttles?.byNode.get(node);
  }

  /**
   * Executes a transaction after the consensus delay, and resolves to its record in the ledger. `envelopeAt` supplies
   * the transaction, and is called with the consensus time just before execution.
   */
  async order(envelopeAt: (time: bigint) => Envelope, delayMs = this.delayMs): Promise<Entry> {
    this.pending++;
    try {
      if (delayMs > 0) await new Promise<void>((resolve) => this.ledger.clock.after(delayMs, resolve));
      return await this.scheduler.exclusively((engine) => this.#record(envelopeAt, engine));
    } finally {
      this.pending--;
    }
  }

  async #record(envelopeAt: (time: bigint) => Envelope, engine: Engine): Promise<Entry> {
    const turn = this.ledger.begin();
    const { draft } = turn;
    const envelope = envelopeAt(draft.at);
    const prices = this.ledger.rates.prices(draft.at, { multiplier: this.congestion.consensus });
    const outcome = await this.#chargeAndRun({ ...turn, envelope, prices }, engine);
    const { status, entity, payerFee = 0n, nodeFee = 0n, payerGas = 0n, senderGas = 0n } = outcome;
    const { id, kind, hash, size, node, maxFee, validSeconds, queryPayment = 0n } = envelope;
    const facts = { id, kind, hash, size, node, maxFee, validSeconds, memo: envelope.body.memo ?? '', status, entity };
    const charges = {
      chargedFee: payerFee + nodeFee + payerGas + senderGas,
      payerDebit: payerFee + payerGas + (status === 'SUCCESS' ? queryPayment : 0n),
      reward: payReward(draft, id.payer),
    };
    return this.ledger.commit(
      turn,
      { ...outcome.effects, ...facts, ...charges, unknownCode: outcome.unknownCode },
      outcome.result ?? rejectedResult(envelope, draft),
    );
  }

  async #chargeAndRun(handling: Handling, engine: Engine): Promise<ChargedOutcome> {
    const { draft, envelope, prices } = handling;
    const { id, node } = envelope;
    const fee = feeOf(envelope, prices, draft.state);
    const charge = (account: number, amount: bigint): bigint => {
      const charged = min(amount, draft.get(account).balance);
      draft.move(charged, { from: account, to: FEE_ACCOUNT });
      return charged;
    };

    const dueDiligenceFailure =
      draft.at > expiryOf(envelope) ? 'TRANSACTION_EXPIRED' : checkSolvency(handling, fee.network);
    if (dueDiligenceFailure) return { status: dueDiligenceFailure, nodeFee: charge(node, fee.network) };
    const duplicate = this.ledger.archive.entriesById.has(formatTransactionId(id));
    const refusal = duplicate ? 'DUPLICATE_TRANSACTION' : checkSolvency(handling, fee.total);
    const fault = refusal ? undefined : this.#takeFault(handling);
    const status = refusal ?? (this.#isThrottled(envelope, fault) ? 'THROTTLED_AT_CONSENSUS' : undefined);
    // A transaction that is refused here does not run, but still pays the node's and the network's parts of its fee. As
    // on Hedera, that charge can exceed the transaction's maximum fee.
    if (status) return { status, payerFee: charge(id.payer, fee.nodeAndNetwork) };

    charge(id.payer, fee.total);
    completeHollowPayer(handling);
    const outcome = await this.#run(handling, engine, fault);
    if (outcome.status !== 'SUCCESS') this.ingestThrottles(node)?.reclaimCreations(envelope);
    const unknownCode = outcome.status === 'UNKNOWN' ? fault?.unknownCode : undefined;
    return { ...outcome, unknownCode, payerFee: refundIfFree(handling, outcome, fee) };
  }

  #takeFault({ envelope, draft }: Handling): ConsensusFault | undefined {
    if (envelope.kind !== 'ETHEREUMTRANSACTION') return undefined;
    return this.faults.take(({ ethereumHash }) => !ethereumHash || ethereumHash === ethereumOf(envelope, draft)?.hash);
  }

  /**
   * Returns whether the network's rate limit rejects the transaction at consensus. A failure that a test has injected
   * for the transaction takes precedence over the real rate limit.
   */
  #isThrottled(envelope: Envelope, fault?: ConsensusFault): boolean {
    if (fault) return !fault.ran && fault.status === 'THROTTLED_AT_CONSENSUS';
    return this.#throttles?.network.admit(envelope) === false;
  }

  async #run(handling: Handling, engine: Engine, fault?: ConsensusFault): Promise<Outcome> {
    const { draft, envelope } = handling;
    const gasExhausted = fault?.status === 'CONSENSUS_GAS_EXHAUSTED' && !fault.ran;
    if (fault && !fault.ran && !gasExhausted) {
      const result = rejectedResult(envelope, draft);
      // Mark a WRONG_NONCE result as unlisted, because the mirror node leaves those out of its lists of contract
      // results.
      return { status: fault.status, result: result && { ...result, listed: fault.status !== 'WRONG_NONCE' } };
    }
    const haltWith = fault?.ran && fault.status !== 'SUCCESS' ? fault.status : undefined;
    const mark = draft.mark();
    try {
      const { chainId, prague, type4 } = this.ledger;
      const network = { chainId, prague, type4, engine, gasExhausted, haltWith };
      if (envelope.kind === 'ETHEREUMTRANSACTION') return await runEthereum(handling, network);
      if (envelope.body.contractCall ?? envelope.body.contractCreateInstance)
        return await runContract(handling, network);
      const outcome = runNative(handling);
      if (outcome.status !== 'SUCCESS') draft.rollBack(mark);
      return outcome;
    } catch (error) {
      // As on a real node, an unexpected exception fails only this transaction.
      process.emitWarning(error instanceof Error ? error : String(error));
      draft.rollBack(mark);
      return { status: 'FAIL_INVALID' };
    }
  }
}

function runNative(handling: Handling): Outcome {
  const rule = typeOf(handling.envelope)?.rule;
  return rule ? runOperation(handling, rule) : { status: 'NOT_SUPPORTED' };
}

function checkSolvency({ draft, envelope }: Handling, amount: bigint): Status | undefined {
  if (envelope.maxFee < amount) return 'INSUFFICIENT_TX_FEE';
  return draft.get(envelope.id.payer).balance < amount ? 'INSUFFICIENT_PAYER_BALANCE' : undefined;
}

function completeHollowPayer({ draft, envelope }: Handling): void {
  const payer = draft.get(envelope.id.payer);
  if (!payer.key) draft.update(payer.num, { key: envelope.signatures.keyOf(payer) });
}

/** Refunds the fee of a successful Ethereum transaction. Returns the part of the fee that remains charged. */
function refundIfFree({ draft, envelope }: Handling, { status, result }: Outcome, fee: Fee): bigint {
  if (envelope.kind !== 'ETHEREUMTRANSACTION' || status !== 'SUCCESS' || !result?.run) return fee.total;
  draft.move(fee.total, { from: FEE_ACCOUNT, to: envelope.id.payer });
  return 0n;
}

function payReward(draft: Draft, account: number): bigint | undefined {
  const reward = draft.state.pendingRewards.get(account);
  draft.state.pendingRewards.delete(account);
  if (reward) draft.move(reward, { from: REWARD_ACCOUNT, to: account });
  return reward;
}
