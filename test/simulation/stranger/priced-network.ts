import { computeAddress, getBytes, hexlify } from 'ethers';
import secp256k1 from 'secp256k1';
import { sign } from '../../support/wallet.js';
import { FEE_ACCOUNT, ModelMirror, nanos } from '../model-mirror.js';
import { START_MS } from '../virtual-time.js';

/** Hedera's prices in tinybar, at 12 cents for one HBAR. */
export const BASE_FEE = 83_333n;
const BYTE_FEE = 8333n;
const FILE_FEE = 41_666_666n;
const FILE_DELETE_FEE = 5_833_333n;
const GAS_PRICE = 71n;
export const TRANSFER_GAS_COST = 21_000n * GAS_PRICE;
/** A Hedera transaction adds about this many bytes to its payload. The base fee covers 1,350 bytes in all. */
const ENVELOPE_BYTES = 200;

const NAMES = {
  EthereumTransaction: 'ETHEREUMTRANSACTION',
  FileCreateTransaction: 'FILECREATE',
  FileAppendTransaction: 'FILEAPPEND',
  FileDeleteTransaction: 'FILEDELETE',
};
const RATES = { knownAtMs: START_MS - 1e6, current: 120n, next: 120n, switchAtMs: START_MS + 1e9 };

/** Signing large transactions takes most of a run's time, so all runs share the results. */
const signed = new Map();

export function accountFor(number) {
  const privateKey = `0x11${String(number).padStart(62, '0')}`;
  const publicKey = hexlify(secp256k1.publicKeyCreate(getBytes(privateKey), false));
  return { privateKey, address: computeAddress(publicKey).toLowerCase(), calls: 0, balanceMoves: 0 };
}

function feeOf({ operation, bytes, contents }) {
  if (operation === 'FileDeleteTransaction') return FILE_DELETE_FEE;
  const size = (bytes ?? contents).length;
  const forSize = BigInt(Math.max(0, size + ENVELOPE_BYTES - 1350)) * BYTE_FEE;
  return forSize + (contents ? FILE_FEE + BigInt(Math.max(0, size - 1000)) * BASE_FEE : BASE_FEE);
}

/**
 * A Hedera without faults, which has any number of accounts and charges both the operator and the senders as the real
 * one does. It shares no code with the relay.
 */
export class PricedNetwork {
  /** Everything that reached consensus, oldest first. */
  records = [];
  #bySignature = new Map();
  #pendingIds = new Set();
  /** By address: the times at which its whole balance was moved away, or back. */
  #balanceMoves = new Map();

  constructor(clock, scenario) {
    this.clock = clock;
    this.consensusMs = scenario.consensusMs;
    this.mirror = new ModelMirror(this, scenario);
    const { account } = this.mirror.routes;
    this.mirror.routes.account = async (name) => {
      const found = await account(name);
      const isEmpty = this.#isEmpty(name, this.mirror.shownToMs('accounts'));
      return isEmpty ? { ...found, balance: { ...found.balance, balance: 0n } } : found;
    };
  }

  publishedRates = () => RATES;
  nonceAt = (sender, ms = Infinity) =>
    this.records.filter(({ ran, atMs, transaction }) => ran && atMs <= ms && transaction.sender === sender).length;
  hasRun = ({ hash }) => this.records.some(({ ran, transaction }) => ran && transaction.hash === hash);

  /**
   * Signs a call with `size` zero bytes of call data. The call fails in the EVM if `reverts` is set. `throttles` lists
   * the statuses with which the network turns down its first attempts.
   */
  sign(account, { nonce, size = 0, reverts = false, throttles = [] }) {
    const gasLimit = 21_000n + 4n * BigInt(size);
    // Each of an account's calls has another recipient, so that two calls with one nonce have different hashes.
    const to = `0x44${String(account.calls++).padStart(38, '0')}`;
    const key = [account.address, nonce, to, size].join();
    if (!signed.has(key)) signed.set(key, sign(account, { nonce, to, gasLimit, data: `0x${'00'.repeat(size)}` }));
    const { raw, hash } = signed.get(key);
    const transaction = { raw, hash, sender: account.address, nonce, size, gasLimit, reverts, throttles };
    this.#bySignature.set(raw.slice(-64), transaction);
    return transaction;
  }

