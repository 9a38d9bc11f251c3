import { AccountId, Client } from '@hiero-ledger/sdk';
import { expect } from 'chai';
import { runChecks } from '../../src/cli/checks/run-checks.js';
import { loadKeysFile } from '../../src/config/keys/keys-file.js';
import { loadConfig } from '../../src/config/load-config.js';
import { cleanup } from '../support/cleanup.js';
import { folderWith } from './settings-file.js';

const KEY = 'ab'.repeat(32);
const ADDRESS = '0x70997970C51812dc3A010C7d01b50e0d17dc79C8';
const MISTYPED = ADDRESS.replace('7099', '7909');
const TESTNET = { HEDERA_NETWORK: 'testnet', OPERATOR_KEY_MAIN: KEY, OPERATOR_KEY_FORMAT: 'HEX_ECDSA' };
const paymaster = (allowance, recipients = ['*']) => ({
  PAYMASTER_ACCOUNTS: JSON.stringify([['0.0.7', 'HEX_ECDSA', KEY, allowance]]),
  PAYMASTER_ACCOUNTS_WHITELISTS: JSON.stringify([['0.0.7', recipients]]),
});
const plan = (members) => ({
  HBAR_SPENDING_PLANS_CONFIG: JSON.stringify([{ id: 'p', subscriptionTier: 'EXTENDED', ...members }]),
});

/** The warnings of `check`, which passes all the same. */
async function warningsOf(settings) {
  const { exitCode, findings } = await runChecks(settings, { offline: true });
  expect(exitCode, JSON.stringify(findings)).to.equal(0);
  const warnings = findings.filter(({ status, detail }) => status === 'warning' && !detail.startsWith('Without Redis'));
  return warnings.map(({ detail }) => detail.replace('HBAR_SPENDING_PLANS_CONFIG: ', ''));
}

