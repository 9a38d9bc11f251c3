import { type EntityRef, isLongZero } from '../formats/encoding.js';
import { addChange, type Changes, withCustomFees } from '../operations/custom-fees.js';
import { attempt } from '../operations/operation.js';
import { hasCustomFees, transferExtras, type Transfers, unusedAliases } from '../operations/transfer.js';
import { priceOf, TOKEN_OPERATION } from '../prices.js';
import { HBAR } from '../state/token-tables.js';
import { dispatchGas } from './dispatch-gas.js';
import type { SystemCall } from './system-call.js';

/**
 * Returns the gas cost of a transfer: its fee as a Hedera transaction, or a minimum if that is higher. To get the
 * minimum, add half of Hedera's published price of a transfer for each debit or credit, the full price for each NFT,
 * and the price of creating and updating an account for each new account.
 */
export function transferGas(call: SystemCall, transfers: Transfers): bigint {
  const { draft, frame } = call;
  const perToken = TOKEN_OPERATION * (incursCustomFees(call, transfers) ? 2n : 1n);
  const perHbar = priceOf('CRYPTOTRANSFER');
  const perAccount = priceOf('CRYPTOCREATEACCOUNT') + priceOf('CRYPTOUPDATEACCOUNT');
  const newAccounts = unusedAliases(draft, transfers).filter((alias) => !isLongZero(alias));
  const minimum =
    transfers.lines.reduce((sum, { token }) => sum + (token === HBAR ? perHbar : perToken) / 2n, 0n) +
    perToken * BigInt(transfers.nfts.length) +
    perAccount * BigInt(newAccounts.length);
  return dispatchGas(frame.prices, { kind: 'CRYPTOTRANSFER', extras: transferExtras(draft, transfers) }, minimum);
}

/** Returns whether anyone would pay a custom fee in this transfer. A token's treasury, for example, pays none. */
function incursCustomFees({ draft, authority }: SystemCall, transfers: Transfers): boolean {
  if (!hasCustomFees(draft, transfers)) return false;
  const numOf = (ref: EntityRef): number => (typeof ref === 'number' ? ref : -1);
  const changes: Changes = new Map();
  for (const { token, account, amount } of transfers.lines)
    addChange(changes, { token, account: numOf(account) }, amount);
  const nfts = transfers.nfts.map(({ token, from, to }) => ({ token, from: numOf(from), to: numOf(to) }));
  // Calculating the fees changes no state.
  return attempt(draft, authority, (op) => withCustomFees(op, changes, nfts)).effects.assessedFees !== undefined;
}
