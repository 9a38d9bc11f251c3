import type { TableKey } from './table-key.js';

/** Identifies a pending airdrop. `serial` is set for an NFT, and is undefined for a fungible token. */
export interface AirdropId<Ref = number> {
  sender: Ref;
  receiver: Ref;
  token: number;
  serial?: bigint;
}

/**
 * An offer of tokens to an account that could not take them at once, for example because it has not opted in to the
 * token. The tokens stay with the sender until the receiver claims them.
 */
export interface PendingAirdrop extends AirdropId {
  /** The amount of a fungible token, or 0 for an NFT. */
  amount: bigint;
  /** When the airdrop was made, or when its amount last grew. */
  updatedAt: bigint;
}

export function airdropKey({ sender, receiver, token, serial }: AirdropId): TableKey<'airdrops'> {
  return { table: 'airdrops', group: sender, id: `${receiver} ${token} ${serial ?? 0n}` };
}
