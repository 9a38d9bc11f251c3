import { min } from '../../engine/formats/encoding.js';
import { accountRef, fromLong, plainAccountNum } from '../../engine/formats/protobuf.js';
import { Draft } from '../../engine/state/draft.js';
import type { Status } from '../../engine/status.js';
import type { Ledger } from '../ledger/ledger.js';
import type { Envelope } from './envelope.js';
import { usageOf } from './fees.js';

/**
 * Checks the HBAR transfer that pays for a query. A node answers the query before the transfer reaches consensus, so it
 * first makes sure that the transfer can succeed and pays the node enough. The precheck has already checked the
 * signature of the transaction's own payer.
 */
export function checkQueryPayment(payment: Envelope, costTinybars: bigint, ledger: Ledger): Status | undefined {
  const { id, node, body, signatures, maxFee } = payment;
  if (!body.cryptoTransfer) return 'INSUFFICIENT_TX_FEE';
  const lines = body.cryptoTransfer.transfers?.accountAmounts ?? [];
  if (lines.length === 0) return 'INVALID_ACCOUNT_AMOUNTS';
  const others = lines.filter(({ accountID }) => plainAccountNum(accountID) !== id.payer);
  const draft = new Draft(ledger.state, ledger.blocks.upcoming().to);

  for (const { accountID } of others.filter(({ amount }) => fromLong(amount) < 0n)) {
    const sender = draft.find(accountRef(accountID));
    if (!sender) return 'INVALID_ACCOUNT_ID';
    if (!signatures.keyOf(sender)) return 'INVALID_SIGNATURE';
  }

  // The precheck leaves out the service fee, which a transfer between more than two accounts has. This check includes
  // that fee, but leaves out the price of additional signatures.
  const fee = ledger.rates.prices(ledger.clock.nanos()).fee({ ...usageOf(payment, draft), signatures: 0 }).total;
  if (maxFee < fee) return 'INSUFFICIENT_TX_FEE';
  const payerChange = fromLong(lines.find((line) => !others.includes(line))?.amount);
  if (draft.get(id.payer).balance + min(payerChange, 0n) < fee) return 'INSUFFICIENT_PAYER_BALANCE';

  let paysNode = false;
  for (const line of others) {
    // Unlike an ordinary transfer, a payment cannot name an account by its alias.
    const account = draft.find(plainAccountNum(line.accountID));
    const amount = fromLong(line.amount);
    if (!account) return 'ACCOUNT_ID_DOES_NOT_EXIST';
    if (account.balance < -amount) return 'INSUFFICIENT_PAYER_BALANCE';
    if (account.num !== node || amount < 0n) continue;
    if (amount < costTinybars) return 'INSUFFICIENT_TX_FEE';
    paysNode = true;
  }
  return paysNode ? undefined : 'INVALID_RECEIVING_NODE_ACCOUNT';
}
