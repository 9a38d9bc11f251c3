import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { stringify } from 'yaml';
import { freePort } from '../support/free-port.js';
import { read, readYaml, temporaryFolder } from './project.js';

/** Divides every range and every `for` of the shipped rules, which are all in minutes. Thresholds stay as they are. */
function rulesFaster(speed) {
  const text = read('config/prometheus/alerts.yml');
  return text.replace(/(?<=\[|for: )(\d+)m\b/g, (_, minutes) => `${Math.round((minutes * 60_000) / speed)}ms`);
}

/**
 * A Prometheus with the shipped configuration and rules, which scrapes twice a second. `jobs` maps each job's name to
 * its ports. The rules run `speed` times as fast as in production.
 */
export async function startPrometheus(jobs, { speed = 1 } = {}) {
  const config = readYaml('config/prometheus/prometheus.yml');
  config.global = { scrape_interval: '500ms', evaluation_interval: '500ms' };
  config.scrape_configs = Object.entries(jobs).map(([name, ports]) => ({
    ...config.scrape_configs[0],
    job_name: name,
    static_configs: [{ targets: ports.map((port) => `127.0.0.1:${port}`) }],
  }));
  const folder = temporaryFolder();
  writeFileSync(join(folder.path, 'alerts.yml'), rulesFaster(speed));
  writeFileSync(join(folder.path, 'prometheus.yml'), stringify(config));

  const address = `127.0.0.1:${await freePort()}`;
  const args = ['--config.file=prometheus.yml', '--storage.tsdb.path=data', `--web.listen-address=${address}`];
  const child = spawn('prometheus', args, { cwd: folder.path, stdio: 'ignore' });
  await once(child, 'spawn');
  const exited = once(child, 'exit');

  async function api(path, params = {}) {
    const { data, error } = await (
      await fetch(`http://${address}/api/v1/${path}?${new URLSearchParams(params)}`)
    ).json();
    if (error) throw new Error(`${params.query ?? path}: ${error}`);
    return data;
  }
  return {
    api,
    /** The numbers that a query gives now. */
    values: async (query) => (await api('query', { query })).result.map(({ value }) => Number(value[1])),
    async close() {
      child.kill('SIGKILL');
      await exited;
      folder.close();
    },
  };
}
