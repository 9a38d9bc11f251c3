import { expect } from 'chai';
import { devnetSettings } from '../../src/config/devnet-settings.js';
import { loadConfig } from '../../src/config/load-config.js';
import { schema } from '../../src/config/schema.js';
import { settingInfo } from '../../src/config/setting.js';
import { problemsOf } from './settings-file.js';

const SECRET = 'c0ffee'.repeat(10) + 'c0fe';
const KEY = `302e020100300506032b657004220420${SECRET}`;
const operator = { OPERATOR_ID_MAIN: '0.0.1234', OPERATOR_KEY_MAIN: KEY };
const own = { HEDERA_NETWORK: '{"node:50211":"0.0.3"}', MIRROR_NODE_URL: 'http://mirror', ...operator };
const problems = (settings) => problemsOf(() => loadConfig(settings));

describe('loadConfig', () => {
  it('means the devnet and a budget when nothing is set', () => {
    expect(loadConfig({})).to.deep.include({
      HEDERA_NETWORK: 'devnet',
      CHAIN_ID: 298,
      HBAR_RATE_LIMIT_TINYBAR: 25_000_000_000n,
      REDIS_ENABLED: false,
      operator: undefined,
      warnings: [],
    });
  });

  it('takes numbers, flags and amounts from a program', () => {
    const settings = { SERVER_PORT: 0, READ_ONLY: true, HBAR_RATE_LIMIT_TINYBAR: 2n ** 60n };
    expect(loadConfig({ ...settings, LOG_LEVEL: undefined })).to.include({ ...settings, LOG_LEVEL: 'info' });
  });

  for (const [name, chainId] of Object.entries({ mainnet: 295, TESTNET: 296, PreviewNet: 297 })) {
    it(`derives the chain id and the mirror from ${name}`, () => {
      const config = loadConfig({ HEDERA_NETWORK: name, ...operator });
      expect(config).to.include({ HEDERA_NETWORK: name.toLowerCase(), CHAIN_ID: chainId });
      expect(config.shown.MIRROR_NODE_URL).to.equal(`https://${name.toLowerCase()}.mirrornode.hedera.com`);
      expect(config.operator).to.deep.equal({
        accountId: '0.0.1234',
        key: { curve: 'ed25519', secret: Buffer.from(SECRET, 'hex') },
      });
    });
  }

  it('has no operator when it is read-only', () => {
    expect(loadConfig({ HEDERA_NETWORK: 'testnet', READ_ONLY: 'TRUE' }).operator).to.equal(undefined);
    expect(loadConfig({ ...own, READ_ONLY: true }).operator).to.equal(undefined);
  });

  it('turns Redis on with its URL, unless told not to', () => {
    expect(loadConfig({ REDIS_URL: 'redis://cache' }).REDIS_ENABLED).to.equal(true);
    expect(loadConfig({ REDIS_URL: 'redis://cache', REDIS_ENABLED: false }).REDIS_ENABLED).to.equal(false);
  });

  it('restricts WebSocket as HTTP is, unless it has limits of its own', () => {
    const http = {
      RPC_HTTP_API: 'eth',
      BATCH_REQUESTS_ENABLED: false,
      BATCH_REQUESTS_MAX_SIZE: 5,
      INPUT_SIZE_LIMIT: 0.5,
    };
    expect(loadConfig({ ...http, WS_BATCH_REQUESTS_MAX_SIZE: 7 })).to.deep.include({
      RPC_WS_API: ['eth'],
      WS_BATCH_REQUESTS_ENABLED: false,
      WS_BATCH_REQUESTS_MAX_SIZE: 7,
      WS_INPUT_SIZE_LIMIT: 524_288,
    });
  });

  describe('refuses half a configuration', () => {
    const cases = [
      [{ MIRROR_NODE_URL: 'http://mirror' }, 'HEDERA_NETWORK must be set, since MIRROR_NODE_URL is'],
      [operator, 'HEDERA_NETWORK must be set, since OPERATOR_ID_MAIN and OPERATOR_KEY_MAIN are'],
      [{ CHAIN_ID: '0x127' }, 'HEDERA_NETWORK must be set, since CHAIN_ID is that of mainnet'],
      [
        { NODE_ENV: 'Production' },
        'HEDERA_NETWORK must be set when NODE_ENV is production; write devnet to run the embedded network',
      ],
      [
        { HEDERA_NETWORK: 'devnet', OPERATOR_ID_MAIN: '0.0.2' },
        'OPERATOR_ID_MAIN cannot be set when HEDERA_NETWORK is devnet, which brings its own',
      ],
      [{ ...own, MIRROR_NODE_URL: '' }, 'MIRROR_NODE_URL must be set'],
      [{ ...own, OPERATOR_KEY_MAIN: ' ' }, 'OPERATOR_KEY_MAIN must be set, unless READ_ONLY is true'],
      [{ HEDERA_NETWORK: 'mainnet', CHAIN_ID: '0x128', ...operator }, 'CHAIN_ID must be 0x127 on mainnet, or left out'],
      [
        { ...own, OPERATOR_KEY_MAIN: SECRET },
        'OPERATOR_KEY_MAIN is not a private key in DER format; for a bare key of 64 hex digits, set OPERATOR_KEY_FORMAT to HEX_ECDSA or HEX_ED25519',
      ],
      [
        { PAYMASTER_ACCOUNTS_WHITELISTS: '[["0.0.9",["*"]]]' },
        'PAYMASTER_ACCOUNTS_WHITELISTS names 0.0.9, which is not in PAYMASTER_ACCOUNTS',
      ],
    ];
    for (const [settings, problem] of cases) it(problem, () => expect(problems(settings)).to.deep.equal([problem]));

    it('but not a devnet that was asked for by name', () => {
      expect(problems({ HEDERA_NETWORK: 'Devnet', NODE_ENV: 'production', CHAIN_ID: 296 })).to.deep.equal([]);
    });
  });

  it('refuses a network that it cannot read, rather than fall back on the devnet', () => {
    for (const network of [
      'testnett',
      'constructor',
      '{}',
      '{"node":"0.0.3"}',
      '{"a:1":"3"}',
      '{"a:1":"0.0.3","a:1":"0.0.4"}',
    ]) {
      expect(problems({ ...own, HEDERA_NETWORK: network }).join(), network).to.match(
        /^HEDERA_NETWORK must be mainnet, /,
      );
    }
  });

  it('lists every problem at once, each once', () => {
    const settings = {
      HEDERA_NETWORK: 'testnet',
      SERVER_PORT: 70000,
      RPC_HTTP_API: 'eth,eht',
      READONLY: true,
      INPUT_SIZE_LIMIT: 0,
    };
    expect(problems(settings)).to.deep.equal([
      'READONLY is not a setting; did you mean READ_ONLY? Correct it or remove it',
      'SERVER_PORT must be a whole number from 0 to 65535',
      'RPC_HTTP_API, item 2, must be one of eth, debug, net, web3, txpool, trace, hbar, admin, *',
      'INPUT_SIZE_LIMIT must be a size in megabytes, such as 1 or 0.5mb, and at most 1024',
      'OPERATOR_ID_MAIN must be set, unless READ_ONLY is true',
      'OPERATOR_KEY_MAIN must be set, unless READ_ONLY is true',
    ]);
  });

  describe('shows', () => {
    it('a value in one spelling, and in the unit that it is written in', () => {
      const { shown } = loadConfig({
        CHAIN_ID: '1337',
        READ_ONLY: 'True',
        HBAR_RATE_LIMIT_BASIC: '1_000',
        RPC_HTTP_API: 'ETH, net',
        MAX_GAS_ALLOWANCE_HBAR: '0.5',
        INPUT_SIZE_LIMIT: '2mb',
      });
      expect(shown).to.include({
        CHAIN_ID: '0x539',
        READ_ONLY: 'true',
        HBAR_RATE_LIMIT_BASIC: '1000',
        RPC_HTTP_API: '["eth","net"]',
        MAX_GAS_ALLOWANCE_HBAR: '0.5',
        INPUT_SIZE_LIMIT: '2mb',
        SERVER_HOST: null,
      });
    });

    it('no secret', () => {
      const { shown, warnings } = loadConfig({
        ...own,
        MIRROR_NODE_URL: `https://u:${SECRET}@mirror/${SECRET}?key=${SECRET};x-api-key=${SECRET}`,
        MIRROR_NODE_AUTH_HEADER: SECRET,
        REDIS_URL: `redis://:${SECRET}@cache`,
        ADMIN_API_KEY: SECRET,
        JWT_JWKS_URL: `https://issuer/keys?${SECRET}`,
        PAYMASTER_ACCOUNTS: `[["0.0.9","HEX_ECDSA","${SECRET}","1"]]`,
        HBAR_SPENDING_PLANS_CONFIG: `[{"name":"${SECRET}"}]`,
        AWS_SECRET_ACCESS_KEY: SECRET,
      });
      expect(JSON.stringify({ shown, warnings })).not.to.include('c0ffee');
      expect(Object.keys(shown)).to.have.members(Object.keys(schema.shape));
    });

    it('no setting whose name sounds secret', () => {
      const sensitive = Object.keys(schema.shape).filter((name) =>
        /PASSWORD|SECRET|TOKEN$|AUTH|_KEY(_MAIN)?$|_URL/.test(name),
      );
      expect(sensitive).to.include('OPERATOR_KEY_MAIN');
      expect(sensitive.filter((name) => !settingInfo.get(schema.shape[name]).secret)).to.deep.equal([]);
    });

    it('no value in a problem, since a secret may have been pasted anywhere', () => {
      for (const text of [`${SECRET} é`, `["${SECRET}"]`, `{"${SECRET}":"${SECRET}"}`, `http://host;${SECRET}=1`]) {
        const found = problems(Object.fromEntries(Object.keys(schema.shape).map((name) => [name, text])));
        expect(found.length).to.be.above(50);
        expect(found.join()).not.to.include('c0ffee');
      }
    });
  });
});

