import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { stringify } from 'yaml';
import { freePort } from '../support/free-port.js';
import { readYaml, root, temporaryFolder } from './project.js';

/** A Prometheus with the shipped configuration and rules, which scrapes these ports twice a second. */
export async function startPrometheus(ports) {
  const config = readYaml('config/prometheus/prometheus.yml');
  config.global = { scrape_interval: '500ms', evaluation_interval: '500ms' };
  config.rule_files = config.rule_files.map((file) => join(root, 'config/prometheus', file));
  config.scrape_configs[0].static_configs = [{ targets: ports.map((port) => `127.0.0.1:${port}`) }];
  const folder = temporaryFolder();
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