  /** Moves the account's whole balance away, or back, with a transfer that does not use its nonce. */
  moveBalance(address, { isEmpty }) {
    this.#balanceMoves.set(address, [...(this.#balanceMoves.get(address) ?? []), { atMs: this.clock.now(), isEmpty }]);
  }

  /** Runs a transaction at once, at another relay's expense. */
  submitElsewhere(transaction) {
    const transactionId = `0.0.2002-${Math.floor(this.clock.now() / 1000) - 5}-${this.records.length}`;
    const body = { operation: 'EthereumTransaction', bytes: Buffer.from(transaction.raw.slice(2), 'hex') };
    this.#decide({ transactionId, node: '0.0.9', body }, { ours: false });
  }

  async submit(submission) {
    this.#pendingIds.add(submission.transactionId);
    setTimeout(() => this.#decide(submission, { ours: true }), this.consensusMs);
    return 'OK';
  }

  receipt(id) {
    const record = this.records.find((each) => each.id === id);
    if (record) return { status: record.status, fileId: record.fileId };
    return this.#pendingIds.has(id) ? 'pending' : undefined;
  }

  #isEmpty = (address, ms = Infinity) => this.#balanceMoves.get(address)?.findLast(({ atMs }) => atMs < ms)?.isEmpty;

  #statusOf({ sender, nonce, reverts, throttles }) {
    if (throttles.length > 0) return throttles.shift();
    if (nonce !== this.nonceAt(sender)) return 'WRONG_NONCE';
    if (this.#isEmpty(sender)) return 'INSUFFICIENT_PAYER_BALANCE';
    return reverts ? 'CONTRACT_REVERT_EXECUTED' : 'SUCCESS';
  }

  #decide({ transactionId: id, node, body }, { ours }) {
    const atMs = this.clock.now();
    const transaction = body.bytes && this.#bySignature.get(Buffer.from(body.bytes.subarray(-32)).toString('hex'));
    const status = transaction ? this.#statusOf(transaction) : 'SUCCESS';
    const ran = transaction !== undefined && ['SUCCESS', 'CONTRACT_REVERT_EXECUTED'].includes(status);
    const gasCost = (transaction?.gasLimit ?? 0n) * GAS_PRICE;
    const senderPaid = ran ? gasCost : 0n;
    const abortCharge = status === 'CONSENSUS_GAS_EXHAUSTED' ? gasCost : 0n;
    const debit = ran && status === 'SUCCESS' ? 0n : feeOf(body) + abortCharge;
    const fileId = body.contents && (body.fileId ?? `0.0.${5000 + this.records.length}`);

    const entry = {
      transaction_id: id,
      name: NAMES[body.operation],
      result: status,
      nonce: 0,
      node,
      entity_id: fileId,
      consensus_timestamp: nanos(atMs) + BigInt(this.records.length + 1),
      charged_tx_fee: debit + senderPaid,
      staking_reward_transfers: [],
      transfers: [
        { account: FEE_ACCOUNT, amount: debit + senderPaid },
        { account: id.split('-')[0], amount: -debit },
      ],
    };
    const result = transaction && {
      id,
      hash: transaction.hash,
      from: transaction.sender,
      nonce: BigInt(transaction.nonce),
      result: status,
      gas_used: senderPaid / GAS_PRICE,
    };
    this.records.push({
      id,
      atMs,
      ours,
      transaction,
      status,
      ran,
      debit,
      abortCharge,
      senderPaid,
      fileId,
      entry,
      result,
    });
  }
}
