import { existsSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect } from 'chai';
import { Agent } from 'undici';
import { readSpecs } from '../../src/cli/e2e/read-specs.js';
import { runSpec } from '../../src/cli/e2e/run-spec.js';
import { withTrialRelay } from '../../src/cli/e2e/with-trial-relay.js';
import { startDevnet } from '../../src/devnet/devnet.js';
import { cleanup } from '../support/cleanup.js';
import { freePort } from '../support/free-port.js';
import { spawnCommand } from '../support/relay-process.js';
import { startRelay } from '../support/relay.js';
import { rpcClient } from '../support/rpc-client.js';
import { sign } from '../support/wallet.js';

describe('hbar-relay e2e', function () {
  this.timeout(60_000);
  const own = cleanup(after);
  let relay, devnet, dispatcher;

  before(async () => {
    devnet = own(await startDevnet());
    relay = own(await startRelay(devnet));
    dispatcher = own(new Agent());
  });

  function folderOf(files) {
    const folder = mkdtempSync(join(tmpdir(), 'hbar-relay-specs-'));
    own({ close: () => rmSync(folder, { recursive: true }) });
    for (const [name, content] of Object.entries(files)) {
      writeFileSync(
        join(folder, name),
        typeof content === 'string' || Buffer.isBuffer(content) ? content : JSON.stringify(content),
      );
    }
    return folder;
  }
  const run = (spec, url = relay.url) => runSpec(readSpecs(folderOf({ 'a.json': spec }))[0], { url, dispatcher });
  const chainId = { method: 'post', url: '/', body: { jsonrpc: '2.0', id: 1, method: 'eth_chainId' } };
  const live = { in: { url: '/health/liveness' }, out: { status_code: 200 } };

  it('passes its examples', async () => {
    const examples = fileURLToPath(new URL('../../config/e2e', import.meta.url));
    const { exited, output } = own(spawnCommand(['e2e', '-s', examples], { cwd: folderOf({}) }));
    expect(await exited, output.stdout + output.stderr).to.equal(0);
    expect(output.stdout).to.match(/^(\[OK\] \S+\n){4}4 of 4 specs passed\n$/);
  });

  it('runs every spec in alphabetical order against --url, and exits with 1 on a difference', async () => {
    const specs = folderOf({
      'B.json': live,
      'a.json': { ...live, out: { status_code: 404 } },
      'notes.txt': '',
      '._a.json': '',
    });
    const { exited, output } = own(spawnCommand(['e2e', '-s', specs, '--url', relay.url]));
    expect(await exited).to.equal(1);
    expect(output.stdout).to.equal(
      '[KO] a.json\n     status_code: expected 404, got 200\n[OK] B.json\n1 of 2 specs passed\n',
    );
  });

  it('names each difference', async () => {
    const out = {
      status_code: 200,
      body: { id: 1, result: '0x128', more: [] },
      header: { 'X-Request-Id': [''], Allow: ['GET'] },
    };
    expect(await run({ in: { ...chainId, header: { 'X-Request-Id': 'r' } }, out })).to.eql([
      'header X-Request-Id: expected nothing, got "r"',
      'header Allow: expected "GET", got nothing',
      'body/result: expected "0x128", got "0x12a"',
      'body/more: expected [], got nothing',
      'body/jsonrpc: expected nothing, got "2.0"',
    ]);
    expect(await run({ ...live, out: { status_code: 200, body: {} } })).to.eql(['body: expected {}, got "OK"']);
    expect((await run(live, `http://127.0.0.1:${await freePort()}`))[0]).to.match(/^no answer: connect ECONNREFUSED/);
  });

  it('lets a schema win over a body', async () => {
    const spec = (schema) => ({ in: chainId, out: { status_code: 200, body: 'ignored', schema } });
    expect(await run(spec({ $schema: 'https://json-schema.org/draft/2020-12/schema', required: ['result'] }))).to.eql(
      [],
    );
    expect((await run(spec({ properties: { id: { type: 'string' } } })))[0]).to.equal('body/id: must be string');
  });

  it("takes only the path of a spec's URL, keeps large integers, and reads a file as Windows saves it", async () => {
    const call = '{"jsonrpc":"2.0","id":18446744073709551615,';
    const text = `\uFEFF// a comment\r\n{"$schema":"x","in":{"method":"POST","url":"http://localhost:1/api?x=1","body":${call}"method":"eth_chainId"}},\r\n"out":{"status_code":200,"body":${call}"result":"0x12a"},},}`;
    expect(await run(Buffer.from(text, 'utf16le'))).to.eql([]);
  });

  it('takes an empty member for its default, and a status in quotes', async () => {
    const request = { method: '', url: '/health/liveness', header: null, body: null };
    expect(await run({ in: request, out: { status_code: '200', schema: null, body: null, header: '' } })).to.eql([]);
    expect(await run({ in: request, out: { status_code: 200, body: '' } })).to.eql(['body: expected "", got "OK"']);
  });

  it('refuses an empty folder, and names every faulty file before it runs any', () => {
    const empty = folderOf({});
    expect(() => readSpecs(empty)).to.throw(`${empty}: holds no *.json specs`);
    const faulty = folderOf({
      'a.json': '{"in": }',
      'b.json': { ...live, out: { status_code: 200, bdoy: 'OK' } },
      'c.json': { ...live, out: { status_code: 200, schema: { requird: ['x'] } } },
    });
    expect(() => readSpecs(faulty)).to.throw(
      /a\.json: line 1, column 8.*\n.*b\.json.*bdoy.*\n.*c\.json.*unknown keyword: "requird"/,
    );
  });

  it("keeps a production configuration's rules, and touches none of its network, Redis, ledger or keys", async () => {
    const nowhere = `127.0.0.1:${await freePort()}`;
    const keysFile = join(folderOf({}), 'keys.json');
    const ledgerFolder = join(folderOf({}), 'ledger');
    const [sender, { address: to }] = devnet.accounts;
    const settings = {
      HEDERA_NETWORK: 'testnet',
      HBAR_LEDGER_DIR: ledgerFolder,
      MIRROR_NODE_URL: `http://${nowhere}`,
      REDIS_URL: `redis://${nowhere}`,
      IP_RATE_LIMIT_STORE: 'redis',
      API_KEYS_FILE: keysFile,
      ADMIN_API_KEY: 'a-key-of-some-length',
      TIER_3_RATE_LIMIT: 1,
      PAYMASTER_ACCOUNTS: JSON.stringify([['0.0.999999', 'HEX_ECDSA', '11'.repeat(32), '1']]),
      PAYMASTER_ACCOUNTS_WHITELISTS: JSON.stringify([['0.0.999999', [to]]]),
    };
    await withTrialRelay(settings, async (url) => {
      const trial = own(rpcClient(url));
      expect([await trial.call('net_version'), (await trial.error('net_version')).code]).to.eql(['296', -32005]);
      const { raw, hash } = sign(sender, { to, chainId: 296, price: 0n });
      expect(await trial.call('eth_sendRawTransaction', raw)).to.equal(hash);
      const headers = { authorization: `Bearer ${settings.ADMIN_API_KEY}` };
      expect((await trial.http('/admin/keys', { method: 'POST', headers, body: { owner: 'x' } })).status).to.equal(201);
    });
    expect([existsSync(keysFile), existsSync(ledgerFolder)]).to.eql([false, false]);
  });
});
