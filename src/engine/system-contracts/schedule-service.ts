// The system contract at 0x16b, through which contracts create, sign and delete schedules. The rules are in
// `schedules/`. `scheduled-tokens.ts` has the parts that deal with scheduled token transactions.

import { proto } from '@hiero-ledger/proto';
import type { Origin } from '../effects.js';
import { Abort } from '../evm/halt.js';
import { fromHex, hex, isLongZero, longZero, min } from '../formats/encoding.js';
import { decodeKey, primitivesOf, Signatures } from '../formats/keys.js';
import { toContractId, toLong, toTimestamp } from '../formats/protobuf.js';
import { attempt, ensure, MAX_INT64, type Operation, Refusal } from '../operations/operation.js';
import { gasFor, priceOf } from '../prices.js';
import { type Booking, expiryRefusal, hasCapacity } from '../schedules/capacity.js';
import {
  createSchedule,
  deleteSchedule,
  identicalSchedule,
  liveSchedule,
  type NewSchedule,
  signSchedule,
} from '../schedules/schedule-rules.js';
import type { Signing } from '../schedules/signers.js';
import { codeOf, type Status } from '../status.js';
import { dispatchGas } from './dispatch-gas.js';
import { MethodTable } from './method-table.js';
import { canScheduleToken, SCHEDULED_TOKEN_QUERIES, tokenTransactionOf } from './scheduled-tokens.js';
import { ensureInput, Halted, type Method, type SystemCall, tokenNumAt } from './system-call.js';

const TOKEN_SERVICE_ADDRESS = longZero(0x167);
/**
 * The nonces in the ids of the schedules that one transaction creates are multiples of this number. Lower nonces are
 * kept free for the transaction's other child records.
 */
const NONCE_STEP = 53;
/** A contract pays more to sign or delete a schedule than a Hedera transaction does: $0.01 and $0.005, as gas. */
const SIGN_GAS = gasFor(100_000_000n);
const DELETE_GAS = gasFor(50_000_000n);
/** From this value up, the `v` of an ECDSA signature encodes a chain id (EIP-155). */
const FIRST_EIP155_V = 35n;

/**
 * Returns the signatures that a caller brings. A contract signs as itself, and an account with the transaction's keys.
 */
function signingOf({ frame }: SystemCall): Signing {
  const { sender, senderDelegates, signedBy, network } = frame;
  if (!sender.contract) return { signedBy, network };
  const id = toContractId(sender.num);
  const contractKey = senderDelegates ? { delegatableContractId: id } : { contractID: id };
  return { signedBy: () => false, contractKey, network };
}

/** Creates a schedule, and records that as a child of the calling transaction. */
function create(call: SystemCall, fields: Omit<NewSchedule, 'creationId'>): { status: Status; address: string } {
  const { draft, frame } = call;
  const { id, earlierChildren }: Origin = frame.origin ?? {
    id: { payer: call.sender, validStart: draft.at },
    earlierChildren: [],
  };
  const earlier = [...earlierChildren, ...draft.children].filter(({ kind }) => kind === 'SCHEDULECREATE');
  // Hedera stops scheduled calls from multiplying: once a transaction has tried to schedule a call, even without
  // success, it cannot create another schedule.
  if (earlier.some((child) => child.call && SCHEDULING_CALLS.find(child.call.data))) {
    throw new Halted(new Abort('NO_SCHEDULING_ALLOWED_AFTER_SCHEDULED_RECURSION'));
  }
  if (!draft.find(fields.payer)) throw new Halted('PRECOMPILE_ERROR');

  const nonceOffset = NONCE_STEP * (earlier.length + 1);
  const given = { ...fields, creationId: { ...id, nonce: (id.nonce ?? 0) + nonceOffset } };
  const authority = { payer: given.payer, meets: (key: proto.IKey) => call.controls(key) };
  const { status, effects } = attempt(draft, authority, (op) => createSchedule(op, given, signingOf(call)));
  const first = status === 'IDENTICAL_SCHEDULE_ALREADY_CREATED' ? identicalSchedule(draft, given) : undefined;
  const recorded = first ? { entity: first.num, schedule: { transactionId: first.transactionId } } : effects;
  call.child = { ...recorded, kind: 'SCHEDULECREATE', status, nonceOffset };
  const extras = { SCHEDULE_CREATE_CONTRACT_CALL_BASE: given.body.contractCall ? 1 : 0 };
  call.gas = dispatchGas(
    frame.prices,
    { kind: 'SCHEDULECREATE', extras, bytes: sizeOf(given) },
    priceOf('SCHEDULECREATE', extras),
  );
  return { status, address: longZero(recorded.entity ?? 0) };
}

