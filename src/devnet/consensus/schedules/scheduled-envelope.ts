import type { proto } from '@hiero-ledger/proto';
import { hederaHash } from '../../../engine/formats/hedera-hash.js';
import { isMet, Signatures } from '../../../engine/formats/keys.js';
import { fromLong } from '../../../engine/formats/protobuf.js';
import type { TransactionId } from '../../../engine/formats/transaction-id.js';
import { transactionOf } from '../../../engine/schedules/scheduled-body.js';
import { signerTest } from '../../../engine/schedules/signers.js';
import type { Draft } from '../../../engine/state/draft.js';
import type { Schedule } from '../../../engine/state/schedule.js';
import { FIRST_NODE } from '../../../engine/state/state.js';
import type { Envelope } from '../envelope.js';
import { TRANSACTION_TYPES } from '../services/transaction-types.js';

/** A scheduled transaction carries no signatures. The signers that its schedule has collected take their place. */
class CollectedSignatures extends Signatures {
  constructor(private readonly hasSigned: (key: proto.IKey) => boolean) {
    super(new Uint8Array(), []);
  }

  override satisfy(key: proto.IKey): boolean {
    return isMet(key, this.hasSigned);
  }
}

/** Builds the transaction that a schedule runs. `draft` is used only to look up the contracts that keys name. */
export function scheduledEnvelope(schedule: Schedule, draft: Draft, triggerId?: TransactionId): Envelope {
  const { num, payer, transactionId } = schedule;
  const body = transactionOf(schedule);
  const type = TRANSACTION_TYPES.find(({ field }) => body[field]);
  if (!type) throw new Error(`Schedule ${num} holds an unknown kind of transaction`);
  return {
    id: { payer, validStart: transactionId.validStart },
    kind: type.kind,
    node: FIRST_NODE,
    maxFee: fromLong(body.transactionFee),
    validSeconds: 0,
    body,
    signatures: new CollectedSignatures(signerTest(draft, schedule.signers)),
    size: schedule.body.length,
    hash: hederaHash(`schedule ${num} ${schedule.createdAt}`),
    schedule: { num, transactionId, triggerId },
  };
}