describe('a value that is valid and probably not meant', () => {
  const own = cleanup();

  // prettier-ignore
  for (const [settings, ...warnings] of [
    [{ HBAR_RATE_LIMIT_DURATION: 86_400 }, 'HBAR_RATE_LIMIT_DURATION is 86400 milliseconds, which is 86.4s; if you meant seconds, write 1d'],
    [{ HBAR_RATE_LIMIT_DURATION: 2_592_000 }, 'HBAR_RATE_LIMIT_DURATION is 2592000 milliseconds, which is 2592s; if you meant seconds, write 30d'],
    [{ HBAR_RATE_LIMIT_DURATION: 80_000 }, 'HBAR_RATE_LIMIT_DURATION is 80000 milliseconds, so the limit starts afresh every 80s; if you mean that, write 80s'],
    [{ LIMIT_DURATION: 60 }, 'LIMIT_DURATION is 60 milliseconds; if you meant seconds, write 1m'],
    [{ FILTER_TTL: 300 }, 'FILTER_TTL is 300 milliseconds; if you meant seconds, write 5m'],
    [{ DEVNET_BLOCK_TIME_MS: 2 }, 'DEVNET_BLOCK_TIME_MS is 2 milliseconds; if you meant seconds, write 2s'],
    [
      { HBAR_RATE_LIMIT_TINYBAR: 250 },
      'HBAR_RATE_LIMIT_TINYBAR is 250 tinybar, which is 0.0000025 HBAR; if you meant HBAR, write 250 HBAR',
      'HBAR_RATE_LIMIT_BASIC is above HBAR_RATE_LIMIT_TINYBAR, so one stranger can spend the whole budget',
    ],
    [{ HBAR_RATE_LIMIT_BASIC: 10 }, 'HBAR_RATE_LIMIT_BASIC is 10 tinybar, which is 0.0000001 HBAR; if you meant HBAR, write 10 HBAR'],
    [{ HBAR_MAX_TRANSACTION_TINYBAR: 10n ** 18n }, 'HBAR_MAX_TRANSACTION_TINYBAR is 1000000000000000000 tinybar, which is 10000000000 HBAR; if you meant weibar, write 1 HBAR'],
    [{ PAYMASTER_ENABLED: true, PAYMASTER_WHITELIST: '*' }, 'PAYMASTER_ENABLED is true, but MAX_GAS_ALLOWANCE_HBAR is 0, so the operator sponsors nothing; set an allowance such as 1 HBAR'],
    [{ PAYMASTER_ENABLED: true, MAX_GAS_ALLOWANCE_HBAR: 1 }, 'PAYMASTER_ENABLED is true, but PAYMASTER_WHITELIST is empty, so the operator sponsors nothing; list the recipients, or *'],
    [{ PAYMASTER_WHITELIST: ADDRESS, MAX_GAS_ALLOWANCE_HBAR: 1 }, 'PAYMASTER_WHITELIST has no effect until PAYMASTER_ENABLED is true'],
    [{ PAYMASTER_ENABLED: true, PAYMASTER_WHITELIST: '*', MAX_GAS_ALLOWANCE_HBAR: 5e7 }, 'MAX_GAS_ALLOWANCE_HBAR is 50000000 HBAR; if you meant tinybar, write 0.5 HBAR'],
    [paymaster(0), 'PAYMASTER_ACCOUNTS: the allowance of 0.0.7 is 0, so it sponsors nothing'],
    [paymaster(1e8), 'PAYMASTER_ACCOUNTS: the allowance of 0.0.7 is 100000000 HBAR; if you meant tinybar, write 1 HBAR'],
    [paymaster(1, []), 'PAYMASTER_ACCOUNTS: 0.0.7 has no recipient in PAYMASTER_ACCOUNTS_WHITELISTS, so it sponsors nothing'],
    [paymaster(1, [MISTYPED]), `PAYMASTER_ACCOUNTS_WHITELISTS has ${MISTYPED}, whose EIP-55 checksum is wrong; it is used, so check it for a typing mistake`],
    [{ ...TESTNET, OPERATOR_ID_MAIN: '0.0.1234-abcde' }, 'OPERATOR_ID_MAIN has 0.0.1234-abcde, whose checksum is wrong; 0.0.1234 is used, so check it for a typing mistake'],
    [{ ...TESTNET, OPERATOR_ID_MAIN: '0.0.123-vfmkw' }, 'OPERATOR_ID_MAIN has 0.0.123-vfmkw, which is an account of mainnet; 0.0.123 of testnet is used'],
    [{ TIER_1_RATE_LIMIT: 0 }, 'TIER_1_RATE_LIMIT is 0, which refuses every call; RATE_LIMIT_DISABLED=true turns limits off'],
    [{ WORKERS: 2, REDIS_URL: 'redis://127.0.0.1', IP_RATE_LIMIT_STORE: 'lru' }, 'IP_RATE_LIMIT_STORE is LRU, so each of the 2 workers allows the whole of every request limit; REDIS shares them'],
    [{ CALL_DATA_SIZE_LIMIT: 128 }, 'CALL_DATA_SIZE_LIMIT is 128 bytes; if you meant kilobytes, write 131072'],
    [{ TRUSTED_PROXIES: '0.0.0.0/0' }, 'TRUSTED_PROXIES trusts every address, so a caller can claim any IP; list your proxies, or give their number'],
    [plan({ limitTinybars: 50 }), 'plan 1: limitTinybars is 50 tinybar, which is 0.0000005 HBAR; if you meant HBAR, write 50 HBAR'],
    [plan({ windows: [{ durationMs: 3600, limitTinybars: '1 HBAR' }] }), 'plan 1: windows item 1 durationMs is 3600 milliseconds, which is 3.6s; if you meant seconds, write 1h'],
    [plan({ perSenderTinybars: 2 }), 'plan 1: perSenderTinybars is 2 tinybar, which is 0.00000002 HBAR; if you meant HBAR, write 2 HBAR'],
    [plan({ maxTransactionTinybars: 0 }), 'plan 1: maxTransactionTinybars is 0, which refuses every transaction; for no limit, leave it out'],
    [plan({ limitTinybars: '1 HBAR', perSenderTinybars: '2 HBAR' }), 'plan 1: perSenderTinybars is above limitTinybars, so it has no effect'],
    [{ HBAR_RATE_LIMIT_TINYBAR: '25000000000 HBAR' }, 'HBAR_RATE_LIMIT_TINYBAR is 25000000000 HBAR; if you meant tinybar, write 250 HBAR'],
    [plan({ sponsors: [{ to: MISTYPED }] }), `plan 1: sponsors item 1 to has ${MISTYPED}, whose EIP-55 checksum is wrong; it is used, so check it for a typing mistake`],
    [plan({ evmAddresses: [MISTYPED] }), `plan 1: evmAddresses item 1 has ${MISTYPED}, whose EIP-55 checksum is wrong; it is used, so check it for a typing mistake`],
    [plan({ evmAddresses: [`0x${'4d2'.padStart(40, '0')}`] }), `plan 1: 0x${'4d2'.padStart(40, '0')} is the long-zero address of 0.0.1234, which no sender has; list the account's EVM address`],
  ]) {
    it(`is a warning: ${warnings[0].slice(0, 70)}`, async () => {
      expect(await warningsOf(settings)).to.deep.equal(warnings);
    });
  }

  it('is taken at its word when it names its unit, or is ordinary', async () => {
    const settings = {
      ...plan({
        limitTinybars: '50 tinybar',
        evmAddresses: [ADDRESS],
        windows: [{ durationMs: '1m', limitTinybars: 1e8 }],
      }),
      ...paymaster('0.5', [ADDRESS.toUpperCase()]),
      HBAR_RATE_LIMIT_DURATION: '80s',
      HBAR_RATE_LIMIT_BASIC: '10 tinybar',
      HBAR_BASIC_HOURLY_TINYBAR: 0,
      LIMIT_DURATION: 1000,
      REDIS_TIMEOUT_MS: 250,
      WS_PING_INTERVAL: 0,
    };
    expect(await warningsOf(settings)).to.deep.equal([]);
  });

  it("agrees with the SDK's checksums", () => {
    for (const network of ['mainnet', 'testnet', 'previewnet']) {
      // Given only a ledger, the client has no node to contact.
      const client = own(Client.forNetwork({}, { scheduleNetworkUpdate: false }).setLedgerId(network));
      for (const id of ['0.0.1', '0.0.1234', '1.2.3', '0.0.98765432101']) {
        const OPERATOR_ID_MAIN = AccountId.fromString(id).toStringWithChecksum(client);
        expect(loadConfig({ ...TESTNET, HEDERA_NETWORK: network, OPERATOR_ID_MAIN }).warnings).to.deep.equal([]);
      }
    }
  });

  it('is stated as HBAR a day, if it is the budget', async () => {
    const { findings } = await runChecks({ HBAR_RATE_LIMIT_DURATION: 86_400 }, { offline: true });
    expect(findings.find(({ subject }) => subject === 'budget').detail).to.equal(
      '250 HBAR every 86400 milliseconds (BASIC 10, EXTENDED 50, PRIVILEGED 100), which is 250,000 HBAR a day',
    );
  });

  it("is a warning if it is a key's planId that no plan has", async () => {
    const keys = ['p', 'Acme', 'nobody'].map((planId, at) => ({
      id: `k${at}`,
      hash: `${at}`.repeat(64),
      owner: 'o',
      planId,
    }));
    const API_KEYS_FILE = own(folderWith({ keys: JSON.stringify({ keys }) })).file('keys');
    expect(await warningsOf({ API_KEYS_FILE, ...plan({ name: 'ACME' }) })).to.deep.equal([
      'The key k1 has the planId "Acme", which no plan has, so its transactions are charged as if it had none; did you mean "p"?',
      'The key k2 has the planId "nobody", which no plan has, so its transactions are charged as if it had none',
    ]);
  });
});

