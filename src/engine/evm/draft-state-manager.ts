import type { AccountFields, StateManagerInterface } from '@ethereumjs/common';
import { type Account as EvmAccount, type Address, bytesToBigInt, createAccount, unpadBytes } from '@ethereumjs/util';
import { keccak_256 } from '@noble/hashes/sha3.js';
import type { SlotUse } from '../execution.js';
import { type EntityRef, fromHex, hex, isLongZero, refOfAddress, word } from '../formats/encoding.js';
import type { Draft } from '../state/draft.js';
import { type Account, isDeleted } from '../state/account.js';
import { NotLoaded, whenLoaded } from '../state/state-source.js';
import { entityFacade } from '../system-contracts/evm-entry.js';

const NO_CODE = new Uint8Array();

export function refOf(address: Address): EntityRef {
  return refOfAddress(hex(address.bytes));
}

/**
 * Adapts a `Draft` (a transaction's uncommitted changes) to the state manager interface of the ethereumjs EVM. There is
 * no trie, and so no state root.
 */
export class DraftStateManager implements StateManagerInterface {
  #draft?: Draft;
  #marks: number[] = [];

  readonly originalStorageCache = {
    get: (address: Address, key: Uint8Array): Promise<Uint8Array> =>
      loaded(() => stored(this.#slot(address, key).read)),
    clear: (): void => undefined,
  };

  get draft(): Draft {
    if (!this.#draft) throw new Error('The EVM has no draft to work on');
    return this.#draft;
  }

  use(draft: Draft): void {
    this.#draft = draft;
    this.#marks = [];
  }

  /**
   * Returns the account that the EVM sees at an address. The EVM does not see deleted accounts. It also knows each
   * account by one address only: an account that has an EVM address of its own is not found by its zero-padded number.
   */
  find(address: Address): Account | undefined {
    const ref = refOf(address);
    const account = this.draft.find(ref);
    if (!account || isDeleted(account)) return undefined;
    return typeof ref === 'string' || isLongZero(account.address) ? account : undefined;
  }

  /** Returns whether the address belongs to a token or a schedule, and so has code although it has no account. */
  hasFacade(address: Address): boolean {
    return entityFacade(this.draft, refOf(address)) !== undefined;
  }

  getAccount(address: Address): Promise<EvmAccount | undefined> {
    return loaded(() => {
      const found = this.find(address);
      if (!found) {
        const code = entityFacade(this.draft, refOf(address));
        return code && createAccount({ codeHash: keccak_256(code) });
      }
      const codeHash = found.delegation === undefined ? found.contract?.codeHash : keccak_256(codeOf(found));
      return createAccount({ nonce: found.nonce, balance: found.balance, codeHash });
    });
  }

  putAccount(address: Address, account?: EvmAccount): Promise<void> {
    return this.modifyAccountFields(address, { nonce: account?.nonce ?? 0n, balance: account?.balance ?? 0n });
  }

  modifyAccountFields(address: Address, { nonce, balance }: AccountFields): Promise<void> {
    // The EVM writes to every address that it touches, but Hedera creates an account only when the address receives
    // value.
    const found = this.find(address) ?? (balance ? this.draft.createHollow(hex(address.bytes)) : undefined);
    if (found) {
      const fields = { nonce: nonce ?? found.nonce, balance: balance ?? found.balance };
      if (fields.nonce !== found.nonce || fields.balance !== found.balance) this.draft.update(found.num, fields);
    }
    return Promise.resolve();
  }

  /**
   * Deletes a self-destructed contract. Since Cancun, a contract can be deleted only in the transaction that created
   * it. All of its storage is therefore still uncommitted, and only uncommitted slots need clearing.
   */
  deleteAccount(address: Address): Promise<void> {
    const { num, contract } = this.draft.get(refOf(address));
    for (const use of this.draft.slotsUsed()) if (use.contract === num) this.draft.write(use, undefined);
    this.draft.update(num, { nonce: 0n, deleted: true, contract: contract && { initCode: NO_CODE, code: NO_CODE } });
    return Promise.resolve();
  }

  putCode(address: Address, value: Uint8Array): Promise<void> {
    const { num, contract } = this.draft.get(refOf(address));
    const code = Uint8Array.from(value);
    this.draft.update(num, { contract: { initCode: NO_CODE, ...contract, code, codeHash: keccak_256(code) } });
    return Promise.resolve();
  }

  getCode(address: Address): Promise<Uint8Array> {
    return loaded(() => {
      const account = this.find(address);
      return account ? codeOf(account) : (entityFacade(this.draft, refOf(address)) ?? NO_CODE);
    });
  }

  async getCodeSize(address: Address): Promise<number> {
    return (await this.getCode(address)).length;
  }

  getStorage(address: Address, key: Uint8Array): Promise<Uint8Array> {
    return loaded(() => {
      const { read, written = read } = this.#slot(address, key);
      return stored(written);
    });
  }

  putStorage(address: Address, key: Uint8Array, value: Uint8Array): Promise<void> {
    this.draft.write(this.#slot(address, key), word(bytesToBigInt(value)));
    return Promise.resolve();
  }

  /** Does nothing. The EVM calls this only for a new contract, which has no storage to clear. */
  clearStorage(): Promise<void> {
    return Promise.resolve();
  }

  checkpoint(): Promise<void> {
    this.#marks.push(this.draft.mark());
    return Promise.resolve();
  }

  commit(): Promise<void> {
    this.#marks.pop();
    return Promise.resolve();
  }

  revert(): Promise<void> {
    this.draft.rollBack(this.#marks.pop() ?? 0);
    return Promise.resolve();
  }

  readonly getStateRoot = unavailable;
  readonly setStateRoot = unavailable;
  readonly hasStateRoot = unavailable;
  readonly clearCaches = unavailable;
  readonly shallowCopy = unavailable;

  #slot(address: Address, key: Uint8Array): SlotUse {
    return this.draft.slot(this.draft.get(refOf(address)).num, hex(key));
  }
}

function codeOf(account: Account): Uint8Array {
  if (account.delegation === undefined) return account.contract?.code ?? NO_CODE;
  return new Uint8Array(fromHex(`0xef0100${account.delegation.slice(2)}`));
}

function stored(value: string): Uint8Array {
  return unpadBytes(new Uint8Array(fromHex(value)));
}

/**
 * Runs a read, and waits for any remote state that the read needs. The EVM can wait at this point, so the transaction
 * does not have to start again. The first attempt is synchronous, because nearly every read finds its value.
 */
function loaded<T>(read: () => T): Promise<T> {
  try {
    return Promise.resolve(read());
  } catch (error) {
    if (!(error instanceof NotLoaded)) throw error;
    return error.load().then(() => whenLoaded(read));
  }
}

function unavailable(): never {
  throw new Error('The engine keeps no state trie');
}
