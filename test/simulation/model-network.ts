import { FEE_ACCOUNT, ModelMirror, nanos } from './model-mirror.js';
import { GAS_LIMIT, SIGNED } from './scenario.js';
import { sleep, START_MS } from './virtual-time.js';

export const PAYER = '0.0.1001';
export const NODES = ['0.0.3', '0.0.4', '0.0.5'];
/** The relay's name for a status of a later Hedera release. */
const UNKNOWN_STATUS = 'STATUS_9999';
const GAS_USED = 180_000n;
/** In tinycents. A large Ethereum transaction costs more, but never goes inline here. */
const FEES = { EthereumTransaction: 1_000_000n, FileDeleteTransaction: 70_000_000n };
const NAMES = {
  EthereumTransaction: 'ETHEREUMTRANSACTION',
  FileCreateTransaction: 'FILECREATE',
  FileAppendTransaction: 'FILEAPPEND',
  FileDeleteTransaction: 'FILEDELETE',
};
const bySignature = new Map(SIGNED.flat(3).map((transaction) => [transaction.raw.slice(-64), transaction]));
const startMsOf = (id) => Number(id.split('-')[1]) * 1000 + Number(id.split('-')[2]) / 1e6;

/** Hedera, reduced to what the send path can get wrong. It shares no code with the relay. */
export class ModelNetwork {
  /** Everything that reached consensus, oldest first. */
  records = [];
  /** Faults that strike the next submissions, one each. */
  faults = [];
  files = new Map();
  /** By node: until when it refuses everything, and until when it says OK to everything and loses it. */
  startingUntilMs = new Map();
  lossyUntilMs = new Map();
  /** Until then the payer can cover a fee at consensus, but no sponsored gas, and nodes refuse its transactions. */
  dryUntilMs = 0;
  /** By transaction id: the nodes that have accepted it. */
  #taken = new Map();
  #rates = [{ knownAtMs: START_MS - 1e6, current: 120n, next: 120n, switchAtMs: START_MS + 3_000_000 }];

  constructor(clock, scenario) {
    this.clock = clock;
    this.consensusMs = scenario.consensusMs;
    this.mirror = new ModelMirror(this, scenario);
  }

  /** Raises prices by 6%, at once or as the published next rate. */
  raisePrice(afterMs) {
    const nowMs = this.clock.now();
    const current = this.#rateAt(nowMs);
    const next = current > 113n ? 113n : current;
    const switchAtMs = Math.ceil((nowMs + afterMs) / 1000) * 1000;
    this.#rates.push({ knownAtMs: nowMs, current: afterMs ? current : next, next, switchAtMs });
  }

  gasPriceAt = (ms) => 8520n / this.#rateAt(ms);
  publishedRates = (ms) => this.#rates.findLast(({ knownAtMs }) => knownAtMs <= ms) ?? this.#rates[0];
  nonceAt = (sender, ms = Infinity) => this.#runs(ms).filter((run) => run.transaction.sender === sender).length;
  runOf = (hash) => this.#runs().find(({ transaction }) => transaction.hash === hash);

  /** Runs a transaction that another relay pays for. */
  submitElsewhere(transaction) {
    const transactionId = `0.0.2002-${Math.floor(this.clock.now() / 1000) - 5}-${this.records.length}`;
    const body = { operation: 'EthereumTransaction', maxAllowanceTinybars: 10n ** 9n };
    this.#decide({ transactionId, node: '0.0.9', maxFeeTinybars: 10n ** 9n, body }, { transaction });
  }

  /** Returns the precheck status, or undefined if no answer comes. */
  async submit(submission) {
    const { transactionId: id, node, body } = submission;
    const nowMs = this.clock.now();
    if (this.startingUntilMs.get(node) > nowMs) return 'WAITING_FOR_LEDGER_ID';
    if (startMsOf(id) + 20_000 < nowMs) return 'TRANSACTION_EXPIRED';
    if (startMsOf(id) > nowMs) return 'INVALID_TRANSACTION_START';
    const nodes = this.#taken.get(id) ?? new Set();
    if (nodes.has(node) || this.records.some((record) => record.id === id)) return 'DUPLICATE_TRANSACTION';
    if (this.dryUntilMs > nowMs) return 'INSUFFICIENT_PAYER_BALANCE';
    const fault = this.faults.shift();
    if (fault === 'busy') return 'BUSY';
    if (fault === 'unknown precheck') return UNKNOWN_STATUS;
    if (fault === 'lost request') return sleep(200);

    this.#taken.set(id, nodes.add(node));
    const transaction = body.bytes && bySignature.get(Buffer.from(body.bytes.subarray(-32)).toString('hex'));
    const delayMs = this.consensusMs + (fault === 'reordered' ? 700 : 0);
    const isLost = fault === 'lost by node' || this.lossyUntilMs.get(node) > nowMs;
    if (!isLost) setTimeout(() => this.#decide(submission, { transaction, fault }), delayMs);
    return fault === 'lost answer' ? sleep(200) : 'OK';
  }

  receipt(id, node) {
    const record = this.records.find((each) => each.id === id);
    if (record) return { status: record.status, fileId: record.fileId };
    return this.#taken.get(id)?.has(node) ? 'pending' : undefined;
  }

  #runs = (ms = Infinity) => this.records.filter(({ ran, atMs }) => ran && atMs <= ms);
  #rateAt(ms) {
    const { current, next, switchAtMs } = this.publishedRates(ms);
    return ms < switchAtMs ? current : next;
  }

