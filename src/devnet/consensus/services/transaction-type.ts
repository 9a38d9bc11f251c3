import type { proto } from '@hiero-ledger/proto';
import type { Draft } from '../../ledger/draft.js';
import type { Operation } from '../../operations/operation.js';
import type { TransactionKind } from '../../types.js';
import { accountRef } from '../../wire.js';

/** One kind of Hedera transaction, under the name of its field in the body. */
export interface TransactionType {
  field: keyof proto.ITransactionBody;
  kind: TransactionKind;
  /** Its gRPC method. */
  path: string;
  /** For those that only change accounts and tokens. */
  rule?: (op: Operation, body: proto.ITransactionBody) => void;
  /** In tinycents, where the kind alone does not decide it. */
  price?: (body: proto.ITransactionBody, draft: Draft) => bigint;
}

type Body<F extends keyof proto.ITransactionBody> = NonNullable<proto.ITransactionBody[F]>;

export function operation<F extends keyof proto.ITransactionBody>(
  [field, kind, path]: [F, TransactionKind, string],
  rule: (op: Operation, body: Body<F>) => void,
  price?: (body: Body<F>, draft: Draft) => bigint,
): TransactionType {
  return {
    ...{ field, kind, path },
    rule: (op, body) => rule(op, body[field] as Body<F>),
    price: price && ((body, draft) => price(body[field] as Body<F>, draft)),
  };
}

/** -1 for an alias that no account has. */
export function accountNum({ draft }: Operation, id: proto.IAccountID | null | undefined): number {
  const ref = accountRef(id);
  return typeof ref === 'number' ? ref : (draft.find(ref)?.num ?? -1);
}
