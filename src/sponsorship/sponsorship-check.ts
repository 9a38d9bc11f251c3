import type { HbarLimitService } from '../budget/hbar-limit-service.js';
import type { NetworkFees } from '../chain/fees/network-fees.js';
import type { Config } from '../config/load-config.js';
import type { MirrorNodeClient } from '../hedera/mirror-node-client.js';
import { WEIBARS_PER_TINYBAR } from '../hedera/units.js';
import type { Caller } from '../rpc/caller.js';
import { RpcError } from '../rpc/errors.js';
import { encodeTransaction, type TransactionFields } from '../rpc/transaction-codec.js';
import type { Traffic } from '../traffic/create-traffic.js';
import { checkAccounts } from '../transactions/precheck/check-accounts.js';
import { checkForm, checkSize } from '../transactions/precheck/check-form.js';
import { checkFunds } from '../transactions/precheck/check-queue.js';
import { sponsors } from '../transactions/precheck/gas-terms.js';
import type { SignedTransaction } from '../transactions/precheck/signed-transaction.js';
import { boundOf, quote } from '../transactions/submit/quote.js';

interface Call extends Pick<TransactionFields, 'to' | 'value' | 'data' | 'accessList'> {
  from: string;
  /** Asked only if the call has a sponsor. */
  gasLimit(): Promise<bigint>;
}

interface Verdict {
  sponsored: boolean;
  gasLimit?: bigint;
  /** `no_sponsor`, `refused` for a precheck, or the budget's reason, which comes with the rest of its error's data. */
  reason?: string;
  message?: string;
}

export type SponsorshipCheck = (call: Call, caller: Caller) => Promise<Verdict>;

interface Parts {
  config: Config;
  mirror: Pick<MirrorNodeClient, 'account'>;
  fees: Pick<NetworkFees, 'lastValid'>;
  traffic: Pick<Traffic, 'senderRefusal'>;
  spending: Pick<HbarLimitService, 'fundsOf'>;
}

export const NO_SPONSOR = { sponsored: false, reason: 'no_sponsor', message: 'this relay does not sponsor this call' };
const LONGEST = 2n ** 256n - 1n;

/** The call as it would arrive if it were signed with a gas price of 0, and as long as that can be. */
function asSigned(
  { from: sender, to, value, data, accessList }: Call,
  gasLimit: bigint,
  chainId: number,
): SignedTransaction {
  const fields: TransactionFields = {
    ...{ type: 2, chainId: BigInt(chainId), nonce: 2n ** 32n, offer: 0n, maxPriorityFeePerGas: 0n, gasLimit },
    ...{ to, value, data, accessList, authorizationList: [], v: 1n, r: LONGEST, s: LONGEST },
  };
  const amounts = { valueTinybars: value / WEIBARS_PER_TINYBAR, offerTinybars: 0n };
  return { ...fields, ...amounts, sender, bytes: encodeTransaction(fields), raw: '', hash: '' };
}

/** Runs a send's own checks on a call that nobody has signed yet. It holds nothing, and records nothing. */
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
    // Before the estimate, which fails less clearly for a sender without an account or without the value.
    const early = asSigned(call, 0n, config.CHAIN_ID);
    const ofSender =
      traffic.senderRefusal(sender, account?.account) ??
      checkAccounts(early, { account, recipient }, prices) ??
      checkFunds({ balance: account?.balance?.balance ?? 0n, queued: 0n, cost: early.valueTinybars });
    if (ofSender) return { sponsored: false, reason: 'refused', message: ofSender.message };

    const gasLimit = await call.gasLimit();
    const transaction = asSigned(call, gasLimit, config.CHAIN_ID);
    const terms =
      checkSize(transaction.bytes.length, config.SEND_RAW_TRANSACTION_SIZE_LIMIT) ??
      checkForm(transaction, config) ??
      quote(transaction, { prices, sponsor, limits: config });
    const refusal = terms instanceof RpcError ? terms : funds.refusalOf(boundOf(terms.steps))?.error;
    if (!refusal) return { sponsored: true, gasLimit };
    return { sponsored: false, gasLimit, reason: 'refused', message: refusal.message, ...(refusal.data as object) };
  };
}
