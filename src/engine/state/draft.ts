import type { Child, Transfer } from '../effects.js';
import type { SlotUse } from '../execution.js';
import { type EntityRef, longZero, word } from '../formats/encoding.js';
import { getOrAdd } from './history.js';
import { type Account, aliasesOf, canonicalAlias } from './account.js';
import { FEE_ACCOUNT, type State } from './state.js';
import type { RowKey, Rows, RowWrite } from './rows.js';

const ZERO_WORD = word(0n);

const nameOf = ({ table, group, id }: RowKey): string => `${table} ${group} ${id}`;

/**
 * The uncommitted changes of one transaction, on top of the state at consensus time `at`. `mark` records a point to
 * which the changes can be rolled back. A simulation uses a draft that is never committed.
 */
export class Draft {
  /** Hedera records each call to a system contract as a child transaction. These are the records made so far. */
  readonly children: Child[] = [];
  /**
   * The total of the fees from `collectFee`. A rollback does not reduce it: Hedera's record of a successful transaction
   * reports such a fee even if a reverted call got the HBAR back.
   */
  collectedFees = 0n;
  readonly #rows = new Map<string, RowWrite>();
  readonly #accounts = new Map<number, Account>();
  readonly #childrenAtCreation = new Map<number, number>();
  readonly #aliases = new Map<string, number>();
  readonly #slots = new Map<string, SlotUse>();
  readonly #emptied = new Set<number>();
  readonly #undo: (() => void)[] = [];
  #nextNum: number;

  constructor(
    readonly state: State,
    readonly at: bigint,
  ) {
    this.#nextNum = state.nextNum;
  }

  /** Looks up an account or a contract. A deleted account is found by its number, but not by alias. */
  find(ref: EntityRef): Account | undefined {
    if (typeof ref === 'number') return this.#accounts.get(ref) ?? this.state.account(ref, this.at);
    const num = this.#aliases.get(canonicalAlias(ref)) ?? this.state.account(ref, this.at)?.num;
    const account = num === undefined ? undefined : this.find(num);
    return account?.deleted ? undefined : account;
  }

  get(ref: EntityRef): Account {
    const account = this.find(ref);
    if (!account) throw new Error(`There is no account ${ref}`);
    return account;
  }

  /**
   * Allocates the number of a new account, contract, token or file. A rollback does not free the number, so that a
   * trace never shows two different things under one number.
   */
  takeNum(): number {
    // Skip numbers that are in use. A developer's edit or a state override can create an account at an unallocated
    // number.
    while (this.find(this.#nextNum)) this.#nextNum++;
    return this.#nextNum++;
  }

  create(fields: Partial<Account>): Account {
    const num = fields.num ?? this.takeNum();
    const address = fields.address ?? longZero(num);
    const blank = { createdAt: this.at, balance: 0n, nonce: 0n, receiverSigRequired: false, memo: '' };
    const account = { ...blank, ...fields, num, address };
    this.#put(this.#accounts, num, account);
    this.#childrenAtCreation.set(num, this.children.length);
    for (const alias of aliasesOf(account)) this.#put(this.#aliases, alias, num);
    return account;
  }

  createHollow(address: string): Account {
    return this.create({ address });
  }

  update(num: number, fields: Partial<Account>): void {
    this.#put(this.#accounts, num, { ...this.get(num), ...fields });
  }

  credit(num: number, amount: bigint): void {
    if (amount !== 0n) this.update(num, { balance: this.get(num).balance + amount });
  }

  move(amount: bigint, { from, to }: { from: number; to: number }): void {
    this.credit(from, -amount);
    this.credit(to, amount);
  }

  /** Takes a fee from the caller of a system contract. The fee appears in the transaction's own record. */
  collectFee(amount: bigint, from: number): void {
    this.move(amount, { from, to: FEE_ACCOUNT });
    this.collectedFees += amount;
  }

  row<T extends keyof Rows>(key: RowKey<T>): Rows[T] | undefined {
    const written = this.#rows.get(nameOf(key));
    return written ? ((written.row ?? undefined) as Rows[T] | undefined) : this.state.tables.row(key, this.at);
  }

  /** Writes a row. Pass `null` to delete the row. */
  put<T extends keyof Rows>(key: RowKey<T>, row: Rows[T] | null): void {
    this.#put(this.#rows, nameOf(key), { ...key, row });
  }

  rows<T extends keyof Rows>(table: T, group: number): Rows[T][] {
    const rows = this.state.tables.group(table, group, this.at);
    for (const write of this.#rows.values()) {
      if (write.table !== table || write.group !== group) continue;
      if (write.row) rows.set(write.id, write.row as Rows[T]);
      else rows.delete(write.id);
    }
    return [...rows.values()];
  }

  /**
   * Records a child transaction, such as a call to a system contract. If the call is later rolled back, the record
   * stays, but no longer lists any state changes, and a `SUCCESS` status becomes `REVERTED_SUCCESS`.
   */
  addChild(child: Child): void {
    const index = this.children.push(child) - 1;
    const status = child.status === 'SUCCESS' ? 'REVERTED_SUCCESS' : child.status;
    this.#undo.push(
      () => (this.children[index] = { kind: child.kind, status, nonceOffset: child.nonceOffset, call: child.call }),
    );
  }

  /**
   * Returns a storage slot's original value, and any uncommitted write to it. From then on the slot is listed in
   * `slotsUsed`, even if the call that accessed it reverts.
   */
  slot(contract: number, slot: string): SlotUse {
    return getOrAdd(this.#slots, `${contract}${slot}`, () => {
      const stored = this.#emptied.has(contract) ? undefined : this.state.slot(contract, slot, this.at);
      return { contract, slot, read: stored ?? ZERO_WORD };
    });
  }

