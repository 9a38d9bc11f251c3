// This folder reads account state and simulates calls. This file serves balances, nonces, code and storage, now or at a
// past block. `simulator.ts` runs `eth_call` and `eth_estimateGas` on the mirror node, and `state-overrides.ts` adds
// state overrides to those calls.

import { between, type MirrorNodeClient } from '../../hedera/mirror-node-client.js';
import type { MirrorAccount } from '../../hedera/mirror/ledger-records.js';
import { NANOS_PER_MS, NANOS_PER_SECOND } from '../../hedera/timestamp.js';
import { WEIBARS_PER_TINYBAR } from '../../hedera/units.js';
import { refused, UnavailableError } from '../../rpc/errors.js';
import { fitBytes, ZERO_WORD } from '../../rpc/hex.js';
import type { Clock } from '../../telemetry/runtime.js';
import { entityNumber, ZERO_ADDRESS } from '../aliases.js';
import { collect } from '../collect.js';
import { RESULTS_WINDOW_NANOS, signedResults } from '../signed-results.js';

const MAX_MIRROR_CALLS = 100;
const SNAPSHOT_INTERVAL_NANOS = 15n * 60n * NANOS_PER_SECOND;
/**
 * A search for an account's latest transactions ends this far in the future, in case the relay's clock is behind the
 * network's.
 */
const CLOCK_MARGIN_NANOS = 86_400n * NANOS_PER_SECOND;

const SYSTEM_CONTRACTS = { first: 0x167n, last: 0x16bn };
/**
 * The code reported for system contracts: the INVALID opcode. It is non-empty so that Solidity's code size check
 * passes.
 */
const SYSTEM_CODE = '0xfe';
/** Returns the EIP-7702 delegation designator, which is the code of an account that delegates to `contract`. */
export const delegationTo = (contract: string): string => `0xef0100${fitBytes(contract, 20).slice(2)}`;
export const TOKEN_CODE = delegationTo('0x167');
const SCHEDULE_CODE = delegationTo('0x16b');

/** Returns the code to report for the zero address and for a system contract, and undefined for any other address. */
export function builtInCode(address: string): string | undefined {
  const number = entityNumber(address);
  if (number === 0n) return '0x';
  const isSystemContract = number !== undefined && number >= SYSTEM_CONTRACTS.first && number <= SYSTEM_CONTRACTS.last;
  return isSystemContract ? SYSTEM_CODE : undefined;
}

const existedAt = (createdNanos: bigint | null, atNanos?: bigint): boolean =>
  atNanos === undefined || (createdNanos ?? 0n) <= atNanos;

/**
 * Reads the state of an address. Each method returns the current state or, if `atNanos` is given, the exact state just
 * after that consensus timestamp.
 */
export class Accounts {
  constructor(
    private readonly mirror: MirrorNodeClient,
    private readonly clock: Clock,
  ) {}

  async exists(address: string, atNanos?: bigint): Promise<boolean> {
    return (await findAccount(this.mirror, address, atNanos)) !== null;
  }

  /** Returns the balance in weibar (Hedera's wei, 10^-18 HBAR). */
  balance(address: string, atNanos?: bigint): Promise<bigint> {
    return this.#read(address, atNanos, (mirror) => this.#balance(mirror, address, atNanos));
  }

  nonce(address: string, atNanos?: bigint): Promise<bigint> {
    return this.#read(address, atNanos, (mirror) => this.#nonce(mirror, address, atNanos));
  }

