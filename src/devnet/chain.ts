import { randomBytes } from 'node:crypto';
import { decodeEthereum } from '../engine/ethereum/ethereum-transaction.js';
import { entityId, formatTimestamp, fromHex, hex, longZero, parseEntityRef } from '../engine/formats/encoding.js';
import { identityOf } from '../engine/formats/keys.js';
import { isAssociated, relate } from '../engine/operations/associations.js';
import { addToRelation } from '../engine/operations/balances.js';
import { createToken } from '../engine/operations/create-token.js';
import { Operation } from '../engine/operations/operation.js';
import { syntheticLogs } from '../engine/operations/token-logs.js';
import { ALL_FILES } from '../engine/state/file.js';
import { END_OF_TIME } from '../engine/state/history.js';
import type { Account } from '../engine/state/account.js';
import { FIRST_NODE, TREASURY } from '../engine/state/state.js';
import { tokenKey } from '../engine/state/token-tables.js';
import type { Consensus } from './consensus/consensus.js';
import { directEnvelope } from './consensus/direct-envelope.js';
import { placeholder } from './consensus/services/ethereum-service.js';
import type {
  ChainControls,
  ConsensusFaultOptions,
  ConsensusRecord,
  DevnetAccount,
  NewAccount,
  TokenTransfer,
} from './controls/chain-controls.js';
import { parseInjectedStatus, parseStatus } from './injected-status.js';
import { DEFAULT_BALANCE, openAccount } from './ledger/genesis.js';
import type { Ledger } from './ledger/ledger.js';
import { type Entry, formatTransactionId } from './ledger/records.js';

const TRUSTED = { payer: TREASURY, meets: () => true };

/**
 * Implements `devnet.controls.chain`, through which tests read the ledger, set up state and make transactions fail at
 * consensus.
 */
export class Chain implements ChainControls {
  constructor(
    private readonly ledger: Ledger,
    private readonly consensus: Consensus,
  ) {}

  balanceOf(account: string): bigint {
    return this.#find(account)?.balance ?? 0n;
  }

  nonceOf(account: string): bigint {
    return this.#find(account)?.nonce ?? 0n;
  }

  records(): ConsensusRecord[] {
    return this.ledger.archive.entries.filter(({ payerDebit }) => payerDebit !== undefined).map(summarize);
  }

  liveFiles(): string[] {
    const files = this.ledger.state.tables.rows(ALL_FILES, END_OF_TIME);
    return files.filter(({ deleted }) => !deleted).map(({ num }) => entityId(num));
  }

  gasPriceTinybars(): bigint {
    return this.ledger.rates.prices(this.ledger.clock.nanos(), { knownAt: END_OF_TIME }).gas;
  }

