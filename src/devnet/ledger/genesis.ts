import { createHash, createPrivateKey, createPublicKey } from 'node:crypto';
import type { proto } from '@hiero-ledger/proto';
import { entityId, fromHex, hex } from '../../engine/formats/encoding.js';
import { identityOf } from '../../engine/formats/keys.js';
import { TINYBARS_PER_HBAR } from '../../engine/prices.js';
import type { Account } from '../../engine/state/account.js';
import { FEE_ACCOUNT, FIRST_NODE, FUNDING_ACCOUNT, REWARD_ACCOUNT, TREASURY } from '../../engine/state/state.js';
import type { DevnetAccount } from '../controls/chain-controls.js';
import type { Devnet } from '../types.js';
import type { Ledger } from './ledger.js';

export const DEFAULT_BALANCE = 10_000n * TINYBARS_PER_HBAR;
export const OPERATOR_BALANCE = 1_000_000n * TINYBARS_PER_HBAR;
const REWARD_BALANCE = 1_000_000_000n * TINYBARS_PER_HBAR;
export const SUPPLY = 50_000_000_000n * TINYBARS_PER_HBAR;
export const CENTS_PER_HBAR = 12;
export const FIRST_USER_NUM = 1001;

/** The publicly known private key of account 0.0.2 on every local Hedera network. */
const TREASURY_KEY = '302e020100300506032b65700422042091132178e72057a1d7528025956fe39b0b847f200ab59b2fdd367017f3087137';
const ECDSA_DER_PREFIX = '3030020100300706052b8104000a04220420';
export const OPERATOR_KEY = hex(createHash('sha256').update('hbar-relay devnet operator').digest());

/**
 * The first ten private keys (m/44'/60'/0'/0/0 to 9) of the `test test … junk` mnemonic. They are hard-coded because
 * deriving them would slow down startup.
 */
export const TEST_KEYS = [
  '0xac0974bec39a17e36ba4a6b4d238ff944bacb478cbed5efcae784d7bf4f2ff80',
  '0x59c6995e998f97a5a0044966f0945389dc9e86dae88c7a8412f4603b6b78690d',
  '0x5de4111afa1a4b94908f83103eb1f1706367c2e68ca870fc3fb9a804cdab365a',
  '0x7c852118294e51e653712a81e05800f419141751be58f605c371e15141b007a6',
  '0x47e179ec197488593b187f80a00eb0da91f1b9d0b13f8733639f19c30a34926a',
  '0x8b3a350cf5c34c9194ca85829a2df0ec3153be0318b5e2d3348e872092edffba',
  '0x92db14e403b83dfe3df233f83dfa3a0d7096f21ca9b0d6d6b8d88b2b4ec1564e',
  '0x4bbbf85ce3377467afe5d46f804f221813b2bb87f24d81f60f1fcdbf7cbf4356',
  '0xdbda1821b80551c9d65939329250298aa3472ba22feea921c0cf5d620ea67b97',
  '0x2a871d0798f97d79848a013d4936a73bf4cc922c825d33c1cf7073dff6d409c6',
] as const;

/** Returns the public key of account 0.0.2, which the other system accounts share. */
export function treasuryKey(): proto.IKey {
  const publicKey = createPublicKey(createPrivateKey({ key: fromHex(TREASURY_KEY), format: 'der', type: 'pkcs8' }));
  return { ed25519: publicKey.export({ format: 'der', type: 'spki' }).subarray(-32) };
}

/** Returns the operator account of a chain. Its number is 1001, except on a fork. */
export function operatorOf({ state, blocks }: Ledger): Devnet['operator'] {
  const { address } = identityOf(OPERATOR_KEY);
  const num = state.account(address, blocks.first.to)?.num ?? FIRST_USER_NUM;
  return { accountId: entityId(num), privateKey: ECDSA_DER_PREFIX + OPERATOR_KEY.slice(2), evmAddress: address };
}

/** Creates an account. Its balance is taken from account 0.0.2, which starts with all of the network's HBAR. */
export function openAccount(ledger: Ledger, fields: Partial<Account> & { balance: bigint }, now?: bigint): Account {
  const turn = ledger.begin(now);
  const account = turn.draft.create(fields);
  if (account.num !== TREASURY) turn.draft.credit(TREASURY, -account.balance);
  ledger.commit(turn, ledger.setUpFacts(turn, 'CRYPTOCREATEACCOUNT', account.num));
  return account;
}

/**
 * Writes block 0, which sets the first exchange rate and creates the system accounts, the operator and the test
 * accounts.
 */
export function genesis(
  ledger: Ledger,
  nodes: number,
  time: bigint,
  testKeys: readonly `0x${string}`[] = TEST_KEYS,
): Pick<Devnet, 'operator' | 'accounts'> {
  ledger.rates.publish(time, CENTS_PER_HBAR);
  const key = treasuryKey();
  const openSystem = (num: number, balance: bigint): Account => openAccount(ledger, { num, key, balance }, time);
  openSystem(TREASURY, SUPPLY);
  ledger.state.nodeCount = nodes;
  for (let node = 0; node < nodes; node++) openSystem(FIRST_NODE + node, DEFAULT_BALANCE);
  openSystem(FUNDING_ACCOUNT, 0n);
  openSystem(REWARD_ACCOUNT, REWARD_BALANCE);
  openSystem(FEE_ACCOUNT, 0n);

  const openUser = (privateKey: `0x${string}`, balance: bigint): DevnetAccount => {
    const { num, address } = openAccount(ledger, { ...identityOf(privateKey), balance }, time);
    return { accountId: entityId(num), address, privateKey };
  };
  openUser(OPERATOR_KEY, OPERATOR_BALANCE);
  const accounts = testKeys.map((privateKey) => openUser(privateKey, DEFAULT_BALANCE));
  ledger.blocks.cut();
  return { operator: operatorOf(ledger), accounts };
}
