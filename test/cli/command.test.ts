import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { request } from 'node:http';
import { fileURLToPath } from 'node:url';
import { expect } from 'chai';
import { folderWith } from '../config/settings-file.js';
import { inProject } from '../generated/generated-files.js';
import { cleanup } from '../support/cleanup.js';
import { freePort } from '../support/free-port.js';
import { spawnCommand } from '../support/relay-process.js';
import { untilReady } from '../support/relay.js';
import { rpcClient } from '../support/rpc-client.js';
import { until } from '../support/until.js';

describe('the hbar-relay command', function () {
  this.timeout(120_000);
  const own = cleanup();
  const run = (args, options?) => own(spawnCommand(args, options));
  const printed = (command, pattern) => until(() => pattern.exec(command.output.stdout), 60_000);

  it('serves the devnet from a copy of .env.example, reloads plans and stops gracefully', async () => {
    const folder = own(folderWith({ '.env': readFileSync(inProject('.env.example')) }));
    const relay = run([], { cwd: folder.path, env: { SERVER_PORT: '0', WORKERS_POOL_ENABLED: 'true' } });
    const [, url, adminKey] = await printed(relay, /RPC URL +(\S+)[^]*Admin key +(\S+)[^]*Private key/);
    expect(relay.output.stdout)
      .to.match(/Chain id +298 /)
      .and.match(/Budget +250 HBAR every day/);

    const client = own(rpcClient(url));
    const [, address] = await printed(relay, /(0x\w{40}) +0x\w{64}/);
    expect(BigInt(await client.call('eth_getBalance', address, 'latest'))).to.equal(10_000n * 10n ** 18n);
    expect((await fetch(`${url}/config`, { headers: { authorization: `Bearer ${adminKey}` } })).status).to.equal(200);

    relay.child.kill('SIGHUP');
    await printed(relay, /Reloaded the spending plans/);
    relay.child.kill('SIGINT');
    expect(await relay.exited).to.equal(0);
    expect(relay.output.stdout.match(/Without effect here: WORKERS_POOL_ENABLED/g)).to.have.length(1);
    expect(relay.output.stderr).to.equal('');
  });

  it('runs a devnet alone, whose printed settings start a relay that writes only JSON', async () => {
    const ports = ['--consensus-port', '0', '--mirror-port', String(await freePort())];
    const devnet = run(['devnet', ...ports, '--chain-id', '1337']);
    await printed(devnet, /Private key/);
    const folder = own(folderWith());
    writeFileSync(folder.file('relay.env'), devnet.output.stdout.match(/^ +[A-Z_]+=.*$/gm).join('\n'));

    const port = await freePort();
    const env = { SERVER_HOST: '127.0.0.1', SERVER_PORT: String(port) };
    const relay = run(['-c', 'relay.env'], { cwd: folder.path, env });
    const rival = run(['devnet', ...ports]);
    const check = run(['check', '--json', '-c', 'relay.env'], { cwd: folder.path });

    expect(await rival.exited).to.equal(1);
    expect(rival.output.stderr).to.equal(
      `error: port ${ports[3]} is in use; stop what holds it, or choose another with --mirror-port\n`,
    );
    expect(await check.exited, check.output.stdout).to.equal(0);
    expect(JSON.parse(check.output.stdout).settings).to.include({ CHAIN_ID: '0x539', OPERATOR_KEY_MAIN: '***' });
    const client = own(rpcClient(`http://127.0.0.1:${port}`));
    await untilReady(client);
    expect(await client.call('eth_chainId')).to.equal('0x539');

    // A request that never ends keeps the first signal waiting.
    const unfinished = request({ host: '127.0.0.1', port, method: 'POST', headers: { expect: '100-continue' } });
    await once(
      unfinished.on('error', () => {}),
      'continue',
    );
    await until(() => relay.child.exitCode !== null || !relay.child.kill('SIGTERM'));
    expect(await relay.exited).to.equal(143);
    for (const line of relay.output.stdout.trim().split('\n')) expect(JSON.parse(line)).to.have.property('msg');

    devnet.child.kill('SIGTERM');
    expect(await devnet.exited).to.equal(0);
  });

  it('ends although a plugin has left a timer running', async () => {
    const plugin = (hook) => `setInterval(() => {}, 1000); export default () => ({ ${hook}() {} });`;
    const folder = own(folderWith({ 'good.mjs': plugin('onRequest'), 'bad.mjs': plugin('onReqest') }));
    const exitCode = (args, module) => run(args, { cwd: folder.path, env: { RELAY_PLUGINS: module } }).exited;
    const ended = [
      exitCode(['serve'], './bad.mjs'),
      exitCode(['e2e', '-s', fileURLToPath(inProject('config/e2e'))], './good.mjs'),
    ];
    expect(await Promise.all(ended)).to.deep.equal([2, 0]);
  });

  it('prints JSON for check --json when the settings file is missing', async () => {
    const check = run(['check', '--json', '-c', 'missing.env'], { cwd: own(folderWith()).path });
    expect(await check.exited).to.equal(2);
    expect(JSON.parse(check.output.stdout)).to.deep.equal({
      ok: false,
      findings: [{ subject: 'settings', status: 'failed', detail: 'missing.env: no such file' }],
    });
    expect(check.output.stderr).to.equal('error: missing.env: no such file\n');
  });

  it('ends with 2 and no stack on bad settings or a misspelt command', async () => {
    const folder = own(folderWith({ '.env': 'what is this\nSERVER_PORT=http\n' }));
    const [relay, misspelt] = [['serve'], ['chek']].map((args) =>
      run(args, { cwd: folder.path, env: { LOG_LEVEL: 'loud' } }),
    );
    expect(await Promise.all([relay.exited, misspelt.exited])).to.deep.equal([2, 2]);
    expect(relay.output).to.deep.equal({
      stdout: '',
      stderr: `error: .env: line 1: is not a setting; write NAME=value, or start a comment with #
error: .env: line 2: SERVER_PORT must be a whole number from 0 to 65535
error: LOG_LEVEL must be one of trace, debug, info, warn, error, fatal, silent
`,
    });
    expect(misspelt.output.stderr).to.equal("error: unknown command 'chek'\n(Did you mean check?)\n");
  });
});