  createAccount(account?: NewAccount & { evmAddress?: undefined }): DevnetAccount;
  createAccount(account: NewAccount): Omit<DevnetAccount, 'privateKey'>;
  createAccount(account: NewAccount = {}): Omit<DevnetAccount, 'privateKey'> & Partial<DevnetAccount> {
    const { evmAddress, balanceTinybars: balance = DEFAULT_BALANCE, receiverSigRequired = false } = account;
    const keyText = account.privateKey ?? (evmAddress === undefined ? randomKey() : undefined);
    const identity = keyText === undefined ? undefined : identityOf(keyText);
    const address = parseEntityRef(evmAddress ?? identity?.address ?? '');
    if (typeof address !== 'string') throw new RangeError(`${evmAddress ?? ''} cannot be an alias`);
    if (this.#find(address)) throw new RangeError(`${address} already has an account`);
    if (balance < 0n || balance > this.#get(entityId(TREASURY)).balance) {
      throw new RangeError(`The treasury cannot give ${balance} tinybar`);
    }
    const { num } = openAccount(this.ledger, { address, key: identity?.key, balance, receiverSigRequired });
    return { accountId: entityId(num), address, ...(keyText !== undefined && { privateKey: hex(fromHex(keyText)) }) };
  }

  changeKey(account: string, privateKey: string = randomKey()): void {
    const [{ num }, { key }] = [this.#get(account), identityOf(privateKey)];
    const turn = this.ledger.begin();
    turn.draft.update(num, { key });
    this.ledger.commit(turn, this.ledger.setUpFacts(turn, 'CRYPTOUPDATEACCOUNT', num));
  }

  grantStakingReward(account: string, tinybars: bigint): void {
    const { num } = this.#get(account);
    const { pendingRewards } = this.ledger.state;
    pendingRewards.set(num, (pendingRewards.get(num) ?? 0n) + tinybars);
  }

  transferToken({
    tokenId,
    amount,
    listed = false,
    ...parties
  }: TokenTransfer): ReturnType<ChainControls['transferToken']> {
    const { ledger } = this;
    const [from, to] = [this.#get(parties.from), this.#get(parties.to)];
    const token = tokenId === undefined ? this.#createToken() : Number(parseEntityRef(tokenId));
    const turn = ledger.begin();
    const { draft } = turn;
    const definition = draft.row(tokenKey(token));
    if (!definition) throw new RangeError(`The devnet has no token ${tokenId ?? ''}`);
    const op = new Operation(draft, TRUSTED);
    for (const { num } of [from, to]) if (!isAssociated(op, num, token)) relate(op, num, definition);
    addToRelation(op, op.relation(to.num, token), amount);
    op.updateToken(token, { supply: definition.supply + amount });
    const adjustments = [
      { token, account: from.num, amount: -amount },
      { token, account: to.num, amount },
    ];
    const facts = { ...ledger.setUpFacts(turn, 'CRYPTOTRANSFER'), adjustments };
    const hash = hex(facts.hash.subarray(0, 32));
    ledger.commit(turn, facts, {
      hash,
      from: from.num,
      contract: token,
      logs: syntheticLogs(draft, facts),
      indexed: true,
      listed,
    });
    return { tokenId: entityId(token), tokenAddress: longZero(token), hash };
  }

  setConsensusDelay(ms: number): void {
    this.consensus.delayMs = ms;
  }

  setExchangeRate(centsPerHbar: number, { afterMs }: { afterMs?: number } = {}): void {
    if (!(centsPerHbar >= 0.0001 && centsPerHbar <= 70_000))
      throw new RangeError(`HBAR cannot cost ${centsPerHbar} cents`);
    const { blocks, clock, rates } = this.ledger;
    rates.publish(
      blocks.stamp().to,
      centsPerHbar,
      afterMs === undefined ? 0 : Math.ceil((clock.now() + afterMs) / 1000),
    );
    blocks.settle();
  }

  setCongestionMultiplier(multiplier: number, { at }: { at?: 'consensus' } = {}): void {
    if (!Number.isInteger(multiplier) || multiplier < 1)
      throw new RangeError('The congestion multiplier must be a whole number of at least 1');
    this.consensus.congestion = {
      precheck: at === 'consensus' ? 1n : BigInt(multiplier),
      consensus: BigInt(multiplier),
    };
  }

  setThrottles(on: boolean): void {
    this.consensus.setThrottles(on);
  }

  failAtConsensus(status: string | number, count?: number, { ethereumHash, ran }: ConsensusFaultOptions = {}): void {
    this.consensus.faults.add({
      ...parseInjectedStatus(status),
      count,
      ethereumHash: ethereumHash?.toLowerCase(),
      ran,
    });
  }

  clearFaults(): void {
    this.consensus.faults.clear();
  }

  holdBlocks(): void {
    this.ledger.blocks.held = true;
  }

  cutBlock(): number {
    const { number } = this.ledger.blocks.cut();
    this.ledger.blocks.lastActive = number;
    return number;
  }

  releaseBlocks(): void {
    this.ledger.blocks.release();
  }

  async submitEthereum(
    signed: string | Uint8Array,
    { payer = entityId(TREASURY), maxGasAllowanceTinybars = 0n } = {},
  ): Promise<ConsensusRecord> {
    const ethereumData = new Uint8Array(typeof signed === 'string' ? fromHex(signed) : signed);
    const envelopeAt = directEnvelope(ethereumData, { payer: this.#get(payer).num, maxGasAllowanceTinybars });
    return summarize(await this.consensus.order(envelopeAt, 0));
  }

  duplicateRecord(
    hashOrSigned: string,
    { status = 'INSUFFICIENT_PAYER_BALANCE', indexed = false } = {},
  ): ConsensusRecord {
    const { ledger } = this;
    const known = ledger.archive.resultsByHash.get(hashOrSigned.toLowerCase())?.[0]?.ethereum;
    const ethereum = known ?? decodeEthereum(new Uint8Array(fromHex(hashOrSigned)));
    if (!ethereum) throw new RangeError('Expected the hash of a recorded Ethereum transaction, or signed bytes');
    const failure = { status: parseStatus(status), node: FIRST_NODE, payerDebit: 0n };
    const turn = ledger.begin();
    const facts = { ...ledger.setUpFacts(turn, 'ETHEREUMTRANSACTION'), ...failure };
    return summarize(ledger.commit(turn, facts, { ...placeholder(ethereum, TREASURY, turn.draft), indexed }));
  }

  #createToken(): number {
    const turn = this.ledger.begin();
    const op = new Operation(turn.draft, TRUSTED);
    const supply = { initialSupply: 0n, maxSupply: 0n, finite: false, treasury: TREASURY };
    createToken(op, {
      name: 'Devnet token',
      symbol: 'DEV',
      decimals: 6,
      isNft: false,
      freezeDefault: false,
      fees: [],
      ...supply,
    });
    const { entity = -1 } = op.effects;
    this.ledger.commit(turn, this.ledger.setUpFacts(turn, 'TOKENCREATION', entity));
    return entity;
  }

  #find(account: string): Account | undefined {
    const ref = parseEntityRef(account);
    if (ref === undefined) throw new RangeError(`${account} is neither an account id nor an address`);
    return this.ledger.state.account(ref);
  }

  #get(account: string): Account {
    const found = this.#find(account);
    if (!found) throw new RangeError(`The devnet has no account ${account}`);
    return found;
  }
}

function randomKey(): string {
  return hex(randomBytes(32));
}

function summarize({
  id,
  node = FIRST_NODE,
  kind,
  status,
  unknownCode,
  payerDebit = 0n,
  result,
  timestamp,
  block,
}: Entry): ConsensusRecord {
  return {
    transactionId: formatTransactionId(id),
    node: entityId(node),
    kind,
    status: String(unknownCode ?? status),
    payer: entityId(id.payer),
    payerDebitTinybars: payerDebit,
    ...(result && { ethereumHash: result.hash }),
    consensusTimestamp: formatTimestamp(timestamp),
    blockNumber: block.number,
  };
}
