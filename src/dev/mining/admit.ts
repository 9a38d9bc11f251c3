import { lossRiskOf } from '../../budget/loss-risk.js';
import type { EditableDevnet } from '../../devnet/editing/editable-devnet.js';
import type { Caller } from '../../rpc/caller.js';
import { accepted } from '../../rpc/errors.js';
import { rejectedWith, sendError } from '../../transactions/pool/failure.js';
import { checkAccounts } from '../../transactions/precheck/check-accounts.js';
import { checkForm, checkSize } from '../../transactions/precheck/check-form.js';
import { nonceTooLow } from '../../transactions/precheck/check-queue.js';
import { sponsors } from '../../transactions/precheck/gas-terms.js';
import { nonceOf, usedItsNonce } from '../../transactions/precheck/nonce-history.js';
import type { SignedTransaction } from '../../transactions/precheck/signed-transaction.js';
import { boundOf, quote } from '../../transactions/submit/quote.js';
import { readAccount, readPrices } from '../ledger-reads.js';
import type { RelayParts } from '../relay-parts.js';
import type { Mempool, Waiting } from './mempool.js';

export interface OutgoingTransaction {
  transaction: SignedTransaction;
  /** True if the sender is impersonated, in which case the transaction has no valid signature. */
  impersonated?: boolean;
}

/**
 * Checks a transaction as a production relay does, and adds it to the mempool. Throws the error that such a relay would
 * give. Returns undefined, and adds nothing, if this very transaction has already been mined.
 */
export async function admit(
  { transaction, impersonated }: OutgoingTransaction,
  caller: Caller,
  { devnet, relay, mempool }: { devnet: EditableDevnet; relay: RelayParts; mempool: Mempool },
): Promise<Waiting | undefined> {
  const { config, traffic } = relay.base;
  const { mirror, spending } = relay.current;
  const { hash, sender, bytes, to, value } = transaction;
  accepted(
    checkSize(bytes.length, config.SEND_RAW_TRANSACTION_SIZE_LIMIT) ??
      checkForm(transaction, config) ??
      traffic.senderRefusal(sender),
  );

  const account = await readAccount(devnet, sender);
  const recipient = to !== null && value > 0n ? await readAccount(devnet, to) : null;
  const prices = readPrices(devnet);
  const nonce = Number(transaction.nonce);
  if (account && nonce < nonceOf(account)) {
    if (await usedItsNonce(mirror, { account: account.account, hash, nonce })) return undefined;
    throw nonceTooLow(nonceOf(account), nonce);
  }
  accepted(traffic.senderRefusal(sender, account?.account));
  // An impersonated sender does not sign, so its account may have any key, or be a contract.
  if (!impersonated) accepted(checkAccounts(transaction, { account, recipient }, prices));

  // A transaction that offers less than the gas price asks for a sponsor, which its sender's spending plan may supply.
  const needsSponsor = transaction.offerTinybars < prices.gasPriceTinybars;
  const risk = lossRiskOf({ bytes: bytes.length, sponsored: needsSponsor });
  const call = needsSponsor ? transaction : undefined;
  const funds = await spending.fundsOf({ sender, caller, call, ethereumHash: hash, risk });
  const sponsor = sponsors(config, devnet.operator.accountId)(to, funds.spender);
  const terms = accepted(quote(transaction, { prices, sponsor, limits: config }));
  const waiting: Waiting = {
    transaction,
    bytes,
    impersonated: impersonated ? sender : undefined,
    spender: funds.spender,
    costTinybars: terms.senderCostTinybars,
    maxOperatorCostTinybars: boundOf(terms.steps),
    maxFeeTinybars: terms.steps[0]?.maxFeeTinybars,
    maxGasAllowanceTinybars: terms.allowanceTinybars,
  };
  accepted(mempool.refusalOf(waiting, { balanceTinybars: account?.balance?.balance ?? 0n }));

  const overBudget = funds.refusalOf(waiting.maxOperatorCostTinybars);
  overBudget?.count();
  accepted(overBudget?.error);
  const status = devnet.refusalOf(waiting);
  if (status !== undefined) throw sendError(hash, rejectedWith(status));

  mempool.add(waiting);
  funds.keepPlans();
  return waiting;
}
