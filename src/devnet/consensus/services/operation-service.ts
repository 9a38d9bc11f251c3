import { hex } from '../../../engine/formats/encoding.js';
import { attempt, type Authority, ensure } from '../../../engine/operations/operation.js';
import { syntheticLogs } from '../../../engine/operations/token-logs.js';
import { LIST_PRICES } from '../../../engine/prices.js';
import { FEE_ACCOUNT, TREASURY } from '../../../engine/state/state.js';
import type { Envelope } from '../envelope.js';
import type { Handling, Outcome } from '../handling.js';
import type { TransactionType } from './transaction-type.js';
import { typeOf } from './transaction-types.js';

export function authorityOf({ id, signatures }: Envelope): Authority {
  return {
    payer: id.payer,
    meets: (key) => signatures.satisfy(key),
    signedFor: (address) => signatures.keyOf({ address }) !== undefined,
  };
}

/** Runs a transaction that only changes accounts and tokens. */
export function runOperation(
  { draft, envelope, prices }: Handling,
  rule: NonNullable<TransactionType['rule']>,
): Outcome {
  const { payer } = envelope.id;
  let payerGas = 0n;
  const { status, effects } = attempt(draft, authorityOf(envelope), (op) => {
    rule(op, envelope.body);
    if (envelope.kind !== 'CRYPTOTRANSFER' || payer === TREASURY) return;
    // A transfer can associate a recipient with a token automatically. The account that pays for the transfer is also
    // charged for each such association.
    const extra = prices.tinybars(LIST_PRICES.TOKENASSOCIATE * BigInt(op.effects.associations?.length ?? 0));
    ensure(draft.get(payer).balance >= extra, 'INSUFFICIENT_PAYER_BALANCE');
    draft.move((payerGas = extra), { from: payer, to: FEE_ACCOUNT });
  });
  const logs = syntheticLogs(draft, effects);
  const hash = hex(envelope.hash.subarray(0, 32));
  const result = logs[0] && { hash, from: payer, contract: logs[0].contract, logs, indexed: true, listed: false };
  const entity = effects.entity ?? typeOf(envelope)?.subject?.(envelope.body, draft);
  return { status, effects, entity, result, payerGas };
}
