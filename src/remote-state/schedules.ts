import type { proto } from '@hiero-ledger/proto';
import * as z from 'zod';
import { entityId, formatTimestamp, hex, NANOS_PER_SECOND } from '../engine/formats/encoding.js';
import { encodeKey, isValidKey } from '../engine/formats/keys.js';
import type { TransactionId } from '../engine/formats/transaction-id.js';
import {
  DEFAULT_LIFETIME_SECONDS,
  type Schedule,
  scheduledIdOf,
  type ScheduleSignature,
} from '../engine/state/schedule.js';
import { base64Bytes, entity, key, optional, smallInteger, timestamp } from './mirror-json.js';
import { RemoteStateError } from './mirror-reader.js';
import type { PastMirror } from './past-mirror.js';

/** The most pages of ScheduleDelete transactions to search, to find out whether a deletion came after the block. */
const MAX_DELETION_PAGES = 5;

const scheduleSchema = z.object({
  admin_key: key,
  consensus_timestamp: timestamp,
  deleted: optional(z.boolean()),
  executed_timestamp: optional(timestamp),
  expiration_time: optional(timestamp),
  memo: optional(z.string()),
  payer_account_id: entity,
  signatures: z.array(
    z.object({
      consensus_timestamp: timestamp,
      public_key_prefix: base64Bytes,
      signature: base64Bytes,
      type: z.string(),
    }),
  ),
  transaction_body: base64Bytes,
  wait_for_expiry: optional(z.boolean()),
});

const creationSchema = z.object({
  transactions: z.array(
    z.object({
      nonce: smallInteger,
      parent_consensus_timestamp: optional(timestamp),
      scheduled: z.boolean(),
      transaction_id: z
        .string()
        .transform((id) => id.split('-')[0])
        .pipe(entity),
      valid_start_timestamp: timestamp,
    }),
  ),
});

/** Reads a schedule as it was at the block. Resolves to `undefined` if it did not exist then. */
export async function readSchedule(mirror: PastMirror, num: number): Promise<Schedule | undefined> {
  const json = await mirror.get(`schedules/${entityId(num)}`, scheduleSchema);
  if (!json || json.consensus_timestamp > mirror.time) return undefined;
  const createdAt = json.consensus_timestamp;
  const waitForExpiry = json.wait_for_expiry === true;
  const ranAt =
    json.executed_timestamp !== undefined && json.executed_timestamp <= mirror.time
      ? json.executed_timestamp
      : undefined;
  const signatures = json.signatures
    .filter((one) => one.consensus_timestamp <= mirror.time)
    .map((one): ScheduleSignature => ({
      at: one.consensus_timestamp,
      type: one.type === 'ED25519' ? 'ED25519' : 'ECDSA_SECP256K1',
      publicKeyPrefix: one.public_key_prefix,
      signature: one.signature,
    }));
  const [creation, isDeleted] = await Promise.all([
    readCreation(mirror, createdAt),
    json.deleted === true && wasDeletedByBlock(mirror, num),
  ]);
  return {
    num,
    createdAt,
    transactionId: scheduledIdOf(creation.id),
    payer: json.payer_account_id,
    body: json.transaction_body,
    memo: json.memo ?? '',
    adminKey: json.admin_key && encodeKey(json.admin_key),
    expirySeconds: (json.expiration_time ?? createdAt + DEFAULT_LIFETIME_SECONDS * NANOS_PER_SECOND) / NANOS_PER_SECOND,
    hasOwnExpiry: json.expiration_time !== undefined,
    waitForExpiry,
    // The mirror does not show which contracts have signed. A contract that creates a schedule signs it and also
    // becomes its admin, so the admin key shows that one signer.
    signers: signersOf(signatures, creation.isByContract ? json.admin_key : undefined),
    signatures,
    // The mirror does not show when a schedule was deleted.
    deletedAt: isDeleted ? mirror.time : undefined,
    triggeredAt: waitForExpiry ? undefined : ranAt,
    ranAt,
  };
}

async function readCreation(mirror: PastMirror, time: bigint): Promise<{ id: TransactionId; isByContract: boolean }> {
  // If a contract created the schedule, the creation is a child record. The devnet's mirror dates such a schedule by
  // the parent record, which is slightly earlier, so take the first creation from that time on.
  const span = `timestamp=gte:${formatTimestamp(time)}&timestamp=lt:${formatTimestamp(time + NANOS_PER_SECOND)}`;
  const path = `transactions?transactiontype=SCHEDULECREATE&result=success&${span}&order=asc&limit=1`;
  const creation = (await mirror.get(path, creationSchema))?.transactions[0];
  if (!creation) throw new RemoteStateError(`the mirror node has a schedule, but no record of its creation at ${path}`);
  const { transaction_id: payer, valid_start_timestamp: validStart, nonce, scheduled } = creation;
  return {
    id: { payer, validStart, nonce, scheduled },
    isByContract: creation.parent_consensus_timestamp !== undefined,
  };
}

/** For a schedule that is deleted now, returns whether that happened before the end of the block. */
async function wasDeletedByBlock(mirror: PastMirror, num: number): Promise<boolean> {
  const filters = `transactiontype=SCHEDULEDELETE&result=success&timestamp=gt:${formatTimestamp(mirror.time)}`;
  const item = z.object({ entity_id: optional(entity) });
  const isDeletion = ({ entity_id: deleted }: z.output<typeof item>): boolean => deleted === num;
  const list = { path: `transactions?${filters}&order=asc&limit=100`, field: 'transactions', item };
  const { items, complete } = await mirror.pages(list, MAX_DELETION_PAGES, isDeletion);
  if (items.some(isDeletion)) return false;
  if (complete) return true;
  throw new RemoteStateError(
    `a mirror node does not show whether schedule ${entityId(num)} was deleted by block ${mirror.block}`,
  );
}

/** Returns the keys behind the signatures. A signature that gives only the start of its public key is left out. */
function signersOf(signatures: ScheduleSignature[], creator?: proto.IKey): Uint8Array[] {
  const keys = signatures.map(({ type, publicKeyPrefix }): proto.IKey =>
    type === 'ED25519' ? { ed25519: publicKeyPrefix } : { ECDSASecp256k1: publicKeyPrefix },
  );
  const encoded = [...keys.filter((one) => isValidKey(one)), ...(creator ? [creator] : [])].map(encodeKey);
  return [...new Map(encoded.map((one) => [hex(one), one])).values()];
}
