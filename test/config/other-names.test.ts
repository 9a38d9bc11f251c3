import { expect } from 'chai';
import { HIERO_RESTRICTIONS, HIERO_SETTINGS, hieroKindsWithoutEffect } from '../../src/config/checks/hiero-settings.js';
import { loadConfig } from '../../src/config/load-config.js';
import { schema } from '../../src/config/schema.js';
import { fromFile, problemsOf } from './settings-file.js';

const stop = (name, meant) => `${name} is not a setting; did you mean ${meant}? Correct it or remove it`;

describe('names that are not settings', () => {
  const slips = {
    HBAR_RATE_LIMIT_TINYBARS: 'HBAR_RATE_LIMIT_TINYBAR',
    HBAR_RATELIMIT_BASIC: 'HBAR_RATE_LIMIT_BASIC',
    HBAR_RATE_LIMIT_PRIVILEDGED: 'HBAR_RATE_LIMIT_PRIVILEGED',
    HBAR_RATE_LIMIT: 'HBAR_RATE_LIMIT_TINYBAR',
    HBAR_BUDGET: 'HBAR_RATE_LIMIT_TINYBAR',
    HBAR_SPENDING_PLANS: 'HBAR_SPENDING_PLANS_CONFIG',
    RATE_LIMIT_TIER1: 'TIER_1_RATE_LIMIT',
    READONLY: 'READ_ONLY',
    READ_OLNY: 'READ_ONLY',
    read_only: 'READ_ONLY',
    HEDERA_NETWROK: 'HEDERA_NETWORK',
    API_KEYS_REQUIRED: 'API_KEY_REQUIRED',
  };
  for (const [name, meant] of Object.entries(slips)) {
    it(`${name} stops the start, wherever it stands`, () => {
      expect(problemsOf(() => loadConfig({ [name]: '1' }))).to.deep.equal([stop(name, meant)]);
      expect(problemsOf(() => fromFile(`\n${name}=1`))).to.deep.equal([`.env: line 2: ${stop(name, meant)}`]);
    });
  }

  it('only warns of a slip in a setting that limits nothing', () => {
    expect(loadConfig({ LOG_LEVL: 'debug' }).warnings).to.deep.equal([
      'LOG_LEVL is not a setting, and is ignored; did you mean LOG_LEVEL?',
    ]);
  });

  it('guesses further in the file than in the environment', () => {
    expect(fromFile('OPERATOR_KEY=1').warnings).to.deep.equal([
      '.env: line 1: OPERATOR_KEY is not a setting, and is ignored; did you mean OPERATOR_KEY_MAIN?',
    ]);
    expect(problemsOf(() => fromFile('REDIS_URI=redis://cache'))).to.deep.equal([
      `.env: line 1: ${stop('REDIS_URI', 'REDIS_URL')}`,
    ]);
    expect(loadConfig({ OPERATOR_KEY: '1', REDIS_URI: '1' }).warnings).to.deep.equal([]);
  });

  it("says nothing of other programs' variables", () => {
    const strangers =
      `PATH HOME PORT HOST HOSTNAME DEBUG CI _ NODE_ENV NODE_OPTIONS npm_config_loglevel SERVER_NAME CHAIN
      SERVER_PROTOCOL REDIS_HOST REDIS_PORT REDIS_PASSWORD REDIS_TLS_URL REDIS_SERVICE_PORT API_KEY JWT_KEY RPC_URL
      HBAR_RELAY_PORT HBAR_RELAY_SERVICE_HOST HBAR_RELAY_PORT_7546_TCP MIRROR_NODE_PORT MIRROR_NODE_SERVICE_HOST
      HEDERA_ACCOUNT_ID KUBERNETES_PORT HTTPS_PROXY NO_PROXY constructor __proto__`.split(/\s+/);
    expect(loadConfig(Object.fromEntries(strangers.map((name) => [name, '1']))).warnings).to.deep.equal([]);
  });
});

describe("the Hiero relay's settings", () => {
  const withoutEffect = hieroKindsWithoutEffect().flatMap(({ names }) => names);

  it('work wherever they restrict something', () => {
    expect(HIERO_RESTRICTIONS.filter((name) => !(name in schema.shape))).to.deep.equal([]);
  });

  it('either work or have a reason why not', () => {
    expect(withoutEffect).to.have.members([...HIERO_SETTINGS].filter((name) => !(name in schema.shape)));
  });

  it('are each reported once when they have no effect', () => {
    const { warnings } = fromFile(withoutEffect.map((name) => `${name}=1`).join('\n'));
    const reported = warnings.flatMap((warning) => /^Without effect here: ([\w, ]+)\. /.exec(warning)[1].split(', '));
    expect(reported).to.have.members(withoutEffect);
  });

  it('are reported by kind, with the reason', () => {
    expect(
      loadConfig({ WORKERS_POOL_ENABLED: true, WORKERS_POOL_MAX_THREADS: 4, LOCK_MAX_HOLD_MS: '' }).warnings,
    ).to.deep.equal([
      'Without effect here: WORKERS_POOL_ENABLED, WORKERS_POOL_MAX_THREADS. There is no pool of threads to configure. WORKERS runs more processes.',
    ]);
  });
});
