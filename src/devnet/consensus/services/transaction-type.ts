import type { proto } from '@hiero-ledger/proto';
import type { Extras } from '../../../engine/fee-table.js';
import { accountRef, fromLong } from '../../../engine/formats/protobuf.js';
import { ensureWellFormed, type Operation } from '../../../engine/operations/operation.js';
import type { Draft } from '../../../engine/state/draft.js';
import type { Status } from '../../../engine/status.js';
import type { TransactionKind } from '../../../engine/transaction-kind.js';
import type { Handling, Outcome } from '../handling.js';

/** One kind of Hedera transaction, identified by its field in the transaction body. */
export interface TransactionType {
  field: keyof proto.ITransactionBody;
  kind: TransactionKind;
  /** The gRPC method that submits this kind. */
  path: string;
  /** Executes the transaction. Defined only for kinds that can be executed as one `Operation`. */
  rule?: (op: Operation, body: proto.ITransactionBody) => void;
  /**
   * Executes a kind that has no `rule`, after its fee has been charged. If the outcome is a failure, the handler's
   * changes are rolled back, unless `keepsChangesOnFailure` is set.
   */
  run?: (handling: Handling) => Outcome | Promise<Outcome>;
  /** For a kind that has no `rule`, the checks that a node makes on receiving it. Returns the status of a failure. */
  check?: (body: proto.ITransactionBody, draft: Draft) => Status | undefined;
  /** Set for the kinds that run the EVM, because a failed execution still pays for gas, and may use up a nonce. */
  keepsChangesOnFailure?: boolean;
  /**
   * Counts the things that the transaction's fee depends on, such as its keys. `fee-table.ts` has their prices. This
   * runs before the transaction is validated, so it must not throw a `Refusal`.
   */
  extras?: (body: proto.ITransactionBody, draft: Draft) => Extras;
  /** Returns the existing entity that the transaction acts on. The mirror shows it even if the transaction fails. */
  subject?: (body: proto.ITransactionBody, draft: Draft) => number | undefined;
}

type Body<F extends keyof proto.ITransactionBody> = NonNullable<proto.ITransactionBody[F]>;

export function operation<F extends keyof proto.ITransactionBody>(
  [field, kind, path]: [F, TransactionKind, string],
  rule: (op: Operation, body: Body<F>, transaction: proto.ITransactionBody) => void,
  extras?: (body: Body<F>, draft: Draft) => Extras,
): TransactionType {
  return {
    field,
    kind,
    path,
    rule: (op, body) => rule(op, body[field] as Body<F>, body),
    extras: extras && ((body, draft) => extras(body[field] as Body<F>, draft)),
  };
}

/**
 * Returns an account's number (the 5 in `0.0.5`). The id may be an alias, which is an address or a public key. Returns
 * -1 if no account has that alias.
 */
export function accountNum({ draft }: Operation, id: proto.IAccountID | null | undefined): number {
  const ref = accountRef(id);
  return typeof ref === 'number' ? ref : (draft.find(ref)?.num ?? -1);
}

/** Checks that an account id is present, and has either an alias or a positive number. */
export function checkAccountId(id: proto.IAccountID | null | undefined, invalid: Status = 'INVALID_ACCOUNT_ID'): void {
  ensureWellFormed(id?.alias?.length || fromLong(id?.accountNum) > 0n, invalid);
}