  #decide({ transactionId: id, node, maxFeeTinybars, body }, { transaction, fault }) {
    const atMs = this.clock.now();
    const { operation, contents = [], fileId, callDataFileId } = body;
    const tinycents = FEES[operation] ?? 500_000_000n + BigInt(Math.max(0, contents.length - 1000)) * 1_000_000n;
    const fee = (tinycents * 10n) / this.#rateAt(atMs);
    const record = { id, atMs, transaction, status: 'SUCCESS', debit: fee, ours: id.startsWith(PAYER) };
    let gas = 0n;
    if (this.records.some((other) => other.id === id)) record.status = 'DUPLICATE_TRANSACTION';
    else if (fault === 'throttled') record.status = 'THROTTLED_AT_CONSENSUS';
    else if (fault === 'unknown rejection') record.status = UNKNOWN_STATUS;
    else if (fee > maxFeeTinybars) throw new Error('The maximum fee lacks its margin');
    else if (operation === 'FileDeleteTransaction') this.files.delete(fileId);
    else if (!transaction) {
      record.fileId = fileId ?? `0.0.${5000 + this.records.length}`;
      this.files.set(record.fileId, (this.files.get(record.fileId) ?? 0) + contents.length);
    } else {
      const price = this.gasPriceAt(atMs);
      const subsidy = price > transaction.offer ? GAS_LIMIT * (price - transaction.offer) : 0n;
      // With the wrong call data, the signature recovers to another sender.
      if (callDataFileId && this.files.get(callDataFileId) !== transaction.characters)
        record.status = 'INVALID_ACCOUNT_ID';
      else if (transaction.nonce !== this.nonceAt(transaction.sender)) record.status = 'WRONG_NONCE';
      else if (subsidy > body.maxAllowanceTinybars) record.status = 'INSUFFICIENT_TX_FEE';
      else if (subsidy > 0n && record.ours && this.dryUntilMs > atMs) record.status = 'INSUFFICIENT_PAYER_BALANCE';
      else {
        const refund = (GAS_LIMIT - GAS_USED) * price;
        Object.assign(record, { ran: true, debit: subsidy > refund ? subsidy - refund : 0n });
        gas = GAS_USED * price;
        // Only a success has its fee refunded.
        if (fault === 'unknown failure in the EVM')
          Object.assign(record, { status: UNKNOWN_STATUS, debit: record.debit + fee });
      }
    }

    // The mirror has no name for a status that is newer than the mirror.
    const result = record.status === UNKNOWN_STATUS ? 'UNKNOWN' : record.status;
    const chargedFee = gas + (record.status === 'SUCCESS' && transaction ? 0n : fee);
    record.entry = {
      transaction_id: id,
      name: NAMES[operation],
      result,
      nonce: 0,
      node,
      entity_id: record.fileId,
      consensus_timestamp: nanos(atMs) + BigInt(this.records.length + 1),
      charged_tx_fee: chargedFee,
      staking_reward_transfers: [],
      transfers: [
        { account: FEE_ACCOUNT, amount: chargedFee },
        { account: id.split('-')[0], amount: -record.debit },
      ],
    };
    if (transaction && record.status !== 'DUPLICATE_TRANSACTION') {
      const { hash, sender: from, nonce, offer } = transaction;
      const terms = { type: 2, gas_limit: GAS_LIMIT, max_fee_per_gas: offer * 10n ** 10n, gas_used: gas && GAS_USED };
      record.result = { id, hash, from, nonce: BigInt(nonce), result, ...terms };
    }
    this.records.push(record);
  }
}
