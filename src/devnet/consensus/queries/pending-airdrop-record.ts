import type { proto } from '@hiero-ledger/proto';
import { toAccountId, toLong, toTokenId } from '../../../engine/formats/protobuf.js';
import type { PendingAirdrop } from '../../../engine/state/airdrop.js';

export function toPendingAirdropRecord(airdrop: PendingAirdrop): proto.IPendingAirdropRecord {
  const { sender, receiver, token, serial, amount } = airdrop;
  const parties = { senderId: toAccountId(sender), receiverId: toAccountId(receiver) };
  if (serial === undefined) {
    return {
      pendingAirdropId: { ...parties, fungibleTokenType: toTokenId(token) },
      pendingAirdropValue: { amount: toLong(amount) },
    };
  }
  const nonFungibleToken = { token_ID: toTokenId(token), serialNumber: toLong(serial) };
  return { pendingAirdropId: { ...parties, nonFungibleToken } };
}
