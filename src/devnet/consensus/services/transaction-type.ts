import type { proto } from '@hiero-ledger/proto';
import { accountRef } from '../../../engine/formats/protobuf.js';
import type { Operation } from '../../../engine/operations/operation.js';
import type { Draft } from '../../../engine/state/draft.js';
import type { TransactionKind } from '../../../engine/transaction-kind.js';

/** One kind of Hedera transaction, identified by its field in the transaction body. */
export interface TransactionType {
  field: keyof proto.ITransactionBody;
  kind: TransactionKind;
  /** The gRPC method that submits this kind. */
  path: string;
  /** Executes the transaction. Defined only for kinds that change nothing but accounts and tokens. */
  rule?: (op: Operation, body: proto.ITransactionBody) => void;
  /**
   * The price in tinycents (10^-8 US cents). Defined only for the kinds whose price depends on the transaction's body.
   */
  price?: (body: proto.ITransactionBody, draft: Draft) => bigint;
}

type Body<F extends keyof proto.ITransactionBody> = NonNullable<proto.ITransactionBody[F]>;

export function operation<F extends keyof proto.ITransactionBody>(
  [field, kind, path]: [F, TransactionKind, string],
  rule: (op: Operation, body: Body<F>) => void,
  price?: (body: Body<F>, draft: Draft) => bigint,
): TransactionType {
  return {
    field,
    kind,
    path,
    rule: (op, body) => rule(op, body[field] as Body<F>),
    price: price && ((body, draft) => price(body[field] as Body<F>, draft)),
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