  /**
   * Makes all of a contract's storage read as zero. Only for simulations, and must be called before any slot is read.
   */
  emptyStorage(contract: number): void {
    this.#emptied.add(contract);
  }

  write(use: SlotUse, value: string | undefined): void {
    const before = use.written;
    this.#undo.push(() => (use.written = before));
    use.written = value;
  }

  slotsUsed(): SlotUse[] {
    return [...this.#slots.values()];
  }

  mark(): number {
    return this.#undo.length;
  }

  rollBack(mark: number): void {
    while (this.#undo.length > mark) this.#undo.pop()?.();
  }

  created(): Account[] {
    return [...this.#accounts.values()].filter(({ num }) => !this.state.account(num, this.at));
  }

  /**
   * Returns the length that `children` had when this draft created account `num`. This places the creation in order
   * among the calls to system contracts.
   */
  childrenBefore(num: number): number {
    return this.#childrenAtCreation.get(num) ?? 0;
  }

  /** Returns the accounts that had no key before (hollow accounts), and that now have a key or have become contracts. */
  completed(): Account[] {
    return [...this.#accounts.values()].filter(({ num, key, contract }) => {
      const before = (key ?? contract) && this.state.account(num, this.at);
      return before && !before.key && !before.contract;
    });
  }

  /** Writes the uncommitted changes to the state, and returns each account's net change in HBAR balance. */
  commit(): Transfer[] {
    const { state, at } = this;
    const transfers = [];
    for (const account of [...this.#accounts.values()].sort((a, b) => a.num - b.num)) {
      const amount = account.balance - (state.account(account.num)?.balance ?? 0n);
      if (amount !== 0n) transfers.push({ account: account.num, amount });
      state.write({ at, account });
    }
    for (const { contract, slot, read, written = read } of this.#slots.values()) {
      if (written !== read) state.write({ at, contract, slot, value: written });
    }
    for (const write of this.#rows.values()) state.write({ at, ...write });
    state.nextNum = this.#nextNum;
    return transfers;
  }

  #put<K, V>(map: Map<K, V>, key: K, value: V): void {
    const before = map.get(key);
    this.#undo.push(() => (before === undefined ? map.delete(key) : map.set(key, before)));
    map.set(key, value);
  }
}
