import { readFileSync, writeFileSync } from 'node:fs';
import { expect } from 'chai';
import { startDevnet } from '../../../src/devnet/devnet.js';
import { makeCertificate } from '../../support/certificate.js';
import { cleanup } from '../../support/cleanup.js';
import { spawnCommand, spawnRelay } from '../../support/relay-process.js';
import { settingsFor } from '../../support/relay.js';
import { tcpFront } from '../../support/tcp-front.js';
import { until } from '../../support/until.js';

// In processes of their own, since Node.js reads the authorities that it trusts only at start.
describe('an HTTPS mirror', function () {
  this.timeout(90_000);
  const own = cleanup(after);
  let devnet, settings, good, unknown, misnamed;

  before(async () => {
    devnet = own(await startDevnet());
    const certificates = ['DNS:localhost', 'IP:127.0.0.1', 'DNS:elsewhere.test'].map((name) =>
      own(makeCertificate(name)),
    );
    const trusted = `${certificates[0].file}.trusted`;
    writeFileSync(trusted, [0, 2].map((index) => readFileSync(certificates[index].file)).join(''));
    const target = new URL(devnet.mirrorUrl).host;
    [good, unknown, misnamed] = await Promise.all(
      certificates.map(async (certificate) => own(await tcpFront(target, { certificate, protocol: 'http/1.1' }))),
    );
    good.address = good.address.replace('127.0.0.1', 'localhost');
    const urls = [unknown, misnamed, good].map(({ address }) => `https://${address};x-api-key=secret`);
    settings = { MIRROR_NODE_URL: urls.join(), NODE_EXTRA_CA_CERTS: trusted };
  });

  it("serves reads if its certificate is trusted, and gets no byte if that is unknown or another host's", async () => {
    const relay = own(await spawnRelay(devnet, settings));
    expect(BigInt(await relay.call('eth_getBalance', devnet.accounts[0].address, 'latest'))).to.equal(10n ** 22n);
    expect(new Set(good.serverNames)).to.eql(new Set(['localhost']));
    await until(() => relay.output.stdout.match(/its TLS certificate was not accepted/g).length === 2);
    expect([unknown.received, misnamed.received]).to.eql([0, 0]);
  });

  it('fails `check` with the reason, if its certificate is bad', async () => {
    const command = own(spawnCommand(['check', '--json'], { env: { ...settingsFor(devnet), ...settings } }));
    expect(await command.exited).to.equal(1);
    const findings = JSON.parse(command.output.stdout).findings.filter(({ subject }) => subject === 'mirror');
    expect(findings.map(({ detail }) => detail.replace(/^\S+ | \d+$|, when asked .*/g, ''))).to.eql([
      'is unavailable: its TLS certificate was not accepted (DEPTH_ZERO_SELF_SIGNED_CERT)',
      'is unavailable: its TLS certificate was not accepted (ERR_TLS_CERT_ALTNAME_INVALID)',
      'is at block',
    ]);
  });
});
