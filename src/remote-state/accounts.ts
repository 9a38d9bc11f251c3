import { keccak_256 } from '@noble/hashes/sha3.js';
import { base32nopad } from '@scure/base';
import * as z from 'zod';
import {
  entityId,
  type EntityRef,
  fromHex,
  hex,
  isLongZero,
  longZero,
  NANOS_PER_SECOND,
  word,
} from '../engine/formats/encoding.js';
import { isKeyOf } from '../engine/formats/keys.js';
import { contractRef } from '../engine/formats/protobuf.js';
import type { Account } from '../engine/state/account.js';
import { holdingsAt, nonceAt } from './account-history.js';
import { entity, hexBytes, hexText, integer, key, optional, smallInteger, timestamp } from './mirror-json.js';
import { type PastMirror, unlessCallFails } from './past-mirror.js';
import { type PlainAccount, toPlain } from './plain-account.js';
import { probeCode } from './probes.js';

export const ACCOUNT_SERVICE_ADDRESS = longZero(0x16a);
const ADDRESS_LENGTH = 42;

const accountSchema = z.object({
  account: entity,
  alias: optional(z.string().transform((text) => hex(base32nopad.decode(text)))),
  auto_renew_period: optional(integer),
  balance: optional(
    z.object({
      balance: optional(integer),
      timestamp: optional(timestamp),
      tokens: z.array(z.object({ token_id: entity })),
    }),
  ),
  created_timestamp: optional(timestamp),
  decline_reward: optional(z.boolean()),
  delegation_address: optional(hexText),
  deleted: optional(z.boolean()),
  ethereum_nonce: optional(integer),
  evm_address: optional(hexText),
  expiry_timestamp: optional(timestamp),
  key,
  max_automatic_token_associations: optional(smallInteger),
  memo: optional(z.string()),
  receiver_sig_required: optional(z.boolean()),
  staked_account_id: optional(entity),
  staked_node_id: optional(integer),
});
type AccountJson = z.output<typeof accountSchema>;

const contractSchema = z.object({
  auto_renew_account: optional(entity),
  // For a contract that was deployed from a file, this is the file's text, which need not be valid hex.
  bytecode: optional(hexBytes).catch(undefined),
  file_id: optional(entity),
  nonce: optional(integer),
  obtainer_id: optional(entity),
  runtime_bytecode: optional(hexBytes),
});
type ContractJson = z.output<typeof contractSchema>;

const slotsSchema = z.object({ state: z.array(z.object({ value: optional(hexText) })) });

export interface RemoteAccount {
  account: PlainAccount;
  /** The tokens that the account may have held at the block. */
  tokens: number[];
}

/** Reads an account or a contract as it was at the block. Resolves to `undefined` if it did not exist then. */
export async function readAccount(mirror: PastMirror, ref: EntityRef): Promise<RemoteAccount | undefined> {
  const json = await findAccount(mirror, ref);
  if (!json) return undefined;
  const fields = accountOf(json);
  const { num, address } = fields;
  const { balance = 0n, timestamp: snapshotTime, tokens: held = [] } = json.balance ?? {};

  const hasOwnKey = json.key !== undefined && isKeyOf(json.key, address);
  const snapshot = { balance, timestamp: snapshotTime, tokens: held.map(({ token_id }) => token_id) };
  const [holdings, contract] = await Promise.all([
    holdingsAt(mirror, fields, snapshot),
    // An account whose address is derived from its key cannot be a contract, so skip the lookup.
    hasOwnKey ? undefined : mirror.get(`contracts/${entityId(num)}?${mirror.asOf}`, contractSchema),
  ]);
  if (!contract && ownsItself(json)) throw mirror.lagsOn(`contract ${entityId(num)}`);
  const laterNonce = json.ethereum_nonce ?? 0n;
  const isDelegated = fields.delegation !== undefined;
  const rest = contract
    ? contractFields(contract, json, await codeOf(mirror, contract, fields))
    : { nonce: await nonceAt(mirror, { num, laterNonce, isDelegated }) };
  return { account: toPlain({ ...fields, ...rest, balance: holdings.balance }), tokens: holdings.tokens };
}

