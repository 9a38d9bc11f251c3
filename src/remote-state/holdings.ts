// Reads token associations, NFTs and allowances. The mirror's routes show only their current state, so the values at
// the block come from calls to the token service at that block.

import * as z from 'zod';
import { entityId, fromHex, longZero, NANOS_PER_SECOND, refOfAddress } from '../engine/formats/encoding.js';
import type { Account } from '../engine/state/account.js';
import {
  allowanceKey,
  HBAR,
  type Nft,
  nftKey,
  relationKey,
  type Token,
  tokenKey,
} from '../engine/state/token-tables.js';
import { TOKEN_INFO } from '../engine/system-contracts/token-structs.js';
import { ACCOUNT_SERVICE_ADDRESS } from './accounts.js';
import { base64Bytes, entity, integer, optional, timestamp } from './mirror-json.js';
import { RemoteStateError } from './mirror-reader.js';
import { type PastMirror, unlessCallFails } from './past-mirror.js';
import type { RemoteView, TableReader } from './remote-view.js';

const TOKEN_SERVICE_ADDRESS = longZero(0x167);
const SUCCESS = 22n;
/** Listing a collection costs one mirror call for each NFT, so larger collections are not listed. */
const MAX_LISTED_NFTS = 500n;

const associationSchema = z.object({
  token_id: entity,
  created_timestamp: optional(timestamp),
  automatic_association: optional(z.boolean()),
  balance: integer,
  freeze_status: optional(z.string()),
  kyc_status: optional(z.string()),
});
const nftSchema = z.object({
  account_id: optional(entity),
  created_timestamp: optional(timestamp),
  deleted: z.boolean(),
  metadata: optional(base64Bytes),
  modified_timestamp: optional(timestamp),
  spender: optional(entity),
});
const grantSchema = z.object({ spender: entity, token_id: optional(entity) });

type NftInfo = [
  token: unknown,
  serial: bigint,
  owner: string,
  mintedSeconds: bigint,
  metadata: string,
  spender: string,
];

interface Holding {
  balance: bigint;
  frozen: boolean;
  kycGranted: boolean;
}

function holdingOf({ balance, freeze_status, kyc_status }: z.output<typeof associationSchema>): Holding {
  return { balance, frozen: freeze_status === 'FROZEN', kycGranted: kyc_status !== 'REVOKED' };
}

async function liveAccount(remote: RemoteView, num: number): Promise<Account | undefined> {
  const account = await remote.account(num);
  return account?.deleted ? undefined : account;
}

/** Calls a view function of a system contract that returns a status and then a value. Rejects unless it succeeded. */
async function systemView<T>(mirror: PastMirror, view: { to: string; signature: string; args: unknown[] }): Promise<T> {
  const [status, value] = await mirror.view<[bigint, T]>(view);
  if (status === SUCCESS) return value;
  throw new RemoteStateError(`${view.signature.split('(')[0]} gave status ${status} at block ${mirror.block}`);
}

/** A real mirror's calls cannot see a deleted token. For such a token, a failed `read` resolves to `undefined`. */
function unlessTokenIsHidden<T>(token: Token | undefined, read: Promise<T>): Promise<T | undefined> {
  return token?.deleted ? unlessCallFails(read) : read;
}

/** Reads an account's holding of a token at the block. Resolves to `undefined` if the two were not associated. */
async function holdingAt(
  mirror: PastMirror,
  token: Token,
  { holder, isKnownToBeAssociated }: { holder: string; isKnownToBeAssociated: boolean },
): Promise<Holding | undefined> {
  const to = longZero(token.num);
  const flag = (name: string): Promise<boolean> => {
    const signature = `${name}(address, address) returns (int64, bool)`;
    return systemView(mirror, { to: TOKEN_SERVICE_ADDRESS, signature, args: [to, holder] });
  };
  // A token's `isAssociated()` checks `msg.sender`, but some mirrors refuse a call from a contract or from an account
  // without HBAR. So use `isKyc` where possible, which takes the holder as an argument. For a token without a KYC key,
  // it gives the same answer.
  const isAssociated = (): Promise<boolean> =>
    token.keys.kyc ? mirror.view({ to, from: holder, signature: 'isAssociated() returns (bool)' }) : flag('isKyc');

  const balance = await mirror.view<bigint>({ to, signature: 'balanceOf(address) returns (uint256)', args: [holder] });
  if (!isKnownToBeAssociated && balance === 0n && !(await isAssociated())) return undefined;
  const [frozen, kycGranted] = await Promise.all([
    token.keys.freeze ? flag('isFrozen') : false,
    token.keys.kyc ? flag('isKyc') : true,
  ]);
  return { balance, frozen, kycGranted };
}

export const RELATIONS: TableReader<'relations'> = {
  async row(remote, { group, id }) {
    const { mirror } = remote;
    const [account, token] = await Promise.all([liveAccount(remote, group), remote.row(tokenKey(Number(id)))]);
    if (!account || !token) return undefined;

    const path = `accounts/${entityId(group)}/tokens?token.id=${entityId(token.num)}`;
    const [current] = await mirror.list({ path, field: 'tokens', item: associationSchema });
    // If the current association is older than the block, it also existed at the block. If there is no such
    // association, the account may still have had one, and dissociated afterwards.
    const lasting = current && (current.created_timestamp ?? 0n) <= mirror.time ? current : undefined;
    const party = { holder: account.address, isKnownToBeAssociated: lasting !== undefined };
    // A deleted token cannot be moved or frozen, so its current holding is also the holding at the block.
    const holding =
      token.deleted && lasting ? holdingOf(lasting) : await unlessTokenIsHidden(token, holdingAt(mirror, token, party));
    const createdAt = lasting?.created_timestamp ?? mirror.time;
    const automatic = lasting?.automatic_association ?? false;
    return holding && { account: group, token: token.num, createdAt, automatic, ...holding };
  },

  async candidates(remote, account) {
    const path = `accounts/${entityId(account)}/tokens?limit=100`;
    const current = await remote.mirror.list({ path, field: 'tokens', item: associationSchema });
    const tokens = [...current.map(({ token_id }) => token_id), ...(await remote.tokensOf(account))];
    return tokens.map((token) => relationKey({ account, token }));
  },
};

