import { proto } from '@hiero-ledger/proto';
import { toTransactionId } from '../formats/transaction-id.js';
import type { Schedule } from '../state/schedule.js';

export type Field = NonNullable<proto.SchedulableTransactionBody['data']>;

/** The kinds of transaction that Hedera lets users schedule, named by their field in the transaction body. */
const SCHEDULABLE: Field[] = [
  'consensusSubmitMessage',
  'contractCall',
  'contractCreateInstance',
  'contractDeleteInstance',
  'contractUpdateInstance',
  'cryptoApproveAllowance',
  'cryptoCreateAccount',
  'cryptoTransfer',
  'cryptoUpdateAccount',
  'fileUpdate',
  'tokenBurn',
  'tokenCreation',
  'tokenMint',
  'tokenUpdate',
];

/** Hedera can schedule these kinds too, but they administer the network, which the engine does not model. */
const ADMINISTRATIVE: Field[] = ['freeze', 'nodeCreate', 'nodeDelete', 'nodeUpdate', 'systemDelete', 'systemUndelete'];

/** Returns a body's kind of transaction, or `undefined` if users cannot schedule that kind. */
export const kindOf = (body: proto.ISchedulableTransactionBody): Field | undefined =>
  SCHEDULABLE.find((field) => body[field]);
export const isAdministrative = (body: proto.ISchedulableTransactionBody): boolean =>
  ADMINISTRATIVE.some((field) => body[field]);

export const encodeScheduled = (body: proto.ISchedulableTransactionBody): Uint8Array =>
  Uint8Array.from(proto.SchedulableTransactionBody.encode(body).finish());

export const decodeScheduled = ({ body }: Pick<Schedule, 'body'>): proto.ISchedulableTransactionBody =>
  proto.SchedulableTransactionBody.decode(body);

/** Returns a schedule's transaction as an ordinary transaction body. The two protobuf types name their fields alike. */
export function transactionOf(schedule: Pick<Schedule, 'body' | 'transactionId'>): proto.ITransactionBody {
  return { ...decodeScheduled(schedule), transactionID: toTransactionId(schedule.transactionId) };
}
