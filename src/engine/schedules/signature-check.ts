import type { proto } from '@hiero-ledger/proto';
import { checkContractForm } from '../ethereum/native-call.js';
import { isMet, isValidKey } from '../formats/keys.js';
import { ensure, keyOf, Operation, Refusal } from '../operations/operation.js';
import type { Draft } from '../state/draft.js';
import type { Schedule } from '../state/schedule.js';
import { transactionOf } from './scheduled-body.js';

/** Applies a transaction of any kind. For a kind that runs the EVM, it only checks the signatures. */
export type TransactionRule = (op: Operation, body: proto.ITransactionBody) => void;

/** What is needed to tell which keys must sign a scheduled transaction. */
export interface SchedulingNetwork {
  readonly prague: boolean;
  /** Used to find out which keys must sign a transaction. If omitted, a schedule needs only its payer's signature. */
  readonly nativeRule?: TransactionRule;
}

/** Thrown to stop a rule once it has checked its signatures. */
class SignaturesChecked extends Error {
  constructor(readonly allPresent: boolean) {
    super('The signatures have been checked');
  }
}

/** An operation that stops its rule at the signature check, which comes before the rule changes anything. */
class CheckOnlyOperation extends Operation {
  override requireAll(signed: boolean[]): never {
    throw new SignaturesChecked(signed.every(Boolean));
  }
}

/**
 * Returns the keys that a scheduled transaction asks for, and whether enough of them have signed. `hasSigned` tests a
 * single key. Whether the transaction would succeed does not matter: a missing balance, for example, may arrive before
 * the last signature does.
 *
 * Throws a `Refusal` if the transaction is malformed, or if its keys cannot be determined.
 */
export function checkSignatures(
  draft: Draft,
  schedule: Pick<Schedule, 'body' | 'transactionId' | 'payer'>,
  { hasSigned, network }: { hasSigned: (key: proto.IKey) => boolean; network: SchedulingNetwork },
): { keys: proto.IKey[]; isComplete: boolean } {
  const body = transactionOf(schedule);
  const malformed = checkContractForm(body, network.prague);
  if (malformed) throw new Refusal(malformed);

  const keys: proto.IKey[] = [];
  const meets = (key: proto.IKey): boolean => {
    keys.push(key);
    return isMet(key, hasSigned);
  };
  // The rule calls this for an account that has no key yet (a hollow account). Such an account cannot sign a schedule.
  const signedFor = (): boolean => {
    throw new Refusal('UNRESOLVABLE_REQUIRED_SIGNERS');
  };
  const op = new CheckOnlyOperation(draft, { payer: schedule.payer, meets, signedFor });
  const othersHaveSigned = passesSignatureCheck(() => network.nativeRule?.(op, body));

  const payerKey = keyOf(draft.get(schedule.payer));
  ensure(payerKey && isValidKey(payerKey), 'INVALID_ACCOUNT_ID');
  const payerHasSigned = meets(payerKey);
  return { keys, isComplete: payerHasSigned && othersHaveSigned };
}

function passesSignatureCheck(runRule: () => void): boolean {
  try {
    runRule();
    // A contract call has no signature check, because only its payer signs it.
    return true;
  } catch (error) {
    if (error instanceof SignaturesChecked) return error.allPresent;
    if (!(error instanceof Refusal) || error.malformed || error.status === 'NOT_SUPPORTED') throw error;
    // Hedera checks a payer's right to change a system account or file only when the transaction runs.
    if (error.status === 'AUTHORIZATION_FAILED') return true;
    // Any other failure before the signature check means that something is missing, such as a token or its admin key.
    throw new Refusal('UNRESOLVABLE_REQUIRED_SIGNERS');
  }
}
