import { Interface, ZeroAddress } from 'ethers';
import { compile } from '../../support/solidity.js';
import { longZero } from '../harness.js';

export const { Dapp, Proxy } = compile(new URL('Dapp.sol', import.meta.url));
export const [HTS, RATES, PRNG, HAS, SCHEDULES] = [359, 360, 361, 362, 363].map((num) => longZero(`0.0.${num}`));
const ROLES = { admin: 1, kyc: 2, freeze: 4, wipe: 8, supply: 16, fees: 32, pause: 64 };

const KEY = '(bool inherit, address contractId, bytes ed25519, bytes ecdsa, address delegatable)';
const EXPIRY = '(int64 second, address account, int64 period)';
const TOKEN = `(string name, string symbol, address treasury, string memo, bool finite, int64 maxSupply, bool freezeDefault, (uint256 roles, ${KEY} key)[] keys, ${EXPIRY} expiry)`;
const FIXED = '(int64,address,bool,bool,address)[]';
const FRACTIONAL = '(int64,int64,int64,int64,bool,address)[]';
const ROYALTY = '(int64,int64,int64,address,bool,address)[]';
const INFO = `(${TOKEN} token, int64 supply, bool deleted, bool kyc, bool paused, ${FIXED}, ${FRACTIONAL}, ${ROYALTY}, string ledger)`;

/** The few signatures of Hedera's system contracts that the tests need. */
export const system = new Interface(
  [
    `createFungibleToken(${TOKEN},int64,int32) returns (int64,address)`,
    `createFungibleTokenWithCustomFees(${TOKEN},int64,int32,${FIXED},${FRACTIONAL}) returns (int64,address)`,
    `createNonFungibleToken(${TOKEN}) returns (int64,address)`,
    `createNonFungibleTokenWithCustomFees(${TOKEN},${FIXED},${ROYALTY}) returns (int64,address)`,
    'mintToken(address,int64,bytes[]) returns (int64,int64,int64[])',
    'burnToken(address,int64,int64[]) returns (int64,int64)',
    'approve(address,address,uint256) returns (int64,bool)',
    `getTokenInfo(address) returns (int64,${INFO})`,
    `getTokenCustomFees(address) returns (int64,${FIXED},${FRACTIONAL},${ROYALTY})`,
    'isFrozen(address,address) returns (int64,bool)',
    'hbarAllowance(address,address) returns (int64,int256)',
    'getEvmAddressAlias(address) returns (int64,address)',
    'getHederaAccountNumAlias(address) returns (int64,address)',
    'isValidAlias(address) returns (bool)',
    'isAuthorizedRaw(address,bytes,bytes) returns (bool)',
    'tinycentsToTinybars(uint256) returns (uint256)',
    'tinybarsToTinycents(uint256) returns (uint256)',
    'getPseudorandomSeed() returns (bytes32)',
    'redirectForToken(address,bytes)',
    ...[
      `updateTokenInfo(address,${TOKEN})`,
      `updateTokenKeys(address,(uint256 roles, ${KEY} key)[])`,
      `updateFungibleTokenCustomFees(address,${FIXED},${FRACTIONAL})`,
      'transferToken(address,address,address,int64)',
      'transferTokens(address,address[],int64[])',
      'transferNFT(address,address,address,int64)',
      'cryptoTransfer(((address,int64,bool)[]),(address,(address,int64,bool)[],(address,address,int64,bool)[])[])',
      'wipeTokenAccount(address,address,int64)',
      'wipeTokenAccountNFT(address,address,int64[])',
      'hbarApprove(address,address,int256)',
      'rejectTokens(address,address[],(address,int64)[])',
      'deleteSchedule(address)',
      'associateTokens(address,address[])',
      'setApprovalForAll(address,address,bool)',
      'airdropTokens((address,(address,int64,bool)[],(address,address,int64,bool)[])[])',
      'claimAirdrops((address,address,address,int64)[])',
      'cancelAirdrops((address,address,address,int64)[])',
      ...['associateToken', 'dissociateToken', 'freezeToken', 'unfreezeToken', 'grantTokenKyc', 'revokeTokenKyc'].map(
        (name) => `${name}(address,address)`,
      ),
      ...['pauseToken', 'unpauseToken', 'deleteToken'].map((name) => `${name}(address)`),
    ].map((signature) => `${signature} returns (int64)`),
  ].map((signature) => `function ${signature}`),
);

/** What a token's or an account's own address answers. */
export const facade = new Interface(
  [
    'name() view returns (string)',
    'symbol() view returns (string)',
    'decimals() view returns (uint8)',
    'totalSupply() view returns (uint256)',
    'balanceOf(address) view returns (uint256)',
    'allowance(address,address) view returns (uint256)',
    'ownerOf(uint256) view returns (address)',
    'tokenURI(uint256) view returns (string)',
    'getApproved(uint256) view returns (address)',
    'isAssociated() view returns (bool)',
    'transfer(address,uint256)',
    'transferFrom(address,address,uint256)',
    'approve(address,uint256)',
    'setApprovalForAll(address,bool)',
    'associate() returns (int64)',
    'dissociate() returns (int64)',
    'claimAirdropFT(address) returns (int64)',
    'claimAirdropNFT(address,int64) returns (int64)',
    'cancelAirdropFT(address) returns (int64)',
    'cancelAirdropNFT(address,int64) returns (int64)',
    'rejectTokenFT() returns (int64)',
    'rejectTokenNFTs(int64[]) returns (int64)',
    'hbarAllowance(address) view returns (int64,int256)',
    'hbarApprove(address,int256) returns (int64)',
    'setUnlimitedAutomaticAssociations(bool) returns (int64)',
  ]
    .map((signature) => `function ${signature}`)
    .concat('event Transfer(address indexed from, address indexed to, uint256 value)'),
);

/** A key struct for these roles, such as `keyFor('admin supply', { contractId })`. */
export function keyFor(roles, key) {
  const blank = { inherit: false, contractId: ZeroAddress, ed25519: '0x', ecdsa: '0x', delegatable: ZeroAddress };
  return { roles: roles.split(' ').reduce((bits, role) => bits | ROLES[role], 0), key: { ...blank, ...key } };
}

export function tokenStruct(treasury, fields = {}) {
  const keys = [keyFor('admin supply freeze wipe fees pause', { inherit: true })];
  const supply = { finite: false, maxSupply: 0, freezeDefault: false };
  return {
    name: 'Gold',
    symbol: 'AU',
    memo: '',
    treasury,
    keys,
    expiry: [0, treasury, 7_776_000],
    ...supply,
    ...fields,
  };
}
