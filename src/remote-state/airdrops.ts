import * as z from 'zod';
import { entityId } from '../engine/formats/encoding.js';
import { airdropKey, type PendingAirdrop } from '../engine/state/airdrop.js';
import { entity, integer, optional, timestamp } from './mirror-json.js';
import type { PastMirror } from './past-mirror.js';
import type { TableReader } from './remote-view.js';

const airdropSchema = z.object({
  amount: optional(integer),
  receiver_id: entity,
  serial_number: optional(integer),
  timestamp: z.object({ from: timestamp }),
  token_id: entity,
});

/**
 * The mirror lists only the airdrops that are pending now, and no call can read an airdrop. So an airdrop that has been
 * claimed, cancelled or increased since the block is missing.
 */
export const AIRDROPS: TableReader<'airdrops'> = {
  async row(remote, { group: sender, id }) {
    const [receiver = -1, token = -1] = id.split(' ').map(Number);
    if (!(await remote.account(receiver))) return undefined;
    const filter = `&receiver.id=${entityId(receiver)}&token.id=${entityId(token)}`;
    return (await sentBy(remote.mirror, sender, filter)).find((airdrop) => airdropKey(airdrop).id === id);
  },
  candidates: async ({ mirror }, sender) => (await sentBy(mirror, sender)).map(airdropKey),
};

async function sentBy(mirror: PastMirror, sender: number, filter = ''): Promise<PendingAirdrop[]> {
  const path = `accounts/${entityId(sender)}/airdrops/outstanding?limit=100${filter}`;
  const airdrops = await mirror.list({ path, field: 'airdrops', item: airdropSchema });
  return airdrops
    .filter((json) => json.timestamp.from <= mirror.time)
    .map((json) => ({
      sender,
      receiver: json.receiver_id,
      token: json.token_id,
      serial: json.serial_number === 0n ? undefined : json.serial_number,
      amount: json.amount ?? 0n,
      updatedAt: json.timestamp.from,
    }));
}
