import type { proto } from '@hiero-ledger/proto';
import { type AirdropId, airdropKey } from '../state/airdrop.js';
import { associationLimitOf } from '../state/account.js';
import { HBAR } from '../state/token-tables.js';
import { byToken, checkAirdrop } from './airdrop-checks.js';
import { countAutomatic, isAssociated } from './associations.js';
import { addChange, type Changes, withCustomFees } from './custom-fees.js';
import { ensure, keyOf, MAX_INT64, type Operation } from './operation.js';
import {
  applyTransfers,
  checkTransferForm,
  type Line,
  linesOf,
  type NftLine,
  type Transfers,
  withAccounts,
} from './transfer.js';

/** No airdrop can go to an account up to this number, because Hedera reserves these accounts for itself. */
export const LAST_RESERVED_ACCOUNT = 1000;

/** What an airdrop costs on top of the fee of a transfer. These counts are known only once the airdrop has run. */
export interface AirdropCharges {
  /**
   * The number of airdrops that became pending, plus the number of receivers that got the token at once although they
   * were not yet associated with it.
   */
  airdrops: number;
  /** The number of new pending airdrops. The sender prepays the association that a claim may need. */
  prepaidAssociations: number;
}

/**
 * Sends tokens like a transfer, but does not fail if a receiver cannot take them. Those tokens stay with the sender, as
 * a pending airdrop that the receiver can claim later. The sender pays the tokens' custom fees at once in either case.
 */
export function airdrop(op: Operation, given: Transfers): AirdropCharges {
  checkAirdrop(op, given);
  const resolved = withAccounts(op, given);
  // Two different aliases can turn out to name the same account, so check the form again.
  checkTransferForm(resolved, ensure);
  const transfers = afterCustomFees(op, resolved);
  const refs = [...given.lines.map(({ account }) => account), ...given.nfts.map(({ to }) => to)];
  const aliased = refs.flatMap((ref) => (typeof ref === 'string' ? (op.draft.find(ref)?.num ?? []) : []));
  const delivery = new Delivery(op, new Set(aliased));
  for (const [token, { lines, nfts }] of byToken(transfers)) {
    const receivers = [
      ...lines.filter(({ amount }) => amount > 0n).map(({ account }) => account),
      ...nfts.map(({ to }) => to),
    ];
    for (const receiver of receivers) checkReceiver(op, receiver);
    delivery.addFungible(token, lines);
    delivery.addNfts(token, nfts);
  }
  applyTransfers(op, { ...delivery.immediate, expectedDecimals: given.expectedDecimals });
  return delivery.charges;
}

/**
 * Charges the custom fees that are paid in HBAR or in other tokens, and returns the transfers that remain. A fee that
 * is paid in the airdropped token itself changes the amounts, and makes its collector one more receiver.
 */
function afterCustomFees(op: Operation, { lines, nfts }: Transfers<number>): Transfers<number> {
  const changes: Changes = new Map();
  for (const line of lines) addChange(changes, line, line.amount);
  const [remaining = [], ...feeLevels] = withCustomFees(op, changes, nfts).map(linesOf);
  for (const fees of feeLevels) {
    // Unlike a transfer, an airdrop does not associate a fee's collector with the fee's token automatically.
    for (const { account, token } of fees) if (token !== HBAR) op.relation(account, op.token(token).num);
    applyTransfers(op, { lines: fees, nfts: [] });
  }
  // Hedera's record of an airdrop shows the payments, but does not list them as custom fees.
  delete op.effects.assessedFees;
  return { lines: remaining, nfts };
}

function checkReceiver(op: Operation, receiver: number): void {
  const key = keyOf(op.account(receiver));
  ensure(!key || canClaim(key), 'NOT_SUPPORTED');
  ensure(receiver > LAST_RESERVED_ACCOUNT, 'INVALID_RECEIVING_NODE_ACCOUNT');
}

