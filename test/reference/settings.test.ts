import { readFileSync } from 'node:fs';
import { isDeepStrictEqual } from 'node:util';
import { expect } from 'chai';
import { HIERO_SETTINGS } from '../../src/config/checks/hiero-settings.js';
import { schema } from '../../src/config/schema.js';
import { settingInfo } from '../../src/config/setting.js';
import { fromFile } from '../config/settings-file.js';
import { HIERO_DEFAULTS } from '../generated/hiero-defaults.js';

const [, ...lines] = readFileSync('../shared/reference/hiero-settings.tsv', 'utf8').trimEnd().split('\n');
const hiero = lines.map((line) => line.split('\t')).map(([name, , fallback = '']) => ({ name, fallback }));
const shared = hiero.filter(({ name, fallback }) => name in schema.shape && fallback !== '');

describe("the list of the Hiero relay's settings", () => {
  it('is the one that the relay knows', () => {
    expect([...HIERO_SETTINGS]).to.have.members(hiero.map(({ name }) => name));
  });

  it('starts the relay, with every default written out', () => {
    const config = fromFile(hiero.map(({ name, fallback }) => `${name}=${fallback}`).join('\n'));
    expect(config).to.include({ HBAR_RATE_LIMIT_TINYBAR: 0n, RPC_WS_ENABLED: false, INPUT_SIZE_LIMIT: 2 ** 20 });
    for (const warning of config.warnings) expect(warning).to.match(/^Without effect here: /);
  });

  it('has the changed defaults that the migration page lists', () => {
    const changed = shared.filter(({ name, fallback }) => {
      const setting = schema.shape[name];
      // Its list is every namespace, as * is.
      if (name === 'RPC_HTTP_API') return false;
      return (
        settingInfo.get(setting).derivedDefault || !isDeepStrictEqual(setting.parse(undefined), setting.parse(fallback))
      );
    });
    const read = (entries) => Object.fromEntries(entries.map(([name, text]) => [name, schema.shape[name].parse(text)]));
    expect(read(Object.entries(HIERO_DEFAULTS)), 'test/generated/hiero-defaults.ts').to.deep.equal(
      read(changed.map(({ name, fallback }) => [name, fallback])),
    );
  });
});

describe('the sample .env', () => {
  it('is understood line by line', () => {
    expect(fromFile(readFileSync('../shared/samples/as-operators-type-it.env'))).to.deep.include({
      HEDERA_NETWORK: 'testnet',
      CHAIN_ID: 296,
      DEFAULT_RATE_LIMIT: 200,
      TIER_1_RATE_LIMIT: 100,
      RATE_LIMIT_DISABLED: false,
      HBAR_RATE_LIMIT_TINYBAR: 11_000_000_000n,
      HBAR_RATE_LIMIT_DURATION: 80_000,
      HBAR_RATE_LIMIT_BASIC: 92_592_592n,
      HBAR_RATE_LIMIT_EXTENDED: 925_925_925n,
      HBAR_RATE_LIMIT_PRIVILEGED: 1_851_851_850n,
      IP_RATE_LIMIT_STORE: 'lru',
      INPUT_SIZE_LIMIT: 2 ** 20,
      READ_ONLY: true,
      warnings: [],
    });
  });
});