/** Returns the size of the Hedera transaction that would create the schedule. A large one costs more gas. */
function sizeOf({ creationId, body, adminKey, payer, expirySeconds, waitForExpiry }: NewSchedule): number {
  const scheduleCreate = {
    scheduledTransactionBody: body,
    adminKey,
    payerAccountID: { accountNum: toLong(payer) },
    expirationTime: expirySeconds === undefined ? undefined : { seconds: toLong(expirySeconds) },
    waitForExpiry: waitForExpiry || undefined,
  };
  const transactionID = {
    accountID: { accountNum: toLong(creationId.payer) },
    transactionValidStart: toTimestamp(creationId.validStart),
  };
  return proto.TransactionBody.encode({ transactionID, scheduleCreate }).finish().length;
}

type CallTerms = [expirySeconds: bigint, gasLimit: bigint, value: bigint, data: string];

function scheduleCall(
  call: SystemCall,
  { to, payer, waitForExpiry }: { to: string; payer: number; waitForExpiry: boolean },
  [second, gasLimit, value, data]: CallTerms,
): unknown[] {
  const expirySeconds = min(second, MAX_INT64);
  const contractCall = {
    contractID: isLongZero(to) ? toContractId(Number(to)) : { evmAddress: fromHex(to) },
    gas: toLong(min(gasLimit, MAX_INT64)),
    amount: value === 0n ? undefined : toLong(min(value, MAX_INT64)),
    functionParameters: data === '0x' ? undefined : fromHex(data),
  };
  // The caller becomes the schedule's admin, so that it can delete the schedule.
  const signing = signingOf(call);
  const adminKey =
    signing.contractKey ?? primitivesOf(call.frame.sender.key ?? {}).find((key) => signing.signedBy(key));
  const { status, address } = create(call, { body: { contractCall }, payer, adminKey, expirySeconds, waitForExpiry });
  return [BigInt(codeOf(status)), address];
}

const withPayer = (name: string, waitForExpiry: boolean): Method => ({
  signature: `${name}(address,address,uint256,uint256,uint64,bytes)`,
  returns: 'int64,address',
  run: (call, [to, payer, ...terms]: [string, string, ...CallTerms]) =>
    scheduleCall(call, { to, payer: call.accountId(payer), waitForExpiry }, terms),
});

const SCHEDULING_CALLS = new MethodTable([
  {
    signature: 'scheduleCall(address,uint256,uint256,uint64,bytes)',
    returns: 'int64,address',
    run: (call, [to, ...terms]: [string, ...CallTerms]) =>
      scheduleCall(call, { to, payer: call.sender, waitForExpiry: true }, terms),
  },
  withPayer('scheduleCallWithPayer', true),
  withPayer('executeCallOnPayerSignature', false),
]);

const SCHEDULE_NATIVE: Method = {
  signature: 'scheduleNative(address,bytes,address)',
  returns: 'int64,address',
  run(call, [contract, data, payer]: [string, string, string]) {
    ensureInput(contract === TOKEN_SERVICE_ADDRESS, 'INVALID_CONTRACT_ID');
    // Like a real node, set no maximum fee. The transaction then fails with INSUFFICIENT_TX_FEE when it runs, unless
    // its payer is exempt from fees.
    const body = tokenTransactionOf(call, fromHex(data));
    const { status, address } = create(call, { body, payer: call.accountId(payer), waitForExpiry: false });
    if (status === 'SUCCESS') return [BigInt(codeOf(status)), address];
    call.recordsResult = false;
    throw new Refusal(status);
  },
};

function sign(call: SystemCall, address: string, signing: (num: number) => Signing): unknown[] {
  const num = tokenNumAt(address);
  ensureInput(liveSchedule(call.draft, num), 'INVALID_SCHEDULE_ID');
  const request = signing(num);
  return [call.dispatch('SCHEDULESIGN', (op) => signSchedule(op, num, request), { gas: SIGN_GAS, renamed: {} }).code];
}

