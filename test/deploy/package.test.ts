import { spawn } from 'node:child_process';
import { once } from 'node:events';
import {
  cpSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  realpathSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { join, relative } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect } from 'chai';
import { cleanup } from '../support/cleanup.js';
import { rpcClient } from '../support/rpc-client.js';
import { until } from '../support/until.js';
import { sign, stranger } from '../support/wallet.js';
import { megabytesIn, root, run, temporaryFolder } from './project.js';

const PROGRAM = `
import { ConfigError, createRelay, type Relay } from 'hbar-relay';

const relay: Relay = await createRelay({ SERVER_PORT: 0, LOG_LEVEL: 'silent' });
const body = JSON.stringify({ jsonrpc: '2.0', id: 1, method: 'eth_chainId' });
const answer: unknown = await (await fetch(relay.url, { method: 'POST', body })).json();
await relay.close();
const problems = await createRelay({ SERVER_PORT: 'x' }).catch((e: unknown) => e instanceof ConfigError && e.problems);
console.log(JSON.stringify({ answer, accounts: relay.devnet?.accounts.length, problems }));

// @ts-expect-error -- The types are real ones, not any.
relay.chainId satisfies string;
`;

const PLUGIN = `
import type { CreatePlugin } from 'hbar-relay/plugin';

const create: CreatePlugin<{ greeting: string }> = ({ options }) => ({
  methods: [{ name: 'my_greeting', summary: 'Greets', handler: () => options.greeting }],
  // @ts-expect-error -- Koa's types are real ones, not any.
  middleware: [(ctx, next) => (ctx.status satisfies string, next())],
  // @ts-expect-error -- So are the store's.
  rateLimitStores: { mine: 1 },
});
export default create;
`;

const MAX_INSTALL_MB = 50;

const lines = (text) => text.trim().split('\n');

