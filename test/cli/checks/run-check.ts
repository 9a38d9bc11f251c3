import { runChecks } from '../../../src/cli/checks/run-checks.js';
import { settingsFor } from '../../support/relay.js';

/** Runs `check` against a devnet. `about(subject)` gives that subject's lines, and `failures` all that failed. */
export async function runCheck(devnet, settings = {}, { offline = false } = {}) {
  const report = await runChecks({ ...settingsFor(devnet), ...settings }, { offline });
  const about = (wanted) =>
    report.findings.filter(({ subject }) => subject === wanted).map(({ status, detail }) => `${status}: ${detail}`);
  const failures = report.findings.filter(({ status }) => status === 'failed').map(({ detail }) => detail);
  return { ...report, about, failures };
}

/** Creates or replaces the Redis user `relay` with these ACL rules, and returns the URL with which to log in. */
export async function redisUser(redis, ...rules) {
  await redis.client.acl('SETUSER', 'relay', 'reset', 'on', '>hunter2', ...rules);
  return `redis://relay:hunter2@127.0.0.1:${redis.port}`;
}