/**
 * Reads a protobuf `SignatureMap` whose keys have signed a schedule's id. The message is the id's three parts (0.0.5),
 * as 8 bytes each.
 */
function signingOfMap({ frame: { network } }: SystemCall, num: number, encoded: string): Signing {
  let pairs: proto.ISignaturePair[];
  try {
    pairs = proto.SignatureMap.decode(fromHex(encoded)).sigPair;
  } catch {
    throw new Halted();
  }
  for (const pair of pairs) {
    const signature = pair.ECDSASecp256k1;
    if (!signature || signature.length <= 64) continue;
    const v = BigInt(hex(signature.subarray(64)));
    if (v >= FIRST_EIP155_V && (v - FIRST_EIP155_V) / 2n !== BigInt(network.chainId)) throw new Halted();
    pair.ECDSASecp256k1 = signature.subarray(0, 64);
  }
  // Unlike in a transaction, each signature must come with its whole public key, and not with a prefix of it.
  const complete = pairs.filter(({ pubKeyPrefix, ed25519 }) => pubKeyPrefix?.length === (ed25519?.length ? 32 : 33));
  const signatures = new Signatures(fromHex(`0x${num.toString(16).padStart(48, '0')}`), complete);
  return { signedBy: (key) => signatures.satisfy(key), network };
}

/**
 * Deletes a schedule. With `acceptsSignature`, an admin key that has signed the transaction is enough. Otherwise the
 * admin key must name the calling contract.
 */
function remove(call: SystemCall, address: string, { acceptsSignature }: { acceptsSignature: boolean }): unknown[] {
  if (!isLongZero(address)) throw new Halted();
  const num = Number(address);
  const encoded = liveSchedule(call.draft, num)?.adminKey;
  const adminKey = encoded && decodeKey(encoded);
  const signedKey = acceptsSignature ? adminKey : undefined;
  const rule = (op: Operation): void => {
    deleteSchedule(op, num);
    ensure(adminKey && call.controls(adminKey, signedKey), 'UNAUTHORIZED');
  };
  return [call.dispatch('SCHEDULEDELETE', rule, { gas: DELETE_GAS, renamed: {}, signedKey }).code];
}

/** Hedera treats `scheduleNative` as an unknown method, unless its call data creates or updates a token. */
class ScheduleMethods extends MethodTable {
  override find(input: Uint8Array): Method | undefined {
    const method = super.find(input);
    return method === SCHEDULE_NATIVE && !canScheduleToken(input) ? undefined : method;
  }
}

export const SCHEDULE_SERVICE = new ScheduleMethods([
  ...SCHEDULING_CALLS.methods,
  SCHEDULE_NATIVE,
  ...SCHEDULED_TOKEN_QUERIES,
  {
    signature: 'hasScheduleCapacity(uint256,uint256)',
    returns: 'bool',
    view: true,
    run(call, [expirySeconds, gasLimit]: [bigint, bigint]) {
      const { draft, sender: payer } = call;
      call.child = undefined;
      const booking: Booking = { expirySeconds, gasLimit, payer, kind: 'contractCall' };
      return [!expiryRefusal(draft, expirySeconds) && hasCapacity(draft, booking)];
    },
  },
  {
    signature: 'authorizeSchedule(address)',
    returns: 'int64',
    run: (call, [address]: [string]) => sign(call, address, () => signingOf(call)),
  },
  {
    signature: 'signSchedule(address,bytes)',
    returns: 'int64',
    run: (call, [address, map]: [string, string]) => sign(call, address, (num) => signingOfMap(call, num, map)),
  },
  {
    signature: 'deleteSchedule(address)',
    returns: 'int64',
    run: (call, [address]: [string]) => remove(call, address, { acceptsSignature: false }),
  },
]);

/** The methods that can be called at a schedule's own address. */
export const SCHEDULE_FACADE = new MethodTable([
  { signature: 'signSchedule()', returns: 'int64', run: (call) => sign(call, call.target, () => signingOf(call)) },
  {
    signature: 'deleteSchedule()',
    returns: 'int64',
    run: (call) => remove(call, call.target, { acceptsSignature: true }),
  },
]);
