import { expect } from 'chai';
import { loadConfig } from '../../src/config/load-config.js';
import { problemsOf } from './settings-file.js';

describe('settings that depend on each other', () => {
  it('run one worker without Redis, and say so', () => {
    const withoutRedis = [{}, { REDIS_URL: 'redis://redis', REDIS_ENABLED: false }];
    for (const settings of withoutRedis) {
      for (const count of ['4', 'auto']) {
        const { WORKERS, shown, warnings } = loadConfig({ ...settings, WORKERS: count });
        expect({ WORKERS, shown: shown.WORKERS }).to.eql({ WORKERS: 1, shown: '1' });
        expect(warnings).to.eql([
          `WORKERS is ${count}, but only one worker runs, because without Redis each would spend the whole budget; set REDIS_URL`,
        ]);
      }
    }
    expect(loadConfig({ WORKERS: 1 }).warnings).to.eql([]);
    expect(loadConfig({ WORKERS: 4, REDIS_URL: 'redis://redis' })).to.deep.include({ WORKERS: 4, warnings: [] });
  });

  it('add REDIS_PASSWORD to any Redis URL that has no password', () => {
    for (const url of ['redis://a', 'redis://relay@a', 'redis+sentinel://a,b/master', 'rediss+cluster://a,b']) {
      const { REDIS_URL, shown, warnings } = loadConfig({ REDIS_URL: url, REDIS_PASSWORD: 'p@ss%41/' });
      expect(REDIS_URL).to.eql({ ...loadConfig({ REDIS_URL: url }).REDIS_URL, password: 'p@ss%41/' });
      expect({ shown: shown.REDIS_PASSWORD, warnings }).to.eql({ shown: '***', warnings: [] });
    }
  });

  it("keep the URL's own password, and say so", () => {
    const { REDIS_URL, warnings } = loadConfig({ REDIS_URL: 'redis://:first@a', REDIS_PASSWORD: 'second' });
    expect(REDIS_URL.password).to.equal('first');
    expect(warnings).to.eql(['REDIS_PASSWORD is ignored, because REDIS_URL has a password of its own']);
  });

  it('accept a window of 0 for a limit that is turned off', () => {
    for (const [off, window] of [
      [{ HBAR_RATE_LIMIT_TINYBAR: 0 }, { HBAR_RATE_LIMIT_DURATION: 0 }],
      [{ HBAR_RATE_LIMIT_TINYBAR: '0 HBAR' }, { HBAR_RATE_LIMIT_DURATION: '0s' }],
      [{ READ_ONLY: true }, { HBAR_RATE_LIMIT_DURATION: 0 }],
      [{ RATE_LIMIT_DISABLED: true }, { LIMIT_DURATION: 0 }],
    ]) {
      expect(loadConfig({ ...off, ...window })).to.eql(loadConfig(off));
      expect(problemsOf(() => loadConfig(window)).join()).to.include(`${Object.keys(window)[0]} must be a duration`);
    }
    const withWindow = loadConfig({ HBAR_RATE_LIMIT_TINYBAR: 0, HBAR_RATE_LIMIT_DURATION: '1h' });
    expect(withWindow.HBAR_RATE_LIMIT_DURATION).to.equal(3_600_000);
  });
});
