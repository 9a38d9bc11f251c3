import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect } from 'chai';
import { startDevnet } from '../../src/devnet/devnet.js';
import { cleanup } from '../support/cleanup.js';
import { freePort } from '../support/free-port.js';
import { startRedis } from '../support/redis.js';
import { spawnRelay } from '../support/relay-process.js';
import { until } from '../support/until.js';
import { sign } from '../support/wallet.js';

describe('Redis over TLS, with a password', function () {
  this.timeout(90_000);
  const own = cleanup(after);
  const password = 'the-right-password';
  let devnet, certificate, port;

  before(async () => {
    const folder = mkdtempSync(join(tmpdir(), 'hbar-relay-tls-'));
    own({ close: () => rmSync(folder, { recursive: true }) });
    certificate = join(folder, 'cert.pem');
    const key = join(folder, 'key.pem');
    const names = ['-subj', '/CN=redis', '-addext', 'subjectAltName=IP:127.0.0.1'];
    execFileSync(
      'openssl',
      ['req', '-x509', '-newkey', 'rsa:2048', '-nodes', '-keyout', key, '-out', certificate, ...names],
      {
        stdio: 'ignore',
      },
    );
    port = await freePort();
    const config = [`tls-port ${port}`, `tls-cert-file ${certificate}`, `tls-key-file ${key}`, 'tls-auth-clients no'];
    own(await startRedis({ password, config, standalone: false }));
    devnet = own(await startDevnet());
  });

  const start = async (secret, settings, options) =>
    own(
      await spawnRelay(
        devnet,
        { REDIS_URL: `rediss://:${secret}@127.0.0.1:${port}`, LOG_LEVEL: 'trace', ...settings },
        options,
      ),
    );

  it('carries a transaction', async () => {
    const relay = await start(password, { NODE_EXTRA_CA_CERTS: certificate });
    const { raw, hash } = sign(devnet.accounts[0], { to: devnet.accounts[1].address });
    expect(await relay.call('eth_sendRawTransaction', raw)).to.equal(hash);
    expect(await relay.metric('rpc_relay_redis_up')).to.equal(1);
  });

  it('refuses a certificate that it does not trust', async () => {
    const relay = await start(password, {}, { ready: false });
    await until(() => relay.output.stdout.includes('self-signed certificate'));
    expect(await relay.metric('rpc_relay_redis_up')).to.equal(0);
  });

  it('says that a password is wrong without logging it', async () => {
    const relay = await start('a-wrong-password', { NODE_EXTRA_CA_CERTS: certificate }, { ready: false });
    await until(() => relay.output.stdout.includes('WRONGPASS'));
    expect(relay.output.stdout + relay.output.stderr).not.to.include('a-wrong-password');
  });
});
