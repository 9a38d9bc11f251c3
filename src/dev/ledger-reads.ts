import type { Prices } from '../chain/fees/network-fees.js';
import type { EditableDevnet } from '../devnet/editing/editable-devnet.js';
import { keyJson } from '../devnet/mirror/entities.js';
import { entityId, refOfAddress } from '../engine/formats/encoding.js';
import { HBAR_EQUIVALENT } from '../engine/prices.js';
import { whenLoaded } from '../engine/state/state-source.js';
import { isDeleted } from '../engine/state/account.js';
import type { MirrorAccount } from '../hedera/mirror/ledger-records.js';

// Every send needs the sender's account and the gas price. A production relay asks the mirror node for them. The
// development node reads them from memory, because formatting and parsing the mirror's responses would slow tests down.

/** Returns an account's newest state in the mirror node's format, or null if the address has no account. */
export async function readAccount({ ledger }: EditableDevnet, address: string): Promise<MirrorAccount | null> {
  const account = await whenLoaded(() => ledger.state.account(refOfAddress(address)));
  if (!account) return null;
  return {
    account: entityId(account.num),
    evm_address: account.address,
    delegation_address: account.delegation ?? null,
    balance: { balance: account.balance, timestamp: null },
    ethereum_nonce: account.nonce,
    key: keyJson(account.key),
    receiver_sig_required: account.receiverSigRequired,
    deleted: isDeleted(account),
    created_timestamp: account.createdAt,
  };
}

/** Returns the prices and rules for the next transaction. A development node's exchange rate does not change. */
export function readPrices({ ledger, rules }: EditableDevnet): Prices {
  const { gas, centEquivalent } = ledger.rates.prices(ledger.blocks.head.to);
  return {
    pectra: rules.prague,
    // Both releases that the devnet imitates refuse a sender whose account is controlled by a list of keys.
    singleKey: true,
    gasPriceTinybars: gas,
    dearerGasPriceTinybars: gas,
    dearerRate: { centEquivalent: BigInt(centEquivalent), hbarEquivalent: BigInt(HBAR_EQUIVALENT) },
  };
}
