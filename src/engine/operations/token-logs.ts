import type { Approval, Effects } from '../effects.js';
import type { EmittedLog } from '../execution.js';
import { fromHex, longZero, min, word } from '../formats/encoding.js';
import type { Draft } from '../state/draft.js';
import { HBAR } from '../state/token-tables.js';
import { ALL_SERIALS } from './update-token.js';

const TRANSFER = '0xddf252ad1be2c89b69c2b068fc378daa952ba7f163c4a11628f55a4df523b3ef';
const APPROVAL = '0x8c5be1e5ebec7d5bd14f71427d1e84f3dd0314c0f7b2291e5b200ac8c7c3b925';
const APPROVAL_FOR_ALL = '0x17307eab39ab6107e8899845ad3d59bd9653f200f220920489ca2b5937696c31';

/** Converts an account number to the address that appears in a log. An undefined account becomes the zero address. */
export type Naming = (account?: number) => bigint;
export const byNumber: Naming = (account = 0) => BigInt(Math.max(account, 0));
export const byAlias =
  (draft: Draft): Naming =>
  (account = -1) =>
    BigInt(draft.find(account)?.address ?? 0);

function logOf(token: number, topic: string, indexed: bigint[], value?: bigint): EmittedLog {
  const data = value === undefined ? new Uint8Array() : new Uint8Array(fromHex(word(value)));
  return { contract: token, address: longZero(token), topics: [topic, ...indexed.map(word)], data };
}

/**
 * Builds ERC-20 `Transfer` logs from net balance changes. For each token, senders and receivers are sorted by amount,
 * largest first, and matched in pairs. An unmatched credit is logged as a mint, and an unmatched debit as a burn.
 */
function fungibleLogs({ adjustments = [] }: Effects, name: Naming): EmittedLog[] {
  const logs: EmittedLog[] = [];
  for (const token of new Set(adjustments.map((line) => line.token).filter((num) => num !== HBAR))) {
    const side = (sign: bigint): { account: number; left: bigint }[] =>
      adjustments
        .filter((line) => line.token === token && line.amount * sign > 0n)
        .map(({ account, amount }) => ({ account, left: amount * sign }))
        .sort((a, b) => Number(b.left - a.left) || a.account - b.account);
    const sides = [side(-1n), side(1n)] as const;
    while (sides.some(({ length }) => length > 0)) {
      const [[sender], [receiver]] = sides;
      const amount = [sender, receiver].flatMap((party) => party?.left ?? []).reduce(min);
      logs.push(logOf(token, TRANSFER, [name(sender?.account), name(receiver?.account)], amount));
      for (const parties of sides) if (parties[0] && (parties[0].left -= amount) === 0n) parties.shift();
    }
  }
  return logs;
}

function nftLogs({ nftTransfers = [] }: Effects, name: Naming): EmittedLog[] {
  return nftTransfers
    .filter(({ serial }) => serial !== ALL_SERIALS)
    .map(({ token, from, to, serial }) => logOf(token, TRANSFER, [name(from), name(to), serial]));
}

/** Builds the logs that a system contract emits for the tokens that an operation moved. They are grouped by token. */
export function transferLogs(draft: Draft, effects: Effects): EmittedLog[] {
  const logs = [...fungibleLogs(effects, byAlias(draft)), ...nftLogs(effects, byAlias(draft))];
  return logs.sort((a, b) => a.contract - b.contract);
}

export function approvalLog(
  { token, owner, spender, amount, serial, forAll }: Approval,
  name: Naming,
  nameSpender = name,
): EmittedLog {
  const parties = [name(owner), nameSpender(spender)];
  if (forAll !== undefined) return logOf(token, APPROVAL_FOR_ALL, parties, BigInt(forAll));
  return serial === undefined ? logOf(token, APPROVAL, parties, amount) : logOf(token, APPROVAL, [...parties, serial]);
}

/**
 * Builds the ERC-20 and ERC-721 logs that the mirror invents for a token transaction made through Hedera's own API. As
 * on the mirror, only fungible transfer logs show an account's own EVM address. The other logs show its account number,
 * padded with zeros.
 */
export function syntheticLogs(draft: Draft, effects: Effects): EmittedLog[] {
  const approvals = (effects.approvals ?? []).map((approval) => approvalLog(approval, byNumber));
  return [...fungibleLogs(effects, byAlias(draft)), ...nftLogs(effects, byNumber), ...approvals];
}