describe('the packed package, installed in an empty folder', function () {
  this.timeout(600_000);
  const own = cleanup(after);
  let folder, copy, app, sources, packed;

  before(async () => {
    folder = realpathSync(own(temporaryFolder()).path);
    // A copy, so that no earlier build is packed and the checkout stays as it is.
    copy = join(folder, 'project');
    const listed = lines(await run('git', ['ls-files', '--cached', '--others', '--exclude-standard']));
    sources = listed.filter((path) => existsSync(join(root, path)));
    for (const path of sources) cpSync(join(root, path), join(copy, path));
    symlinkSync(join(root, 'node_modules'), join(copy, 'node_modules'));
    writeFileSync(join(copy, '.env'), 'OPERATOR_KEY_MAIN=secret');
    const tarball = join(copy, lines(await run('npm', ['pack', '--silent'], { cwd: copy })).at(-1));
    packed = lines(await run('tar', ['-tzf', tarball])).map((path) => relative('package', path));

    // Without scripts nothing is compiled.
    app = await install('app', tarball, '--ignore-scripts');
  });

  async function install(name, ...args) {
    const cwd = join(folder, name);
    mkdirSync(cwd);
    writeFileSync(join(cwd, 'package.json'), '{"type":"module"}');
    await run('npm', ['install', '--prefer-offline', '--no-audit', '--no-fund', ...args], { cwd });
    return cwd;
  }

  it(`has at most ${MAX_INSTALL_MB} MB of files, with all that it depends on`, () => {
    expect(megabytesIn(app)).to.be.within(1, MAX_INSTALL_MB);
  });

  it('gives the licence of every package that has code in the build', () => {
    const dist = join(app, 'node_modules/hbar-relay/dist');
    const notices = readFileSync(join(dist, 'THIRD-PARTY-LICENSES.txt'), 'utf8');
    const names = readdirSync(dist, { recursive: true })
      .filter((path) => path.endsWith('.js.map'))
      .flatMap((path) => JSON.parse(readFileSync(join(dist, path), 'utf8')).sources)
      .flatMap((source) => /^.*node_modules\/((@[^/]+\/)?[^/]+)/.exec(source)?.[1] ?? []);
    expect(names).to.include.members(['@hiero-ledger/sdk', '@hiero-ledger/proto']);
    // Parts of @js-sdsl/ordered-map's own build: a folder of its source, and a helper under 0BSD, which asks for no notice.
    const inOrderedMap = ['@js-sdsl/.build-data', 'tslib'];
    const packages = [...new Set(names)].map((name) => (inOrderedMap.includes(name) ? '@js-sdsl/ordered-map' : name));
    expect(packages.filter((name) => !notices.includes(`== ${name} `))).to.eql([]);
  });

  it('holds the build, the licences of what is in it, the docs and the example files, and nothing else', () => {
    const built = ['cli/main.js', 'index.js', 'server/plugins/plugin.js', 'THIRD-PARTY-LICENSES.txt'];
    const others = sources.filter((path) =>
      /^(config\/|docs\/|README|CONTRIBUTING|LICENSE|package\.json|\.env\.example)/.test(path),
    );
    expect(packed.filter((path) => !/\.d\.ts$|\.js\.map$|^dist\/chunks\/[\w-]+\.js$/.test(path))).to.have.members([
      ...built.map((path) => `dist/${path}`),
      ...others,
    ]);
  });

  async function sendsUnderNpx(cwd) {
    const env = { PATH: process.env.PATH, HOME: process.env.HOME, SERVER_PORT: '0' };
    const npx = spawn('npx', ['--no', 'hbar-relay'], { cwd, env, detached: true });
    const closed = once(npx, 'close');
    // To the whole group, as a terminal sends it.
    const interrupt = () => npx.exitCode === null && npx.signalCode === null && process.kill(-npx.pid, 'SIGINT');
    own({ close: interrupt });
    let output = '';
    for (const stream of [npx.stdout, npx.stderr]) stream.on('data', (chunk) => (output += chunk));
    const welcome = () => /RPC URL +(\S+).*?(0x[0-9a-f]{64})/s.exec(output);
    await until(() => welcome() ?? npx.exitCode !== null, 120_000);
    expect(welcome(), output).to.not.equal(null);

    const [, url, privateKey] = welcome();
    const relay = own(rpcClient(url));
    const { address: to } = stranger();
    const { raw } = sign({ privateKey }, { to, value: 10n ** 18n, gasLimit: 1_000_000 });
    const hash = await relay.call('eth_sendRawTransaction', raw);
    expect(await until(() => relay.call('eth_getTransactionReceipt', hash))).to.include({ status: '0x1', to });
    expect(await relay.call('eth_getBalance', to, 'latest')).to.equal('0xde0b6b3a7640000');

    interrupt();
    await closed;
  }

  it('serves a transaction under npx, and stops at Ctrl-C', () => sendsUnderNpx(app));

  it('does so too when it is installed from a git URL', async () => {
    const git = (...args) =>
      run('git', ['-c', 'user.name=test', '-c', 'user.email=test@localhost', ...args], { cwd: copy });
    await git('init', '--quiet');
    await git('add', '--force', '--', ...sources);
    await git('commit', '--quiet', '--no-gpg-sign', '--message', 'The checkout');
    await sendsUnderNpx(await install('from-git', `git+${pathToFileURL(copy)}`));
  });

  it('gives createRelay, with types that pass under strict and need no other package', async () => {
    writeFileSync(join(app, 'main.ts'), PROGRAM);
    const options = ['--strict', '--module', 'nodenext', '--listFiles', 'main.ts'];
    const files = lines(await run(join(root, 'node_modules/.bin/tsc'), options, { cwd: app }));
    const installed = files.filter((path) => path.startsWith(join(app, 'node_modules')));
    expect(installed.filter((path) => !path.includes('/node_modules/hbar-relay/dist/'))).to.eql([]);

    const { answer, accounts, problems } = JSON.parse(await run(process.execPath, ['main.js'], { cwd: app }));
    expect(answer).to.eql({ jsonrpc: '2.0', id: 1, result: '0x12a' });
    expect(accounts).to.equal(10);
    expect(problems[0]).to.match(/^SERVER_PORT must be/);
  });

  it("gives a plugin's types, with what the package installs", async () => {
    writeFileSync(join(app, 'plugin.ts'), PLUGIN);
    const options = ['--strict', '--module', 'nodenext', '--noEmit', 'plugin.ts'];
    expect(await run(join(root, 'node_modules/.bin/tsc'), options, { cwd: app })).to.equal('');
  });
});
