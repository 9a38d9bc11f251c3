import { expect } from 'chai';
import { startDevnet } from '../../src/devnet/devnet.js';
import { makeCertificate } from '../support/certificate.js';
import { cleanup } from '../support/cleanup.js';
import { freePort } from '../support/free-port.js';
import { startRedis } from '../support/redis.js';
import { spawnCommand, spawnRelay } from '../support/relay-process.js';
import { settingsFor } from '../support/relay.js';
import { until } from '../support/until.js';
import { sign } from '../support/wallet.js';

describe('Redis nodes that announce IP addresses, under a certificate for their host name', function () {
  this.timeout(90_000);
  const own = cleanup(after);
  let devnet, certificate, urls, plainPort;

  async function startTlsRedis(config, args) {
    const tlsPort = await freePort();
    const tls = [
      `tls-port ${tlsPort}`,
      `tls-cert-file ${certificate.file}`,
      `tls-key-file ${certificate.file.replace('cert.pem', 'key.pem')}`,
      `tls-ca-cert-file ${certificate.file}`,
      'tls-auth-clients no',
    ];
    return { ...own(await startRedis({ config: [...tls, ...config], args, standalone: false })), tlsPort };
  }

  before(async () => {
    devnet = own(await startDevnet());
    certificate = own(makeCertificate('DNS:localhost'));
    const cluster = ['cluster-enabled yes', 'tls-cluster yes', 'cluster-announce-ip 127.0.0.1'];
    const node = await startTlsRedis([...cluster, `cluster-port ${await freePort()}`]);
    await node.client.call('CLUSTER', 'ADDSLOTSRANGE', 0, 16_383);
    const master = await startTlsRedis([]);
    const monitor = ['tls-replication yes', `sentinel monitor relay 127.0.0.1 ${master.tlsPort} 1`];
    const sentinel = await startTlsRedis(monitor, ['--sentinel']);
    await until(async () => (await node.client.call('CLUSTER', 'INFO')).includes('cluster_state:ok'));
    plainPort = master.port;
    urls = {
      standalone: `rediss://localhost:${master.tlsPort}`,
      sentinel: `rediss+sentinel://localhost:${sentinel.tlsPort}/relay`,
      cluster: `rediss+cluster://localhost:${node.tlsPort}`,
    };
  });

  const trusting = () => ({ NODE_EXTRA_CA_CERTS: certificate.file });

  /** Runs the command in its own process, because Node.js reads NODE_EXTRA_CA_CERTS only at its start. */
  async function check(REDIS_URL, env) {
    const command = own(spawnCommand(['check', '--json'], { env: { ...settingsFor(devnet), REDIS_URL, ...env } }));
    await command.exited;
    const { status, detail } = JSON.parse(command.output.stdout).findings.find(({ subject }) => subject === 'redis');
    return `${status}: ${detail}`;
  }

  for (const topology of ['standalone', 'sentinel', 'cluster']) {
    it(`${topology}: check connects, and shows a TLS error as one`, async () => {
      const url = urls[topology];
      expect(await check(url, trusting())).to.match(/^ok: /);
      const [untrusted, misnamed] = await Promise.all([
        check(url),
        check(url.replace('localhost', '127.0.0.1'), trusting()),
      ]);
      expect(untrusted).to.match(/^failed: .*self-signed certificate.*NODE_EXTRA_CA_CERTS/);
      expect(misnamed).to.match(/^failed: .*does not match certificate's altnames.*use the host name/);
    });
  }

  it('check says so if only one side uses TLS', async () => {
    const mismatched = [urls.standalone.replace('rediss', 'redis'), `rediss://localhost:${plainPort}`];
    for (const line of await Promise.all(mismatched.map((url) => check(url, trusting())))) {
      expect(line).to.match(/^failed: .*starts with rediss if, and only if, Redis uses TLS/);
    }
  });

  it('a relay sends through the cluster, and logs a TLS error as one', async () => {
    const relay = own(await spawnRelay(devnet, { REDIS_URL: urls.cluster, ...trusting() }));
    const { raw, hash } = sign(devnet.accounts[0], { to: devnet.accounts[1].address });
    expect(await relay.call('eth_sendRawTransaction', raw)).to.equal(hash);

    const untrusting = own(await spawnRelay(devnet, { REDIS_URL: urls.cluster }, { ready: false }));
    await until(() => /self-signed certificate.*NODE_EXTRA_CA_CERTS/.test(untrusting.output.stdout));
  });
});
