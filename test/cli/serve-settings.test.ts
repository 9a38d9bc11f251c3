import { writeFileSync } from 'node:fs';
import { expect } from 'chai';
import { startDevnet } from '../../src/devnet/devnet.js';
import { folderWith } from '../config/settings-file.js';
import { cleanup } from '../support/cleanup.js';
import { freePort } from '../support/free-port.js';
import { startRedis } from '../support/redis.js';
import { spawnCommand } from '../support/relay-process.js';
import { settingsFor, untilReady } from '../support/relay.js';
import { rpcClient } from '../support/rpc-client.js';
import { until } from '../support/until.js';
import { sign, stranger } from '../support/wallet.js';

const ADMIN_KEY = 'the-first-admin-key';
const NEXT_ADMIN_KEY = 'the-second-admin-key';
const REDIS_PASSWORD = 'the redis p@ssword';

describe('the settings of a running relay', function () {
  this.timeout(120_000);
  const own = cleanup();

  async function serve(devnet, folder, settings) {
    const port = String(await freePort());
    const env = { ...settingsFor(devnet), HBAR_WAIT_FOR_MIRROR: 'false', SERVER_PORT: port, ...settings };
    const command = own(spawnCommand(['serve'], { cwd: folder.path, env }));
    const client = own(rpcClient(`http://127.0.0.1:${port}`));
    await untilReady(client);
    const logs = () =>
      command.output.stdout
        .split('\n')
        .slice(0, -1)
        .map((line) => JSON.parse(line));
    const logged = (text) => until(() => logs().find(({ msg }) => msg.includes(text)));
    return { ...command, ...client, port, logs, logged };
  }

  it('come from secret files for workers and commands, and SIGHUP names those that need a restart', async () => {
    const [devnet, redis] = (await Promise.all([startDevnet(), startRedis({ password: REDIS_PASSWORD })])).map(own);
    const secretFiles = 'ADMIN_API_KEY_FILE=admin\nOPERATOR_KEY_MAIN_FILE=operator\nREDIS_PASSWORD_FILE=redis\n';
    const folder = own(
      folderWith({
        '.env': `${secretFiles}HBAR_RATE_LIMIT_DURATION=24h`,
        admin: `${ADMIN_KEY}\n`,
        operator: `${devnet.operator.privateKey}\n`,
        redis: `${REDIS_PASSWORD}\n`,
      }),
    );
    const redisUrl = `redis://127.0.0.1:${redis.port}`;
    const relay = await serve(devnet, folder, { WORKERS: '2', REDIS_URL: redisUrl, OPERATOR_KEY_MAIN: undefined });

    // An admin command needs only the admin key, so it works for a user who cannot read the operator's key.
    const env = { SERVER_PORT: relay.port, OPERATOR_KEY_MAIN_FILE: 'absent' };
    const keys = own(spawnCommand(['keys'], { cwd: folder.path, env }));
    const withoutKey = own(spawnCommand(['keys'], { env: { ADMIN_API_KEY_FILE: folder.file('absent') } }));
    expect(await keys.exited, keys.output.stderr).to.equal(0);
    expect(await withoutKey.exited).to.equal(2);
    expect(withoutKey.output.stderr).to.equal(`error: ADMIN_API_KEY_FILE: ${folder.file('absent')} does not exist\n`);

    writeFileSync(folder.file('admin'), NEXT_ADMIN_KEY);
    writeFileSync(folder.file('.env'), `${secretFiles}HBAR_RATE_LIMIT_DURATION=1d\nHBAR_RATE_LIMIT_BASIC=1 HBAR`);
    relay.child.kill('SIGHUP');
    expect((await relay.logged('restart the relay')).settings).to.eql(['HBAR_RATE_LIMIT_BASIC', 'ADMIN_API_KEY']);

    writeFileSync(folder.file('admin'), '');
    relay.child.kill('SIGHUP');
    expect((await relay.logged('would fail to restart')).problems).to.eql([
      '.env: line 1: ADMIN_API_KEY_FILE: admin is empty',
    ]);

    const config = await relay.http('/config', { headers: { authorization: `Bearer ${ADMIN_KEY}` } });
    expect(config.status).to.equal(200);
    relay.child.kill('SIGTERM');
    expect(await relay.exited).to.equal(0);
    expect(relay.logs().filter(({ msg }) => msg.includes('restart the relay'))).to.have.length(1);
    const printed = JSON.stringify([relay.output, keys.output, config.text]);
    for (const secret of [ADMIN_KEY, NEXT_ADMIN_KEY, REDIS_PASSWORD, devnet.operator.privateKey]) {
      expect(printed).to.not.include(secret);
    }
  });

  it("may ask for workers without Redis, and turn the budget off as Hedera's local node does", async () => {
    const devnet = own(await startDevnet());
    const settings = { WORKERS: '4', HBAR_RATE_LIMIT_TINYBAR: '0', HBAR_RATE_LIMIT_DURATION: '0' };
    const relay = await serve(devnet, own(folderWith()), settings);
    const { raw, hash } = sign(devnet.accounts[0], { to: stranger().address });
    expect(await relay.call('eth_sendRawTransaction', raw)).to.equal(hash);

    await relay.logged('WORKERS is 4, but only one worker runs');
    expect((await relay.logged('The relay is listening')).budget).to.match(/^off/);
    const sent = await until(() => relay.logs().find((line) => JSON.stringify(line).includes(hash)));
    expect(sent.pid).to.equal(relay.child.pid);
  });
});
