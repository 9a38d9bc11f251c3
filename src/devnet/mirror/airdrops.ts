import { entityId, formatTimestamp } from '../../engine/formats/encoding.js';
import type { PendingAirdrop } from '../../engine/state/airdrop.js';
import { parseAccountRef } from './entities.js';
import { found, invalid } from './http/mirror-error.js';
import { pageBy } from './http/page.js';
import type { MirrorRequest, Route } from './view.js';

/**
 * Returns the number of the account in the path. Like the real mirror, this does not check that a number exists, so an
 * unused number gives an empty list. An unknown alias gives a 404.
 */
function accountOf({ view, parts: [text = ''] }: MirrorRequest): number {
  const ref = parseAccountRef(text);
  if (ref === undefined) throw invalid('idOrAliasOrEvmAddress');
  return typeof ref === 'number' ? ref : found(view.account(ref)).num;
}

function airdropJson({ sender, receiver, token, serial, amount, updatedAt }: PendingAirdrop): object {
  return {
    amount,
    receiver_id: entityId(receiver),
    sender_id: entityId(sender),
    serial_number: serial ?? null,
    timestamp: { from: formatTimestamp(updatedAt), to: null },
    token_id: entityId(token),
  };
}

/** Defines a list of one account's airdrops, sorted by the other party, then by token, then by serial number. */
function listRoute(
  path: string,
  other: 'sender' | 'receiver',
  airdropsOf: (request: MirrorRequest, account: number) => PendingAirdrop[],
): Route {
  return {
    path,
    parameters: ['limit', 'order', `${other}.id`, 'serialnumber', 'token.id'],
    answer(request) {
      const { rows, links } = pageBy(
        request.query,
        airdropsOf(request, accountOf(request)),
        'asc',
        { name: `${other}.id`, of: (airdrop) => airdrop[other] },
        { name: 'token.id', of: ({ token }) => token },
        { name: 'serialnumber', of: ({ serial }) => serial ?? 0n },
      );
      return { airdrops: rows.map(airdropJson), links };
    },
  };
}

/** The mirror calls an unclaimed airdrop "outstanding" for its sender, and "pending" for its receiver. */
export const AIRDROP_ROUTES: Route[] = [
  listRoute('/accounts/*/airdrops/outstanding', 'receiver', ({ view }, sender) =>
    view.rows({ table: 'airdrops', group: sender }),
  ),
  listRoute('/accounts/*/airdrops/pending', 'sender', ({ view }, account) =>
    view.rows({ table: 'airdrops' }).filter(({ receiver }) => receiver === account),
  ),
];
