import { appendFileSync, cpSync, existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { startDevnet } from '../../src/devnet/devnet.js';
import { openWorkspace } from '../clients/support/workspace.js';
import { cleanup } from '../support/cleanup.js';
import { freePort } from '../support/free-port.js';
import { until } from '../support/until.js';
import { blocksOf, openTerminals, shows } from './guide.js';
import { read, root, run, temporaryFolder } from './project.js';

const { version } = JSON.parse(read('package.json'));
/** Only npm may reach beyond loopback, for the package's dependencies. */
const NPM_ENV = { ...process.env, npm_config_prefer_offline: 'true', npm_config_audit: 'false' };

describe('the guides, followed as they are written but for their ports', function () {
  this.timeout(600_000);
  const own = cleanup();
  const shared = cleanup(after);
  let tarball;

  before(async () => {
    if (!existsSync(join(root, 'test/clients/node_modules'))) await run('npm', ['ci', '--prefix', 'test/clients']);
    // The build that mocha has made, without the script that would make it again.
    const cwd = shared(temporaryFolder()).path;
    for (const path of ['dist', 'config', 'docs']) cpSync(join(root, path), join(cwd, path), { recursive: true });
    writeFileSync(join(cwd, 'package.json'), JSON.stringify({ ...JSON.parse(read('package.json')), scripts: {} }));
    tarball = join(cwd, (await run('npm', ['pack', '--silent'], { cwd })).trim());
  });

  /** `place` may name another workspace for a command or file, and `command` may run a command in its own way. */
  async function follow(path, { ports, workspace, env, place = () => workspace, command = (text, go) => go(text) }) {
    const terminals = own(openTerminals());
    const go = (text) => {
      const { folder, environment } = place(text);
      return terminals.run(text, { cwd: folder, env: text.startsWith('npm ') ? NPM_ENV : { ...environment, ...env } });
    };
    const expectShown = (line) =>
      until(() => expect(shows(terminals.output(), line), `${line}\nis not in\n${terminals.output()}`).to.equal(true));

    for (const { intro, language, text } of blocksOf(path, {
      ...ports,
      [`path/to/hbar-relay-${version}.tgz`]: tarball,
    })) {
      const [, verb, file] = /(save this as|add this to|say so in) `(\S+)`:$/i.exec(intro) ?? [];
      for (const [, install] of intro.matchAll(/run `(npm install [^`]+)`/gi)) await go(install);
      if (file) (/add/i.test(verb) ? appendFileSync : writeFileSync)(join(place(file).folder, file), text);

      if (language === 'text') {
        for (const line of text.split('\n')) await expectShown(line);
      } else if (language === 'sh') {
        for (const line of text.replaceAll('\\\n', '').trim().split('\n')) {
          const output = await command(line, go);
          const [, result] = / # (\d\S*)$/.exec(line) ?? [];
          if (result) expect(output).to.include(result);
        }
      } else if (language === 'js' && text.startsWith('import ')) {
        writeFileSync(join(workspace.folder, file ?? 'example.mjs'), text);
        const output = await go(`node ${file ?? 'example.mjs'}`);
        expect(output).to.include([...text.matchAll(/; \/\/ (\d\S*)$/gm)].map(([, result]) => result).join('\n'));
      }
    }
  }

  it('Develop against Hedera locally', async () => {
    const port = await freePort();
    const [workspace, hardhat, forge] = [undefined, 'hardhat-dev', 'forge'].map((project) => openWorkspace(project));
    const places = { main: own(await workspace), hardhat: own(await hardhat), forge: own(await forge) };
    await follow('docs/develop.md', {
      ports: { 7546: port },
      workspace: places.main,
      env: {
        RELAY_URL: `http://127.0.0.1:${port}`,
        FOUNDRY_SOLC: './solc',
        // The reader answers y. Without an answer, Ignition ends at its question, and with success.
        HARDHAT_IGNITION_CONFIRM_DEPLOYMENT: 'false',
      },
      // These sections are for a reader who has a project.
      place: (text) =>
        /^npx hardhat/.test(text) ? places.hardhat : /^(forge|foundry\.toml)/.test(text) ? places.forge : places.main,
      command: (text, go) => go(text.replace(/^npx hbar-relay dev\b/, `$& --port ${port}`)),
    });
  });

  it('Move from the Hiero relay, with settings as its operators write them', async () => {
    const port = await freePort();
    const workspace = own(await openWorkspace());
    const { network, mirrorUrl, operator } = own(await startDevnet());
    const settings = [
      `HEDERA_NETWORK=${JSON.stringify(network)}\nMIRROR_NODE_URL=${mirrorUrl}\nCHAIN_ID=0x12a`,
      `OPERATOR_ID_MAIN=${operator.accountId}\nOPERATOR_KEY_MAIN=${operator.privateKey}`,
      'HBAR_RATE_LIMIT_TINYBAR=11000000000# 110 HBAR\nHBAR_RATE_LIMIT_DURATION=80000\nWORKERS_POOL_ENABLED=true',
    ];
    writeFileSync(join(workspace.folder, '.env'), settings.join('\n'));
    for (const args of [
      ['init', '--yes'],
      ['install', tarball],
    ])
      await run('npm', args, { cwd: workspace.folder, env: NPM_ENV });
    const env = { SERVER_HOST: '127.0.0.1', SERVER_PORT: String(port) };
    await follow('docs/migrating.md', { ports: { 7546: port }, workspace, env });
  });

  it('Run a relay, as its rehearsal on a devnet', async () => {
    const ports = { 7546: await freePort(), 6379: await freePort(), 9090: await freePort(), 8080: await freePort() };
    const workspace = own(await openWorkspace());
    const settings = join(workspace.folder, '.env');
    async function command(text, go) {
      if (text === 'npx hbar-relay devnet') {
        const printed = (await go(`${text} --mirror-port 0 --consensus-port 0`)).match(/(?<=^ +)[A-Z_]+=.*$/gm);
        const kept = readFileSync(settings, 'utf8').trim().split('\n').slice(0, -3);
        return writeFileSync(settings, `${[...kept, ...printed].join('\n')}\n`);
      }
      if (text.includes('npx')) expect(readFileSync(settings, 'utf8')).not.to.match(/testnet|mainnet/);
      if (text.startsWith('nginx')) return go(`${text} -g 'error_log stderr notice;'`);
      const output = await go(text);
      if (text.startsWith('prometheus')) {
        const rules = await fetch(`http://127.0.0.1:${ports[9090]}/api/v1/rules`);
        expect(await rules.text()).to.include('HbarRelayPayerCannotPay');
      }
      return output;
    }
    const env = { SERVER_PORT: String(ports[7546]), PATH: `${workspace.environment.PATH}:/usr/sbin` };
    await follow('docs/run.md', { ports, workspace, env, command });
  });
});