export const NFTS: TableReader<'nfts'> = {
  async row(remote, { group, id }) {
    const { mirror } = remote;
    const [token, serial] = [await remote.row(tokenKey(group)), BigInt(id)];
    if (!token || serial < 1n || serial > token.lastSerial) return undefined;

    const info = `(${TOKEN_INFO}, int64, address, int64, bytes, address)`;
    const signature = `getNonFungibleTokenInfo(address, int64) returns (int64, ${info})`;
    const call = mirror.view<[bigint, NftInfo]>({
      to: TOKEN_SERVICE_ADDRESS,
      signature,
      args: [longZero(group), serial],
    });
    const [status, nft] = (await unlessCallFails(call)) ?? [];
    if (status !== SUCCESS || !nft) return readDeletedNft(mirror, token, serial);

    const [, , ownerAddress, mintedSeconds, metadata, spenderAddress] = nft;
    const numAt = async (address: string): Promise<number | undefined> => {
      const ref = refOfAddress(address.toLowerCase());
      return typeof ref === 'number' ? ref || undefined : (await remote.account(ref))?.num;
    };
    const [owner, spender] = await Promise.all([numAt(ownerAddress), numAt(spenderAddress)]);
    return {
      token: group,
      serial,
      createdAt: mintedSeconds * NANOS_PER_SECOND,
      metadata: new Uint8Array(fromHex(metadata)),
      owner: owner === token.treasury ? undefined : owner,
      spender,
    };
  },

  async candidates(remote, token) {
    const count = (await remote.row(tokenKey(token)))?.lastSerial ?? 0n;
    if (count > MAX_LISTED_NFTS) {
      throw new RemoteStateError(`${entityId(token)} has more than ${MAX_LISTED_NFTS} NFTs, which is too many to list`);
    }
    return Array.from({ length: Number(count) }, (_, index) => nftKey(token, BigInt(index + 1)));
  },
};

/**
 * Reads an NFT that the token service could not find at the block, because the NFT had been burned or wiped, or its
 * token had been deleted. The mirror marks the NFT as deleted in all of these cases. Rejects unless the mirror shows
 * such an NFT that has not changed since the block.
 */
async function readDeletedNft(mirror: PastMirror, token: Token, serial: bigint): Promise<Nft> {
  const nft = await mirror.get(`tokens/${entityId(token.num)}/nfts/${serial}`, nftSchema);
  if (!nft?.deleted || (nft.modified_timestamp ?? 0n) > mirror.time) {
    throw new RemoteStateError(
      `the mirror node cannot show NFT ${serial} of ${entityId(token.num)} at block ${mirror.block}`,
    );
  }
  const { account_id: owner, spender, created_timestamp: createdAt = mirror.time, metadata = new Uint8Array() } = nft;
  const minted = { token: token.num, serial, createdAt, metadata };
  // The NFTs of a deleted token keep their owners.
  if (token.deleted && owner !== undefined) return { ...minted, owner, spender };
  return { ...minted, deleted: true };
}

export const ALLOWANCES: TableReader<'allowances'> = {
  async row(remote, { group, id }) {
    const { mirror } = remote;
    const [spenderNum = -1, tokenNum = HBAR] = id.split(' ').map(Number);
    const [owner, spender, token] = await Promise.all([
      liveAccount(remote, group),
      liveAccount(remote, spenderNum),
      remote.row(tokenKey(tokenNum)),
    ]);
    if (!owner || !spender || (tokenNum !== HBAR && !token)) return undefined;

    const parties = { owner: group, spender: spenderNum, token: tokenNum, grantedAt: mirror.time };
    const [to, args] = [longZero(tokenNum), [owner.address, spender.address]];
    if (token?.isNft) {
      const signature = 'isApprovedForAll(address, address) returns (bool)';
      return (await unlessTokenIsHidden(token, mirror.view<boolean>({ to, signature, args })))
        ? { ...parties, amount: 0n, granted: 0n }
        : undefined;
    }
    const read = token
      ? mirror.view<bigint>({ to, signature: 'allowance(address, address) returns (uint256)', args })
      : systemView<bigint>(mirror, {
          to: ACCOUNT_SERVICE_ADDRESS,
          signature: 'hbarAllowance(address, address) returns (int64, int256)',
          args,
        });
    const amount = (await unlessTokenIsHidden(token, read)) ?? 0n;
    return amount > 0n ? { ...parties, amount, granted: amount } : undefined;
  },

  /** The mirror lists only current allowances, so an allowance that has ended since the block is missed. */
  async candidates({ mirror }, owner) {
    const lists = ['crypto', 'tokens', 'nfts'].map((kind) => {
      const path = `accounts/${entityId(owner)}/allowances/${kind}?limit=100`;
      return mirror.list({ path, field: 'allowances', item: grantSchema });
    });
    const grants = (await Promise.all(lists)).flat();
    return grants.map(({ spender, token_id: token = HBAR }) => allowanceKey({ owner, spender, token }));
  },
};
