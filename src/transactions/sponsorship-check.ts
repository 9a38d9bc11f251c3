// The logic behind `hbar_sponsorship`, which lets a client ask whether the relay would pay the gas for a call before
// the user signs it. The check builds a placeholder transaction from the call, and runs it through the same prechecks
// and budget limits as a real transaction.

import type { HbarLimitService } from '../budget/hbar-limit-service.js';
import type { NetworkFees } from '../chain/fees/network-fees.js';
import type { Config } from '../config/load-config.js';
import type { MirrorNodeClient } from '../hedera/mirror-node-client.js';
import { WEIBARS_PER_TINYBAR } from '../hedera/units.js';
import type { Caller } from '../rpc/caller.js';
import { RpcError } from '../rpc/errors.js';
import { encodeTransaction, type TransactionFields } from '../rpc/transaction-codec.js';
import type { Traffic } from '../traffic/create-traffic.js';
import { checkAccounts } from './precheck/check-accounts.js';
import { checkForm, checkSize } from './precheck/check-form.js';
import { checkFunds } from './precheck/check-queue.js';
import { sponsors } from './precheck/gas-terms.js';
import type { SignedTransaction } from './precheck/signed-transaction.js';
import { boundOf, quote } from './submit/quote.js';

interface Call extends Pick<TransactionFields, 'to' | 'value' | 'data' | 'accessList'> {
  from: string;
  /** Returns the call's gas limit. This may need a gas estimate, so it is called only if the call has a sponsor. */
  gasLimit(): Promise<bigint>;
}

interface SponsorshipResult {
  sponsored: boolean;
  gasLimit?: bigint;
  /**
   * Why the call would not be sponsored: `no_sponsor`, `refused` if a precheck failed, or the reason from the budget's
   * error. In the last case, the result also has the other fields of that error's `data`.
   */
  reason?: string;
  message?: string;
}

export type SponsorshipCheck = (call: Call, caller: Caller) => Promise<SponsorshipResult>;

interface Parts {
  config: Config;
  mirror: Pick<MirrorNodeClient, 'account'>;
  fees: Pick<NetworkFees, 'lastValid'>;
  traffic: Pick<Traffic, 'senderRefusal'>;
  spending: Pick<HbarLimitService, 'fundsOf'>;
}

export const NO_SPONSOR = { sponsored: false, reason: 'no_sponsor', message: 'this relay does not sponsor this call' };
const MAX_UINT256 = 2n ** 256n - 1n;

/**
 * Builds a placeholder for the transaction that the client would send: the call, signed with a gas price of 0. The
 * nonce and signature are given large values, so that the size checks and the fee quote do not underestimate the real
 * transaction.
 */
function placeholderTransaction(
  { from: sender, to, value, data, accessList }: Call,
  gasLimit: bigint,
  chainId: number,
): SignedTransaction {
  const fields: TransactionFields = {
    type: 2,
    chainId: BigInt(chainId),
    nonce: 2n ** 32n,
    offer: 0n,
    maxPriorityFeePerGas: 0n,
    gasLimit,
    to,
    value,
    data,
    accessList,
    authorizationList: [],
    v: 1n,
    r: MAX_UINT256,
    s: MAX_UINT256,
  };
  const amounts = { valueTinybars: value / WEIBARS_PER_TINYBAR, offerTinybars: 0n };
  return { ...fields, ...amounts, sender, bytes: encodeTransaction(fields), raw: '', hash: '' };
}

/**
 * Creates a dry-run check that applies the checks of `eth_sendRawTransaction` to an unsigned call. The check reserves
 * no budget and records nothing.
 */
export function sponsorshipCheck(parts: Parts): SponsorshipCheck {
  const { config, mirror, fees, traffic, spending } = parts;
  const sponsorOf = sponsors(config, config.operator?.accountId ?? '');

  return async (call, caller) => {
    const { from: sender, to, value } = call;
    const funds = await spending.fundsOf({ sender, caller, call });
    const sponsor = sponsorOf(to, funds.spender);
    if (sponsor.maxAllowanceTinybars === 0n) return NO_SPONSOR;

    const [account, recipient, prices] = await Promise.all([
      mirror.account(sender),
      to !== null && value > 0n ? mirror.account(to) : null,
      fees.lastValid(),
    ]);
    // Check the sender before estimating gas. If the sender has no account or cannot afford the value, the estimate
    // would fail too, but with a less helpful message.
    const withoutGasLimit = placeholderTransaction(call, 0n, config.CHAIN_ID);
    const senderError =
      traffic.senderRefusal(sender, account?.account) ??
      checkAccounts(withoutGasLimit, { account, recipient }, prices) ??
      checkFunds({ balance: account?.balance?.balance ?? 0n, queued: 0n, cost: withoutGasLimit.valueTinybars });
    if (senderError) return { sponsored: false, reason: 'refused', message: senderError.message };

    const gasLimit = await call.gasLimit();
    const transaction = placeholderTransaction(call, gasLimit, config.CHAIN_ID);
    const terms =
      checkSize(transaction.bytes.length, config.SEND_RAW_TRANSACTION_SIZE_LIMIT) ??
      checkForm(transaction, config) ??
      quote(transaction, { prices, sponsor, limits: config });
    const refusal = terms instanceof RpcError ? terms : funds.refusalOf(boundOf(terms.steps))?.error;
    if (!refusal) return { sponsored: true, gasLimit };
    return { sponsored: false, gasLimit, reason: 'refused', message: refusal.message, ...(refusal.data as object) };
  };
}
