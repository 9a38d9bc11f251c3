import type { Token } from '../state/token-tables.js';
import type { Status } from '../status.js';
import { adjust, moveNft } from './balances.js';
import { ensure, ensureWellFormed, MAX_INT64, type Operation } from './operation.js';

const MAX_BATCH = 10;
export const MAX_METADATA_BYTES = 100;

/** What to burn or wipe: an amount for a fungible token, or serial numbers for NFTs. */
interface Units {
  amount: bigint;
  serials: bigint[];
}

export function mint(
  op: Operation,
  num: number,
  { amount, metadata }: { amount: bigint; metadata: Uint8Array[] },
): void {
  ensureWellFormed(amount <= 0n || metadata.length === 0, 'INVALID_TRANSACTION_BODY');
  ensureWellFormed(amount >= 0n, 'INVALID_TOKEN_MINT_AMOUNT');
  const token = op.tokenAuthorizedBy('supply', num, {
    afterSignature() {
      checkBatchSize(metadata);
      ensure(
        metadata.every(({ length }) => length <= MAX_METADATA_BYTES),
        'METADATA_TOO_LONG',
      );
    },
  });
  op.transferableRelation(token.treasury, num);
  if (!token.isNft) {
    changeSupply(op, token, amount, 'INVALID_TOKEN_MINT_AMOUNT');
    adjust(op, { token: num, account: token.treasury, amount });
    return;
  }
  ensure(metadata.length > 0, 'INVALID_TOKEN_MINT_METADATA');
  changeSupply(op, token, BigInt(metadata.length), 'FAIL_INVALID');
  op.effects.serials = metadata.map((bytes, index) => {
    const serial = token.lastSerial + BigInt(index + 1);
    moveNft(op, token, { token: num, serial, createdAt: op.draft.at, metadata: bytes }, { to: token.treasury });
    return serial;
  });
  op.updateToken(num, { lastSerial: token.lastSerial + BigInt(metadata.length) });
}

export function burn(op: Operation, num: number, units: Units): void {
  const serials = distinctSerials(units, 'INVALID_TOKEN_BURN_AMOUNT');
  const token = op.tokenAuthorizedBy('supply', num, { afterSignature: () => checkBatchSize(serials) });
  op.transferableRelation(token.treasury, num);
  if (!token.isNft) {
    changeSupply(op, token, -units.amount, 'INVALID_TOKEN_BURN_AMOUNT');
    adjust(op, { token: num, account: token.treasury, amount: -units.amount });
    return;
  }
  ensure(serials.length > 0, 'INVALID_TOKEN_BURN_METADATA');
  for (const serial of serials) {
    const nft = op.nft(num, serial);
    ensure(nft.owner === undefined, 'TREASURY_MUST_OWN_BURNED_NFT');
    moveNft(op, token, nft, { from: token.treasury });
  }
  changeSupply(op, token, -BigInt(serials.length), 'FAIL_INVALID');
}

export function wipe(op: Operation, { token: num, account }: { token: number; account: number }, units: Units): void {
  const serials = distinctSerials(units, 'INVALID_WIPING_AMOUNT');
  const token = op.tokenAuthorizedBy('wipe', num, {
    afterSignature() {
      op.account(account);
      checkBatchSize(serials);
    },
  });
  op.transferableRelation(account, num);
  ensure(account !== token.treasury, 'CANNOT_WIPE_TOKEN_TREASURY_ACCOUNT');
  ensure(!token.isNft || serials.length > 0, 'INVALID_WIPING_AMOUNT');
  changeSupply(op, token, token.isNft ? -BigInt(serials.length) : -units.amount, 'INVALID_WIPING_AMOUNT');
  if (!token.isNft) adjust(op, { token: num, account, amount: -units.amount }, 'INVALID_WIPING_AMOUNT');
  for (const serial of token.isNft ? serials : []) {
    const nft = op.nft(num, serial);
    ensure(nft.owner === account, 'ACCOUNT_DOES_NOT_OWN_WIPED_NFT');
    moveNft(op, token, nft, { from: account });
  }
}

/** Checks that an operation does not name more NFTs than Hedera allows at once. */
export function checkBatchSize(nfts: unknown[]): void {
  ensure(nfts.length <= MAX_BATCH, 'BATCH_SIZE_LIMIT_EXCEEDED');
}

function distinctSerials({ amount, serials }: Units, badAmount: Status): bigint[] {
  ensureWellFormed(amount <= 0n || serials.length === 0, 'INVALID_TRANSACTION_BODY');
  ensureWellFormed(amount >= 0n, badAmount);
  ensureWellFormed(
    serials.every((serial) => serial > 0n),
    'INVALID_NFT_ID',
  );
  return [...new Set(serials)];
}

function changeSupply(op: Operation, token: Token, change: bigint, outOfRange: Status): void {
  const supply = token.supply + change;
  ensure(supply >= 0n && supply <= MAX_INT64, outOfRange);
  ensure(token.maxSupply === 0n || supply <= token.maxSupply, 'TOKEN_MAX_SUPPLY_REACHED');
  op.updateToken(token.num, { supply });
  Object.assign(op.effects, { entity: token.num, totalSupply: supply });
}