/**
 * Returns whether an account with this key could sign a claim. Hedera does not count a `delegatableContractId` key for
 * that, and sends no airdrop to an account that depends on one.
 */
function canClaim({ keyList, thresholdKey, contractID, ed25519, ECDSASecp256k1 }: proto.IKey): boolean {
  if (keyList) return (keyList.keys ?? []).every(canClaim);
  if (thresholdKey) return (thresholdKey.keys?.keys ?? []).filter(canClaim).length >= (thresholdKey.threshold ?? 0);
  return [contractID, ed25519?.length, ECDSASecp256k1?.length].some(Boolean);
}

/**
 * Sorts an airdrop's transfers into those that happen at once and those that become pending, and counts the charges.
 */
class Delivery {
  readonly immediate: Transfers<number> = { lines: [], nfts: [] };
  readonly charges: AirdropCharges = { airdrops: 0, prepaidAssociations: 0 };

  constructor(
    private readonly op: Operation,
    /**
     * The accounts that the airdrop named by an alias (an EVM address or a public key) instead of by number. Hedera
     * does not resolve an alias when it looks for associations and earlier airdrops, so it finds none for these
     * accounts.
     */
    private readonly aliased: Set<number>,
  ) {}

  addFungible(token: number, lines: Line<number>[]): void {
    const sender = lines.find(({ amount }) => amount < 0n)?.account;
    if (sender === undefined) return;
    const credits: Line<number>[] = [];
    for (const line of lines) {
      const { account, amount } = line;
      if (amount > 0n && this.#mustWait(account, token)) {
        this.#hold({ sender, receiver: account, token }, amount);
        continue;
      }
      if (!this.#isAssociated(account, token)) this.charges.airdrops++;
      if (amount > 0n) credits.push(line);
    }
    const total = credits.reduce((sum, { amount }) => sum + amount, 0n);
    this.immediate.lines.push({ token, account: sender, amount: -total }, ...credits);
  }

  addNfts(token: number, nfts: NftLine<number>[]): void {
    const unassociated = new Set<number>();
    for (const line of nfts) {
      if (this.#mustWait(line.to, token)) {
        this.#hold({ sender: line.from, receiver: line.to, token, serial: line.serial }, 0n);
        continue;
      }
      if (!this.#isAssociated(line.to, token)) unassociated.add(line.to);
      this.immediate.nfts.push(line);
    }
    this.charges.airdrops += unassociated.size;
  }

  #isAssociated(account: number, token: number): boolean {
    return !this.aliased.has(account) && isAssociated(this.op, account, token);
  }

  /** Returns whether a receiver requires a signature that it has not given, or has no way to hold the token yet. */
  #mustWait(receiver: number, token: number): boolean {
    const account = this.op.account(receiver);
    if (account.receiverSigRequired && !this.op.hasSigned(account)) return true;
    const limit = associationLimitOf(account);
    return !this.#isAssociated(receiver, token) && limit >= 0 && countAutomatic(this.op, receiver) >= limit;
  }

  /** Creates a pending airdrop. If the same fungible token is already pending, adds to its amount instead. */
  #hold(id: AirdropId, added: bigint): void {
    const { draft, effects } = this.op;
    const earlier = draft.row(airdropKey(id));
    ensure(!earlier || id.serial === undefined, 'PENDING_NFT_AIRDROP_ALREADY_EXISTS');
    const amount = (earlier?.amount ?? 0n) + added;
    ensure(amount <= MAX_INT64, 'INSUFFICIENT_TOKEN_BALANCE');
    const pending = { ...id, amount, updatedAt: draft.at };
    draft.put(airdropKey(id), pending);
    (effects.pendingAirdrops ??= []).push(pending);
    this.charges.airdrops++;
    if (!earlier || this.aliased.has(id.receiver) || this.aliased.has(id.sender)) this.charges.prepaidAssociations++;
  }
}