describe('devnetSettings', () => {
  const devnet = {
    network: { '127.0.0.1:1': '0.0.3' },
    mirrorUrl: 'http://127.0.0.1:2',
    operator: { accountId: '0.0.5', privateKey: KEY },
  };
  const onDevnet = (settings) => loadConfig(devnetSettings(settings, devnet));

  it('stays on loopback, unthrottled, with a fresh admin key', () => {
    const config = onDevnet({ CLIENT_TRANSPORT_SECURITY: true, OPERATOR_KEY_FORMAT: 'HEX_ECDSA' });
    expect(config).to.deep.include({
      HEDERA_NETWORK: devnet.network,
      SERVER_HOST: '127.0.0.1',
      RATE_LIMIT_DISABLED: true,
    });
    expect(config.operator.accountId).to.equal('0.0.5');
    expect(config.ADMIN_API_KEY).to.have.length(24).and.not.equal(onDevnet({}).ADMIN_API_KEY);
  });

  it('makes up no admin key off loopback', () => {
    expect(onDevnet({ SERVER_HOST: '0.0.0.0' }).ADMIN_API_KEY).to.equal(undefined);
  });

  it('limits requests once one of their settings is given', () => {
    expect(onDevnet({ TIER_1_RATE_LIMIT: 5 }).RATE_LIMIT_DISABLED).to.equal(false);
  });
});
