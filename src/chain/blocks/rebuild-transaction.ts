import { keccak_256 } from '@noble/hashes/sha3.js';
import type { MirrorNodeClient } from '../../hedera/mirror-node-client.js';
import type { MirrorContractResult } from '../../hedera/mirror/contract-records.js';
import { toHex, ZERO_WORD } from '../../rpc/hex.js';
import { encodeTransaction, recoverSender, type TransactionFields } from '../../rpc/transaction-codec.js';
import { ZERO_ADDRESS, type Aliases } from '../aliases.js';
import { collect } from '../collect.js';
import { timeSlicer } from '../time-slicer.js';

const HASH_PART_BYTES = 8192;

export interface RebuiltTransaction {
  fields: TransactionFields;
  from: string;
  raw: Uint8Array;
  /** Whether `raw` has the recorded hash, which proves that `fields` are what the sender signed. */
  isExact: boolean;
}

/** Whether the result belongs to a signed Ethereum transaction. Native Hedera transactions have no such signature. */
export const hasSignature = (result: MirrorContractResult): boolean => Boolean(result.r) && result.nonce !== null;

/**
 * Returns the fields of a legacy transaction with `v`, `r` and `s` set to zero. Native Hedera transactions are
 * presented in this form, which clients already accept for other chains' system transactions.
 */
export function unsignedFields(
  call: Pick<TransactionFields, 'to' | 'offer'> & Partial<TransactionFields>,
): TransactionFields {
  return {
    type: 0,
    chainId: null,
    nonce: 0n,
    maxPriorityFeePerGas: 0n,
    gasLimit: 0n,
    value: 0n,
    data: '0x',
    accessList: [],
    authorizationList: [],
    v: 0n,
    r: 0n,
    s: 0n,
    ...call,
  };
}

/** Returns a legacy transaction's full `v` and chain id. Older mirror records store only the parity (0 or 1) in `v`. */
function legacySignature(v: bigint, chainId: bigint | null): Pick<TransactionFields, 'v' | 'chainId'> {
  const full = v >= 27n ? v : v + (chainId ? 35n + 2n * chainId : 27n);
  return { v: full, chainId: full >= 35n ? (full - 35n) / 2n : null };
}

function fieldsOf(result: MirrorContractResult, baseFee: bigint): TransactionFields {
  const call = {
    to: result.to,
    gasLimit: result.gas_limit,
    value: result.amount ?? 0n,
    data: result.function_parameters,
  };
  if (!hasSignature(result)) return unsignedFields({ ...call, offer: baseFee });

  const type = ([1, 2, 4] as const).find((known) => known === result.type) ?? 0;
  const v = result.v ?? 0n;
  return {
    ...call,
    type,
    ...(type === 0 ? legacySignature(v, result.chain_id) : { v, chainId: result.chain_id ?? 0n }),
    nonce: result.nonce ?? 0n,
    offer: (type >= 2 ? result.max_fee_per_gas : result.gas_price) ?? 0n,
    maxPriorityFeePerGas: (type >= 2 ? result.max_priority_fee_per_gas : null) ?? 0n,
    accessList: result.access_list.map(({ address, storage_keys }) => ({ address, storageKeys: storage_keys })),
    authorizationList: result.authorization_list.map(({ chain_id, address, nonce, y_parity, r, s }) => ({
      chainId: chain_id ?? 0n,
      address,
      nonce: nonce ?? 0n,
      yParity: y_parity ?? 0n,
      r: r ?? 0n,
      s: s ?? 0n,
    })),
    r: result.r ?? 0n,
    s: result.s ?? 0n,
  };
}

/**
 * Computes Keccak-256 in chunks, yielding to the event loop as needed. Until V8 has optimised the hash function,
 * hashing long call data takes tens of milliseconds, which would block other requests.
 */
async function hashInChunks(bytes: Uint8Array): Promise<string> {
  const hash = keccak_256.create();
  const yieldIfDue = timeSlicer();
  for (let start = 0; start < bytes.length; start += HASH_PART_BYTES) {
    if (start > 0) await yieldIfDue();
    hash.update(bytes.subarray(start, start + HASH_PART_BYTES));
  }
  return toHex(hash.digest());
}

/** Returns the recipient of a transaction's top call frame, if the mirror node has one. */
async function tracedRecipient(mirror: MirrorNodeClient, { hash }: MirrorContractResult): Promise<string | undefined> {
  if (hash === ZERO_WORD) return undefined;
  const [top] = await collect(mirror.actions(hash), () => true);
  return top?.to ?? undefined;
}

/**
 * Reconstructs the Ethereum transaction from a mirror contract result. If the reconstruction has the result's hash, it
 * is exactly what was signed, and the sender is recovered from the signature without a mirror call. Otherwise the
 * sender is looked up on the mirror node. With `mirror`, a recipient that the result lacks is looked up too.
 */
export async function rebuildTransaction(
  result: MirrorContractResult,
  { aliases, baseFee, mirror }: { aliases: Aliases; baseFee: bigint; mirror?: MirrorNodeClient },
): Promise<RebuiltTransaction> {
  const recorded = fieldsOf(result, baseFee);
  const signedWith = async (to: string | null): Promise<RebuiltTransaction | undefined> => {
    if (!hasSignature(result)) return undefined;
    const fields = { ...recorded, to };
    const raw = encodeTransaction(fields);
    const from = (await hashInChunks(raw)) === result.hash ? recoverSender(fields) : undefined;
    return from === undefined ? undefined : { fields, from, raw, isExact: true };
  };

  // For a deployment, the mirror node sets `to` to the new contract, but the signed transaction had no `to`.
  const deployed = result.contract_id !== null && result.created_contract_ids.includes(result.contract_id);
  const recipient = deployed ? null : result.to;
  for (const candidate of new Set([recipient, result.address, result.to, null])) {
    const signed = await signedWith(candidate);
    if (signed) return signed;
  }

  // The result of a failed call may have no recipient, which would make the call look like a deployment.
  const isLost = recipient === null && !deployed && result.result !== 'SUCCESS' && hasSignature(result);
  const traced = isLost && mirror ? await tracedRecipient(mirror, result) : undefined;
  const found = traced && ((await signedWith(traced)) ?? (await signedWith(await aliases.resolve(traced))));
  if (found) return found;

  const fields = { ...recorded, to: recipient === null ? null : await aliases.resolve(recipient) };
  return (
    (await signedWith(fields.to)) ?? {
      fields,
      from: await aliases.resolve(result.from ?? ZERO_ADDRESS),
      raw: encodeTransaction(fields),
      isExact: false,
    }
  );
}