  async #balance(mirror: MirrorNodeClient, address: string, atNanos?: bigint): Promise<bigint> {
    const account = await findAccount(mirror, address, atNanos);
    if (!account) return 0n;
    const tinybars = atNanos === undefined ? account.balance?.balance : await pastBalance(mirror, account, atNanos);
    return (tinybars ?? 0n) * WEIBARS_PER_TINYBAR;
  }

  async #nonce(mirror: MirrorNodeClient, address: string, atNanos?: bigint): Promise<bigint> {
    const account = await findAccount(mirror, address, atNanos);
    if (!account) return 0n;
    // A contract sends no transactions. Its nonce starts at 1 and increases with each contract that it creates.
    const ofContract = async (): Promise<bigint | undefined> => {
      const contract = await mirror.contract(account.account, atNanos);
      // The nonce is null for contracts that were created before the mirror node began to track contract nonces, so
      // fall back to the account's nonce, or to 1.
      return contract ? (contract.nonce ?? account.ethereum_nonce ?? 1n) : undefined;
    };
    const current = account.ethereum_nonce;
    if (current === null) return (await ofContract()) ?? 0n;
    if (current === 0n || atNanos === undefined) return current;

    const toNanos = BigInt(Math.floor(this.clock.now())) * NANOS_PER_MS + CLOCK_MARGIN_NANOS;
    const longAgo = toNanos - atNanos > RESULTS_WINDOW_NANOS;
    const known = longAgo ? await ofContract() : undefined;
    if (known !== undefined) return known;

    // The mirror node does not store past nonces. But the sender's first transaction after `atNanos` used the nonce
    // that the account had at that time.
    const [next] = await signedResults(mirror, {
      from: account.account,
      fromNanos: atNanos + 1n,
      toNanos,
      order: 'asc',
      limit: 25,
    });
    return next?.nonce ?? (current > 1n && !longAgo ? await ofContract() : null) ?? current;
  }

  async code(address: string, atNanos?: bigint): Promise<string> {
    const builtIn = builtInCode(address);
    if (builtIn !== undefined) return builtIn;

    const contract = await this.mirror.contract(address, atNanos);
    if (contract) return contract.deleted ? '0x' : contract.runtime_bytecode;
    const account = await this.mirror.account(address, atNanos);
    if (account) return this.#codeOfAccount(account, atNanos);
    const number = entityNumber(address);
    if (number === undefined) return '0x';
    const token = await this.mirror.token(`0.0.${number}`);
    if (token) return existedAt(token.created_timestamp, atNanos) ? TOKEN_CODE : '0x';
    const schedule = await this.mirror.schedule(`0.0.${number}`);
    return schedule && existedAt(schedule.consensus_timestamp, atNanos) ? SCHEDULE_CODE : '0x';
  }

  async storage(address: string, where: { slot: string; atNanos?: bigint }): Promise<string> {
    return (address === ZERO_ADDRESS ? null : await this.mirror.storage(address, where)) ?? ZERO_WORD;
  }

  async #codeOfAccount(account: MirrorAccount, atNanos?: bigint): Promise<string> {
    const { delegation_address: delegate, key } = account;
    if (delegate !== null && delegate !== ZERO_ADDRESS) return delegationTo(delegate);
    if (atNanos !== undefined || key?._type !== 'ProtobufEncoded') return '0x';
    // The account may really be a contract, because contracts have keys of this type. Looking a contract up by address
    // returns 404 if a deleted contract once had the same address, so try again with its Hedera id.
    return (await this.mirror.contract(account.account))?.runtime_bytecode ?? '0x';
  }

  /**
   * Runs a state read. A historical read combines several responses, which must all reflect the same transactions, so
   * it is pinned to one mirror node. Its number of mirror calls is also limited.
   */
  #read<T>(address: string, atNanos: bigint | undefined, work: (mirror: MirrorNodeClient) => Promise<T>): Promise<T> {
    if (atNanos === undefined) return work(this.mirror);
    const tooBusy = (): Error =>
      refused(
        `historical state is not available: ${address} has more than ${MAX_MIRROR_CALLS} pages of transactions around that block`,
      );
    return this.mirror.onOneMirror((pinned) => work(pinned.limited(MAX_MIRROR_CALLS, tooBusy)));
  }
}

async function findAccount(mirror: MirrorNodeClient, address: string, atNanos?: bigint): Promise<MirrorAccount | null> {
  const account = address === ZERO_ADDRESS ? null : await mirror.account(address);
  return account && existedAt(account.created_timestamp, atNanos) ? account : null;
}

/**
 * Computes an account's exact balance at a past time, in tinybar. The mirror node stores past balances only as
 * snapshots taken every 15 minutes, so this takes a nearby snapshot and applies the transfers between the two times.
 */
async function pastBalance(mirror: MirrorNodeClient, account: MirrorAccount, atNanos: bigint): Promise<bigint> {
  const { balance = null, timestamp = null } = account.balance ?? {};
  if (balance === null || timestamp === null)
    throw new UnavailableError('mirror node', 'it gives no timestamp for the balance');
  if (timestamp <= atNanos) return balance;

  // Prefer a balance snapshot from just after the requested time. An earlier snapshot would not include an account that
  // had only just been created.
  const horizon = atNanos + SNAPSHOT_INTERVAL_NANOS;
  const snapshot = timestamp > horizon ? await mirror.balanceSnapshot(account.account, horizon) : null;
  const known = snapshot ?? { tinybars: balance, atNanos: timestamp };
  if (known.atNanos === atNanos) return known.tinybars;

  const isLater = known.atNanos > atNanos;
  const span = isLater ? between(atNanos + 1n, known.atNanos) : between(known.atNanos + 1n, atNanos);
  const transactions = await collect(mirror.transactions({ 'account.id': account.account, timestamp: span }));
  const change = transactions
    .flatMap(({ transfers }) => transfers)
    .reduce((sum, transfer) => (transfer.account === account.account ? sum + transfer.amount : sum), 0n);
  return isLater ? known.tinybars - change : known.tinybars + change;
}
