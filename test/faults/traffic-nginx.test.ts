import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect } from 'chai';
import { freePort } from '../support/free-port.js';
import { until } from '../support/until.js';
import { trafficFixture } from '../traffic/relays.js';

const APPEND = 'X-Forwarded-For $proxy_add_x_forwarded_for';

const forged = (index) => ({
  'x-forwarded-for': `203.0.113.${index}, 127.0.0.1`,
  forwarded: `for=203.0.113.${index};by="`,
  'x-real-ip': `203.0.113.${index}`,
});

describe('a relay behind nginx', () => {
  const fixture = trafficFixture();

  async function startNginx(upstream, header) {
    const folder = mkdtempSync(join(tmpdir(), 'hbar-relay-nginx-'));
    fixture.own({ close: () => rmSync(folder, { recursive: true, force: true }) });
    const host = `127.0.0.1:${await freePort()}`;
    const temporary = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map((name) => `${name}_temp_path ${name};`);
    writeFileSync(
      join(folder, 'nginx.conf'),
      `daemon off; master_process off; pid nginx.pid; events {}
      http {
        access_log off; ${temporary.join(' ')}
        upstream relay { server ${new URL(upstream).host}; keepalive 2; }
        server {
          listen ${host};
          location / {
            proxy_pass http://relay; proxy_http_version 1.1; proxy_set_header Connection "";
            proxy_set_header ${header};
          }
        }
      }`,
    );
    const env = { PATH: `${process.env.PATH}:/usr/sbin` };
    const child = spawn('nginx', ['-p', folder, '-c', 'nginx.conf', '-e', 'stderr'], { env, stdio: 'inherit' });
    await once(child, 'spawn').catch((cause) => {
      throw new Error('This test needs nginx: apt install nginx, or brew install nginx.', { cause });
    });
    fixture.own({ close: () => child.kill('SIGKILL') && once(child, 'exit') });
    const url = `http://${host}`;
    const probe = fixture.clientFrom(url);
    await until(() => probe.http('/health/liveness'));
    return url;
  }

  for (const [settings, headers] of [
    [{ TRUSTED_PROXIES: '127.0.0.1' }, [APPEND]],
    [{ TRUSTED_PROXIES: '1' }, [APPEND]],
    [{ TRUSTED_PROXIES: '2' }, [APPEND, APPEND]],
    [{ TRUSTED_PROXIES: '1', TRUSTED_PROXY_HEADER: 'Forwarded' }, ['Forwarded "$http_forwarded, for=$remote_addr"']],
    [{ TRUSTED_PROXIES: '1', TRUSTED_PROXY_HEADER: 'X-Real-IP' }, ['X-Real-IP $remote_addr']],
  ]) {
    it(`gives each client one quota, whatever it forges, with ${JSON.stringify(settings)}`, async () => {
      let { url } = await fixture.relay({ ...settings, TIER_2_RATE_LIMIT: 5 });
      for (const header of headers) url = await startNginx(url, header);
      expect(await fixture.clientFrom(url, '127.0.0.2').served(50, forged)).to.equal(5);
      expect(await fixture.clientFrom(url, '127.0.0.3').served(50)).to.equal(5);
      expect(await fixture.clientFrom(url, '127.0.0.3').served(50, forged)).to.equal(0);
    });
  }

  it('believes no header from a client that goes round the proxy', async () => {
    const { url } = await fixture.relay({ TRUSTED_PROXIES: '127.0.0.1', TIER_2_RATE_LIMIT: 5 });
    expect(await fixture.clientFrom(await startNginx(url, APPEND), '127.0.0.2').served(3)).to.equal(3);
    expect(await fixture.clientFrom(url, '127.0.0.2').served(50, forged)).to.equal(2);
  });
});
