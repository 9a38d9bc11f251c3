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
import { dirname, join, relative, resolve } from 'node:path';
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

// @ts-expect-error -- This line would compile if the relay's types resolved to any.
relay.chainId satisfies string;
`;

const PLUGIN = `
import type { CreatePlugin } from 'hbar-relay/plugin';

const create: CreatePlugin<{ greeting: string }> = ({ options }) => ({
  methods: [{ name: 'my_greeting', summary: 'Greets', handler: () => options.greeting }],
  // @ts-expect-error -- This line would compile if Koa's types resolved to any.
  middleware: [(ctx, next) => (ctx.status satisfies string, next())],
  // @ts-expect-error -- This line would compile if the store's type resolved to any.
  rateLimitStores: { mine: 1 },
});
export default create;
`;

const MAX_INSTALL_MB = 50;

const lines = (text) => text.trim().split('\n');

const readJson = (path) => JSON.parse(readFileSync(path, 'utf8'));

/**
 * Lists the packages that have code in `dist`, sorted and without duplicates. It reads the source maps, so it does not
 * depend on the build's own list. The maps' relative paths only resolve in the folder where the build ran.
 */
function bundledPackages(dist) {
  const folders = readdirSync(dist, { recursive: true })
    .filter((path) => path.endsWith('.js.map'))
    .map((path) => join(dist, path))
    .flatMap((map) => readJson(map).sources.map((source) => resolve(dirname(map), source)))
    .flatMap((source) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(source)?.[0] ?? [])
    // @js-sdsl/ordered-map's own source map names two folders that are really part of that package's build: a temporary
    // folder, and a tslib helper, whose 0BSD licence requires no notice.
    .map((folder) => folder.replace(/(?<=node_modules\/)(@js-sdsl\/\.build-data|tslib)$/, '@js-sdsl/ordered-map'));
  const manifests = [...new Set(folders)].map((folder) => readJson(join(folder, 'package.json')));
  const byId = new Map(manifests.map((manifest) => [`${manifest.name}@${manifest.version}`, manifest]));
  return [...byId.keys()].sort().map((id) => byId.get(id));
}

describe('the packed package, installed in an empty folder', function () {
  this.timeout(600_000);
  const own = cleanup(after);
  let folder, copy, app, sources, packed, bundled;

  before(async () => {
    folder = realpathSync(own(temporaryFolder()).path);
    // Pack a copy of the checkout, so that no earlier build is included and the checkout is not modified.
    copy = join(folder, 'project');
    const listed = lines(await run('git', ['ls-files', '--cached', '--others', '--exclude-standard']));
    sources = listed.filter((path) => existsSync(join(root, path)));
    for (const path of sources) cpSync(join(root, path), join(copy, path));
    symlinkSync(join(root, 'node_modules'), join(copy, 'node_modules'));
    writeFileSync(join(copy, '.env'), 'OPERATOR_KEY_MAIN=secret');
    const tarball = join(copy, lines(await run('npm', ['pack', '--silent'], { cwd: copy })).at(-1));
    packed = lines(await run('tar', ['-tzf', tarball])).map((path) => relative('package', path));
    bundled = bundledPackages(join(copy, 'dist'));

    // Skip install scripts, so that no native addon is compiled.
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

  it('bundles none of its dependencies, so that updating one takes effect', () => {
    const { dependencies } = readJson(join(copy, 'package.json'));
    // ethers and ox cannot run on the relay's @noble/hashes 2.x, so they bring their own 1.x.
    const isPrivateCopy = ({ name, version }) => name === '@noble/hashes' && version.startsWith('1.');
    const both = bundled.filter((manifest) => manifest.name in dependencies && !isPrivateCopy(manifest));
    expect(both.map(({ name, version }) => `${name}@${version}`)).to.eql([]);
  });

  it('gives the licence of every package that has code in the build', () => {
    const notices = readFileSync(join(app, 'node_modules/hbar-relay/dist/THIRD-PARTY-LICENSES.txt'), 'utf8');
    expect(bundled.map(({ name }) => name)).to.include.members(['@hiero-ledger/sdk', '@hiero-ledger/proto', 'preact']);
    const headings = bundled.map(({ name, version }) => `== ${name} ${version} ==`);
    expect(headings.filter((heading) => !notices.includes(heading))).to.eql([]);
  });

  it('has a CycloneDX SBOM of exactly the packages that have code in the build', () => {
    const { metadata, components, ...header } = readJson(join(app, 'node_modules/hbar-relay/dist/sbom.cdx.json'));
    const componentOf = ({ name, version, license }, type) => {
      const purl = `pkg:npm/${name.replace(/^@/, '%40')}@${version}`;
      const licenses = [/ (OR|AND|WITH) /.test(license) ? { expression: license } : { license: { id: license } }];
      return { type, 'bom-ref': purl, name, version, purl, licenses };
    };
    // Exact comparisons also rule out a timestamp, a serial number or a path, which would differ between builds.
    expect(header).to.eql({ bomFormat: 'CycloneDX', specVersion: '1.6', version: 1 });
    expect(metadata).to.eql({ component: componentOf(readJson(join(copy, 'package.json')), 'application') });
    expect(components).to.eql(bundled.map((manifest) => componentOf(manifest, 'library')));
  });

  it('holds the build, the licences and SBOM of what is in it, the docs and the example files, and nothing else', () => {
    const built = [
      'cli/main.js',
      'index.js',
      'server/plugins/plugin.js',
      'simulate/worker/main.js',
      'THIRD-PARTY-LICENSES.txt',
      'sbom.cdx.json',
    ];
    const others = sources.filter((path) =>
      /^(config\/|docs\/|README|CONTRIBUTING|LICENSE|package\.json|\.env\.example)/.test(path),
    );
    expect(packed.filter((path) => !/\.d\.ts$|\.js\.map$|^dist\/chunks\/[\w-]+\.js$/.test(path))).to.have.members([
      ...built.map((path) => `dist/${path}`),
      ...['admin.js', 'home.js', 'style.css'].map((name) => `dist/pages/${name}`),
      ...others,
    ]);
  });

  async function sendsUnderNpx(cwd) {
    const env = { PATH: process.env.PATH, HOME: process.env.HOME, SERVER_PORT: '0', SIMULATION_ENABLED: 'true' };
    const npx = spawn('npx', ['--no', 'hbar-relay'], { cwd, env, detached: true });
    const closed = once(npx, 'close');
    // Send SIGINT to the whole process group, as a terminal does on Ctrl-C.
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
    // A simulation runs in a worker thread, which has to find its own entry file in the install.
    expect(await relay.call('eth_createAccessList', { to })).to.eql({ accessList: [], gasUsed: '0x5208' });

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
