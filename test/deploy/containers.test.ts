import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'chai';
import { SECRET_FILE_NAMES } from '../../src/config/env/secret-files.js';
import { schema } from '../../src/config/schema.js';
import { cleanup } from '../support/cleanup.js';
import { freePort } from '../support/free-port.js';
import { startRedis } from '../support/redis.js';
import { BUILT_COMMAND } from '../support/relay-process.js';
import { rpcClient } from '../support/rpc-client.js';
import { until } from '../support/until.js';
import { sign } from '../support/wallet.js';
import { read, readYaml, root, run, temporaryFolder } from './project.js';

const dockerfile = read('Dockerfile');
const { services } = readYaml('docker-compose.yml');
const instruction = (name) => JSON.parse(new RegExp(`^${name} [^[]*(\\[.*)$`, 'm').exec(dockerfile)[1]);

describe('the Dockerfile, the compose file and the chart', () => {
  it('name no setting that the relay does not have', () => {
    const templates = readdirSync(join(root, 'charts/hbar-relay/templates')).map((name) => `templates/${name}`);
    const chart = ['values.yaml', 'values.schema.json', ...templates].map((name) => `charts/hbar-relay/${name}`);
    const text = ['Dockerfile', 'docker-compose.yml', 'docs/deployment.md', ...chart].map(read).join('\n');
    const names = text.match(/\b(?!GF_|NODE_)[A-Z]+(?:_[A-Z\d]+)+\b/g);
    expect(names).to.include('OPERATOR_KEY_MAIN');
    const known = [...Object.keys(schema.shape), ...SECRET_FILE_NAMES.values()];
    expect(names.filter((name) => !known.includes(name))).to.eql([]);
  });

  it('let into the build what it copies, and nothing else', () => {
    const copied = [...dockerfile.matchAll(/^COPY (?!--from)(.*) \S+$/gm)].flatMap(([, paths]) => paths.split(' '));
    expect(read('.dockerignore').match(/^[^#\n].*/gm)).to.eql(['*', ...copied.map((path) => `!${path}`)]);
  });

  it('publish ports on loopback only, and mount folders that exist', () => {
    for (const { ports = [], volumes = [] } of Object.values(services)) {
      for (const port of ports) expect(port).to.match(/^127\.0\.0\.1:/);
      for (const [source] of volumes.filter((volume) => volume.startsWith('.')).map((volume) => volume.split(':'))) {
        expect(existsSync(join(root, source)), source).to.equal(true);
      }
    }
    const [{ targets }] = readYaml('config/prometheus/prometheus.yml').scrape_configs[0].static_configs;
    const relays = Object.keys(services).filter((name) => name.startsWith('relay'));
    expect(targets).to.eql(relays.map((name) => `${name}:${services[name].ports[0].split(':').at(-1)}`));
  });
});

describe("the compose file's devnet and relays, run as processes", function () {
  this.timeout(300_000);
  const own = cleanup();

  /**
   * Returns `up(service)`, which runs a compose service's command as a local process and waits for its health check.
   * Container host names and paths are replaced by loopback addresses and a temporary folder.
   */
  async function localCompose(redis, blockCache) {
    const { path: data } = own(temporaryFolder());
    const command = `exec "${process.execPath}" "${BUILT_COMMAND}" "$@"`;
    writeFileSync(join(data, 'hbar-relay'), `#!/bin/sh\n${command}\n`, { mode: 0o755 });
    const [consensus, mirror] = [await freePort(), await freePort()];
    const places = {
      $$: '$',
      '/data': data,
      '0.0.0.0': `127.0.0.1 --consensus-port ${consensus} --mirror-port ${mirror}`,
      'devnet:50211': `localhost:${consensus}`,
      'devnet:5551': `localhost:${mirror}`,
      '127.0.0.1:5551': `127.0.0.1:${mirror}`,
      'block-cache:6379': `127.0.0.1:${blockCache.port}`,
      'redis:6379': `127.0.0.1:${redis.port}`,
    };
    const local = (text) => Object.entries(places).reduce((moved, [from, to]) => moved.split(from).join(to), text);

    return async ({ entrypoint = instruction('ENTRYPOINT'), command, environment = {}, healthcheck }) => {
      const env = {
        ...Object.fromEntries(Object.entries(environment).map(([name, value]) => [name, local(value)])),
        PATH: `${data}:${process.env.PATH}`,
        NODE_ENV: 'production',
        SERVER_HOST: '127.0.0.1',
        SERVER_PORT: String(await freePort()),
      };
      const [check, ...checkArgs] = (healthcheck?.test.slice(1) ?? instruction('HEALTHCHECK')).map(local);
      const healthy = () =>
        run(check, checkArgs, { env }).then(
          () => true,
          () => false,
        );
      expect(await healthy()).to.equal(false);

      const [program, ...args] = [...entrypoint, ...command].map(local);
      const child = spawn(program, args, { cwd: root, env, stdio: ['ignore', 'pipe', 'inherit'] });
      const exited = once(child, 'exit');
      const stop = (signal) => (child.kill(signal), exited);
      own({ close: () => stop('SIGKILL') });
      let output = '';
      child.stdout.on('data', (chunk) => (output += chunk));
      // Check only once a second. Each health check starts a Node.js process, which slows down the service's start.
      await until(() => sleep(1000).then(healthy), 120_000);
      return { ...own(rpcClient(`http://127.0.0.1:${env.SERVER_PORT}`)), stop, output: () => output };
    };
  }

  it('share one budget, stop cleanly at SIGTERM, and start afresh on a new chain over the same Redis', async () => {
    const up = await localCompose(own(await startRedis()), own(await startRedis()));
    const devnet = await up(services.devnet);
    const [one, two] = await Promise.all([up(services['relay-1']), up(services['relay-2'])]);
    const [, address, privateKey] = /(0x[0-9a-f]{40}) +(0x[0-9a-f]{64})/i.exec(devnet.output());
    // This transaction runs out of gas. The operator pays a fee for a failed transaction, so spending rises above 0.
    const { raw } = sign({ privateKey }, { data: '0x5b600056', gasLimit: 100_000 });
    const hash = await one.call('eth_sendRawTransaction', raw);
    expect(await until(() => two.call('eth_getTransactionReceipt', hash))).to.include({ from: address.toLowerCase() });
    await until(async () => (await two.metric('rpc_relay_hbar_spent_tinybars')) > 0);
    for (const service of [one, two, devnet]) expect(await service.stop('SIGTERM')).to.eql([0, null]);

    await up(services.devnet);
    const again = await up(services['relay-1']);
    expect(await again.metric('rpc_relay_hbar_spent_tinybars')).to.equal(0);
    expect(await again.call('eth_sendRawTransaction', raw)).to.equal(hash);
    await until(() => again.call('eth_getTransactionReceipt', hash));
  });
});