/** Reads a storage slot as it was at the block. Resolves to `undefined` if the slot was zero. */
export async function readSlot(mirror: PastMirror, contract: number, slot: string): Promise<string | undefined> {
  const json = await mirror.get(`contracts/${entityId(contract)}/state?slot=${slot}&${mirror.asOf}`, slotsSchema);
  const value = BigInt(`0x0${json?.state[0]?.value?.slice(2) ?? ''}`);
  return value === 0n ? undefined : word(value);
}

async function findAccount(mirror: PastMirror, ref: EntityRef): Promise<AccountJson | undefined> {
  const isAddress = typeof ref === 'string' && ref.length === ADDRESS_LENGTH;
  const name = typeof ref === 'number' ? entityId(ref) : isAddress ? ref : base32nopad.encode(fromHex(ref));
  const json = await mirror.get(`accounts/${name}?transactions=false&${mirror.asOf}`, accountSchema);
  if (json && (json.created_timestamp ?? 0n) <= mirror.time) return json;
  if (!isAddress) return undefined;

  // The mirror resolves an address to the account that has it now, even with a timestamp. An account that has been
  // deleted since the block is not found that way, so ask the account service who had the address at the block.
  const signature = 'getHederaAccountNumAlias(address) returns (int64, address)';
  const [, numbered] =
    (await unlessCallFails(mirror.view<[bigint, string]>({ to: ACCOUNT_SERVICE_ADDRESS, signature, args: [ref] }))) ??
    [];
  if (numbered === undefined || !isLongZero(numbered) || Number(numbered) === 0) return undefined;
  const owner = await findAccount(mirror, Number(numbered));
  if (!owner) throw mirror.lagsOn(`account ${entityId(Number(numbered))}`);
  return owner;
}

function accountOf(json: AccountJson): Omit<Account, 'balance' | 'nonce'> {
  const { account: num, alias, delegation_address: delegation, expiry_timestamp: expiry } = json;
  return {
    num,
    address: json.evm_address ?? longZero(num),
    alias: alias?.length === ADDRESS_LENGTH ? undefined : alias,
    createdAt: json.created_timestamp ?? 0n,
    key: json.key,
    receiverSigRequired: json.receiver_sig_required ?? false,
    memo: json.memo ?? '',
    delegation: delegation?.length === ADDRESS_LENGTH && delegation !== longZero(0) ? delegation : undefined,
    maxAssociations: json.max_automatic_token_associations ?? 0,
    expirySeconds: expiry === undefined ? undefined : expiry / NANOS_PER_SECOND,
    autoRenewSeconds: json.auto_renew_period,
    stakedTo: stakeOf(json),
    declinesReward: json.decline_reward,
    deleted: json.deleted === true || undefined,
  };
}

function stakeOf({ staked_account_id: account, staked_node_id: node }: AccountJson): Account['stakedTo'] {
  if (account !== undefined) return { account };
  return node === undefined ? undefined : { node };
}

/**
 * Whether the account's key is its own contract id. Hedera gives such a key to a contract that has no admin key,
 * whereas the engine stores no key for that contract.
 */
function ownsItself({ key, account }: AccountJson): boolean {
  return key?.contractID ? contractRef(key.contractID) === account : false;
}

async function codeOf(
  mirror: PastMirror,
  { runtime_bytecode: shown = new Uint8Array() }: ContractJson,
  { address, deleted }: Pick<Account, 'address' | 'deleted'>,
): Promise<Uint8Array> {
  // A mirror may show no code for a contract that it can run, so confirm that the contract really has none.
  return shown.length > 0 || deleted ? shown : probeCode(mirror, address);
}

function contractFields(
  contract: ContractJson,
  json: AccountJson,
  code: Uint8Array,
): Partial<Account> & Pick<Account, 'nonce'> {
  const deleted = json.deleted === true || undefined;
  return {
    key: ownsItself(json) ? undefined : json.key,
    // A real mirror shows only a contract's current nonce, which also counts deployments after the block. For a
    // contract that is older than Hedera's reporting of contract nonces, the mirror shows no nonce at all.
    nonce: contract.nonce ?? json.ethereum_nonce ?? 1n,
    autoRenewAccount: contract.auto_renew_account,
    contract: {
      initCode: contract.bytecode ?? new Uint8Array(),
      code,
      codeHash: keccak_256(code),
      file: contract.file_id,
      obtainer: contract.obtainer_id,
      deleted,
    },
  };
}