describe('what is written another way', () => {
  const own = cleanup();

  it('is a whole number in the keys file, as 1e6 or 1.0', () => {
    const key = `{"id": "k", "hash": "${KEY}", "owner": "o", "expiresAt": 1.9e9, "limits": {"unitsPerDay": 1e6, "burst": 1.0, "ratePerSecond": 2.5E+00}}`;
    const API_KEYS_FILE = own(folderWith({ keys: `{"version": 1.0, "keys": [${key}]}` })).file('keys');
    expect(loadKeysFile(loadConfig({ API_KEYS_FILE })).keys[0]).to.deep.include({
      expiresAt: '2030-03-17T17:46:40.000Z',
      limits: { unitsPerDay: 1_000_000, burst: 1, ratePerSecond: 2.5 },
    });
  });

  it('is shown as the value in force, and a secret is masked only if it is set', () => {
    expect(loadConfig({ HBAR_RATE_LIMIT_BASIC: '2 HBAR', LIMIT_DURATION: '2m' }).shown).to.include({
      HBAR_RATE_LIMIT_BASIC: '200000000',
      LIMIT_DURATION: '120000',
      IP_RATE_LIMIT_STORE: 'LRU',
      REDIS_URL: 'redis://127.0.0.1:6379',
      PAYMASTER_ACCOUNTS: '[]',
      JWT_SECRET: null,
    });
    expect(loadConfig({ REDIS_URL: 'redis://cache' }).shown).to.include({
      IP_RATE_LIMIT_STORE: 'REDIS',
      REDIS_URL: '***',
    });
  });
});
