import { hex } from '../../../engine/formats/encoding.js';
import { attempt, type Authority, ensure } from '../../../engine/operations/operation.js';
import { syntheticLogs } from '../../../engine/operations/token-logs.js';
import { paysNoFees } from '../../../engine/prices.js';
import { FEE_ACCOUNT } from '../../../engine/state/state.js';
import type { TransactionKind } from '../../../engine/transaction-kind.js';
import type { Envelope } from '../envelope.js';
import type { Handling, Outcome } from '../handling.js';
import { type FirstKey, firstKeysOf, MAX_PRECEDING_RECORDS, storeFirstKeys } from '../hollow-accounts.js';
import type { TransactionType } from './transaction-type.js';

export function authorityOf({ id, signatures }: Envelope): Authority {
  return {
    payer: id.payer,
    meets: (key) => signatures.satisfy(key),
    signedFor: (address) => signatures.keyOf({ address }) !== undefined,
  };
}

/**
 * Runs a transaction that can be executed as one `Operation`. If the operation fails, all of its changes are rolled
 * back, with one exception: an account that had no key yet, and has signed, still gets the key that signed. That
 * exception does not apply if the operation fails while looking up its signers, for example on an unknown account.
 */
export function runOperation(
  handling: Handling,
  rule: NonNullable<TransactionType['rule']>,
  subject?: TransactionType['subject'],
): Outcome {
  const { draft, envelope } = handling;
  const { payer } = envelope.id;
  const charges = { CRYPTOCREATEACCOUNT: 0n, TOKENASSOCIATE: 0n, AIRDROP: 0n };
  const payerAccount = draft.get(payer);
  let firstKeys: FirstKey[] = [];
  let newAccounts = 0;
  const authority: Authority = {
    ...authorityOf(envelope),
    onSignersFound(hollowSigners) {
      firstKeys = firstKeysOf(envelope, [payerAccount, ...hollowSigners]);
    },
    payFor(kind) {
      if (kind === 'CRYPTOCREATEACCOUNT') {
        newAccounts++;
        ensure(firstKeys.length + newAccounts <= MAX_PRECEDING_RECORDS, 'MAX_CHILD_RECORDS_EXCEEDED');
      }
      charges[kind] += chargeFor(kind, handling);
    },
  };
  const { status, effects } = attempt(draft, authority, (op) => rule(op, envelope.body));
  storeFirstKeys(draft, firstKeys);
  if (status === 'SUCCESS' && charges.CRYPTOCREATEACCOUNT > 0n) effects.creationFees = charges.CRYPTOCREATEACCOUNT;
  const payerGas = status === 'SUCCESS' ? charges.TOKENASSOCIATE + charges.AIRDROP : 0n;

  const logs = syntheticLogs(draft, effects);
  const hash = hex(envelope.hash.subarray(0, 32));
  const result = logs[0] && { hash, from: payer, contract: logs[0].contract, logs, indexed: true, listed: false };
  const entity = effects.entity ?? subject?.(envelope.body, draft);
  return { status, effects, entity, result, payerGas };
}

/**
 * Charges the payer of a transfer or an airdrop for an account or an association that it creates automatically. The
 * charge comes on top of the transaction's fee, so its maximum fee does not limit it. Returns the amount charged.
 */
function chargeFor(kind: TransactionKind | 'AIRDROP', { draft, envelope, prices }: Handling): bigint {
  const { payer } = envelope.id;
  const sendsAssets = envelope.kind === 'CRYPTOTRANSFER' || envelope.kind === 'TOKENAIRDROP';
  if (!sendsAssets || paysNoFees(payer)) return 0n;
  const highVolume = envelope.body.highVolume === true;
  const fee = kind === 'AIRDROP' ? prices.airdrop(highVolume) : prices.fee({ kind, highVolume }).total;
  ensure(draft.get(payer).balance >= fee, 'INSUFFICIENT_PAYER_BALANCE');
  draft.move(fee, { from: payer, to: FEE_ACCOUNT });
  return fee;
}
