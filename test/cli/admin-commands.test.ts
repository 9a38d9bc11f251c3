import { join } from 'node:path';
import { expect } from 'chai';
import { Command } from 'commander';
import sinon from 'sinon';
import { startDevnet } from '../../src/devnet/devnet.js';
import { spendingRelay } from '../admin/spending-relay.js';
import { folderWith } from '../config/settings-file.js';
import { cleanup } from '../support/cleanup.js';
import { freePort } from '../support/free-port.js';
import { spawnCommand } from '../support/relay-process.js';
import { stranger } from '../support/wallet.js';
import { ADMIN_KEY, startServer } from '../traffic/relays.js';

describe('the commands that talk to a running relay', function () {
  this.timeout(120_000);
  const own = cleanup(after);
  let devnet, relay, folder, big;

  before(async () => {
    devnet = own(await startDevnet());
    relay = own(await spendingRelay(devnet, { HBAR_BASIC_PLAN_LINK_IP: false }));
    folder = own(folderWith({ '.env': `ADMIN_API_KEY=${ADMIN_KEY}\nSERVER_PORT=${new URL(relay.url).port}\n` }));
    await relay.spend(1);
    big = await relay.spend(2);
  });

  /** In this process, which is far quicker than one of its own. Gives stdout. */
  async function run(...args) {
    const program = new Command().option('-c, --config <file>').exitOverride();
    (await import(`../../src/cli/admin/${args[0]}.js`)).define(program.command(args[0]));
    const [stdout, stderr] = [process.stdout, process.stderr].map((stream) => sinon.stub(stream, 'write'));
    try {
      await program.parseAsync([...args, '-c', join(folder.path, '.env')], { from: 'user' });
      return stdout.args.map(([text]) => text).join('');
    } finally {
      stdout.restore();
      stderr.restore();
    }
  }
  const json = async (...args) => JSON.parse(await run(...args, '--json'));
  const failure = (...args) => run(...args).then(expect.fail, (error) => error.problems?.join() ?? error.message);

  it('shows the budget in HBAR, and in tinybar for scripts', async () => {
    expect(await run('budget'))
      .to.match(/Spent +0\.04473 HBAR\n/)
      .and.match(/Rate +0\.\d+ HBAR an hour\n +Runs out +not before the reset\n/)
      .and.match(/Operator +0\.0\.\d+ holds [\d.]+ HBAR, the budget of [\d.]+ windows\n/)
      .and.match(/BASIC large +0 of 125 HBAR spent \(HBAR_BASIC_LARGE_PERCENT\)\n/)
      .and.match(/BASIC +0\.04473 +2\n/);
    expect(await json('budget')).to.include({ spentTinybars: '4473000' });
  });

  it('finds who spent the most, moves them to EXTENDED, issues them a key and revokes it', async () => {
    const [, top] = (await run('plans')).split('\n');
    expect(top)
      .to.match(/^ +0\.02982 +0 +10 +BASIC /)
      .and.contain(big.address);
    expect(await run('plans', '--limit', '1')).to.contain('1 to 1 of 2. --offset 1 shows the next.');
    expect(await run('plans', 'history', big.address)).to.contain(big.hashes[1]);
    expect(await run('plans', 'set', big.address, '--tier', 'extended')).to.match(
      /Tier +EXTENDED[^]*Remaining +49\.97018 HBAR/,
    );

    const [key] = /hbr_\S+/.exec(await run('keys', 'create', 'Big Spender', '--plan', big.address));
    const [{ id, planId }] = (await json('keys')).keys;
    expect(top).to.contain(planId);
    expect(await relay.status({ 'x-api-key': key })).to.equal(200);
    expect(await run('revoke', 'key', key)).to.equal('Revoked the key for good.\n');
    expect(await relay.status({ 'x-api-key': key })).to.equal(401);
    expect(await run('keys')).to.match(/Big Spender +revoked/);

    expect(await failure('revoke', 'lift', 'key', key)).to.match(/^give the id of the key/);
    await run('revoke', 'lift', 'key', id);
    expect(await relay.status({ 'x-api-key': key })).to.equal(200);
    expect(await json('keys', 'set', id, '--plan', '', '--expires', '2099-01-31')).to.include({
      planId: null,
      expiresAt: '2099-01-31T00:00:00.000Z',
    });
    await run('keys', 'delete', id);
    expect(await failure('revoke', 'key', id)).to.match(/^the value is neither an API key/);
  });

  it("tells a transaction's story, makes a sponsor, and lists whom that refuses", async () => {
    expect(await run('tx', big.hashes[0])).to.match(
      /State +executed[^]*submitted +Ethereum 0\.0\.\S+ to 0\.0\.3: OK, 0\.01900313 HBAR held[^]*SUCCESS, 0\.01491 HBAR/,
    );
    expect(await run('refusals')).to.equal('No transaction has been refused or dropped.\n');
    const to = devnet.accounts[0].address.toLowerCase();
    const calls = `${to},${to}:0xa9059cbb`;
    expect(
      await run('plans', 'create', '--id', 'dapp', '--tier', 'BASIC', '--sponsors', calls, '--per-sender-hbar', '0.01'),
    )
      .to.contain(calls.replace(',', ' '))
      .and.match(/For one sender +0\.01 HBAR/);
    await relay.spend(1, big).then(expect.fail, ({ rpc }) => expect(rpc.code).to.equal(-32606));
    expect(await run('refusals', big.address)).to.contain(
      `${big.address}  refused: its share of the plan dapp is limited to 0.01 HBAR`,
    );
    expect(
      await json('plans', 'set', 'dapp', '--sponsors', '', '--per-sender-hbar', '', '--max-transaction-hbar', '2'),
    ).to.deep.include({
      sponsors: [],
      perSenderTinybars: null,
      maxTransactionTinybars: '200000000',
    });
  });

  it('makes, changes and deletes a plan', async () => {
    const [one, two] = [stranger().address, stranger().address];
    const options = [
      '--tier',
      'BASIC',
      '--addresses',
      one,
      '--addresses',
      two,
      '--ips',
      '2001:db8::/56',
      '--limit-hbar',
      '0.5',
    ];
    expect(await json('plans', 'create', '--id', 'a:b', ...options)).to.deep.include({
      evmAddresses: [one, two],
      limitTinybars: '50000000',
    });
    expect(await json('plans', 'set', '2001:db8::/56', '--limit-hbar', '', '--addresses', '')).to.deep.include({
      evmAddresses: [],
      limitTinybars: '1000000000',
    });
    expect(await run('plans', 'deactivate', 'a:b')).to.contain('BASIC, inactive');
    expect(await json('plans', 'activate', 'a:b')).to.include({ active: true });
    expect(await failure('plans', 'activate', 'a:b')).to.match(/^the plan a:b is active already/);
    expect(await failure('plans', 'delete', '2001:db8::/64')).to.match(/does not list that range/);
    expect(await failure('plans', 'sett', 'a:b')).to.match(/unknown command; choose from list, show/);
    expect(await failure('plans', 'set', 'a:b')).to.match(/^say what to change/);
    expect(await failure('plans', 'set', 'a:b', '--limit-hbar', '1,5')).to.match(/must be an amount of HBAR/);
    expect(await run('plans', 'delete', 'a:b')).to.equal('Deleted the plan a:b.\n');
    expect(await failure('plans', 'show', one)).to.match(/has no plan yet/);
    expect(await run('plans', 'set', one, '--limit-hbar', '300')).to.match(/Limit +300 HBAR[^]*But the /);
  });

  it('revokes a range for a time, and does not pretend to lift one address of it', async () => {
    expect(await run('revoke', 'ip', '203.0.113.7/24', '--for', '2h', '--reason', 'a & b')).to.match(
      /^Revoked the ip 203\.0\.113\.0\/24 until /,
    );
    const [{ createdAt, expiresAt, reason }] = (await json('revoke', 'list')).revocations;
    expect([Math.round((Date.parse(expiresAt) - Date.parse(createdAt)) / 60_000), reason]).to.eql([120, 'a & b']);
    expect(await failure('revoke', 'lift', 'ip', '203.0.113.7')).to.match(/^there is no revocation of just this ip/);
    await run('revoke', 'lift', 'ip', '203.0.113.0/24');
    expect(await run('revoke', 'list')).to.equal('Nothing is revoked.\n');
  });

  it('lets no name steer the terminal', async () => {
    const name = 'a\u001b[2J\u009b\u202e\nb';
    await relay.admin('POST', '/plans', { id: 'odd', name, subscriptionTier: 'BASIC' });
    for (const args of [
      ['plans', '--configured'],
      ['plans', 'show', 'odd'],
      ['plans', 'show', 'odd', '--json'],
    ]) {
      expect(await run(...args))
        .to.contain(String.raw`a\u001b[2J\u009b\u202e`)
        .and.match(/^[ -~\n]*$/);
    }
    expect((await json('plans', 'show', 'odd')).name).to.equal(name);
  });

  it('shows who changed what', async () => {
    await run('plans', 'create', '--id', 'audited', '--tier', 'EXTENDED', '--limit-hbar', '.5');
    await run('plans', 'set', 'audited', '--limit-hbar', '90');
    await run('plans', 'delete', 'audited');
    const [, deleted, updated, created] = (await run('audit', 'audited')).split('\n');
    expect(created).to.match(/Z +admin +127\.0\.0\.1 +create plan audited +.*, limit 0\.5 HBAR$/);
    expect(updated).to.match(/update plan audited +limit 0\.5 HBAR -> 90 HBAR$/);
    expect(deleted).to.match(/delete plan audited +.*, limit was 90 HBAR$/);
    expect(await json('audit', 'audited', '--limit', '1')).to.include({ total: 3 });
    expect(await run('audit', '--admin', 'nobody')).to.equal('The audit log has no such change.\n');
    expect(await run('audit', '--to', '2020-01-01')).to.equal('The audit log has no such change.\n');
    expect((await json('plans', 'history', '--sender', big.address, '--from', '2020-01-01')).total).to.equal(2);
  });

  it('uses ADMIN_API_KEYS, but does not guess which admin makes a change', async () => {
    const usualFolder = folder;
    const useKeys = (keys) =>
      (folder = own(folderWith({ '.env': `ADMIN_API_KEYS=${keys}\nSERVER_PORT=${new URL(relay.url).port}\n` })));
    try {
      useKeys(`vera:viewer:the-key-of-a-viewer,alice:admin:${ADMIN_KEY}`);
      expect(await run('revoke', 'ip', '192.0.2.77')).to.match(/^Revoked/);
      useKeys(`alice:admin:${ADMIN_KEY},bob:admin:the-key-of-another-admin`);
      expect(await run('revoke', 'list')).to.contain('192.0.2.77');
      expect(await failure('revoke', 'ip', '192.0.2.78')).to.match(/^ADMIN_API_KEYS names several admins/);
    } finally {
      folder = usualFolder;
    }
  });

  it('does not call a change failed when only its answer was lost', async () => {
    const { url } = own(await startServer((request) => request.socket.destroy()));
    expect(await failure('revoke', 'ip', '192.0.2.79', '--url', url)).to.match(/the change may have been made/);
  });

  it('says so when the URL is not that of a relay with an admin API', async () => {
    const other = own(await startServer((_, response) => response.writeHead(404).end('Not Found')));
    expect(await failure('budget', '--url', other.url)).to.match(/has no admin API \(HTTP 404\)/);
    expect(await failure('budget', '--url', 'localhost:7546')).to.match(/^--url must be an http or https URL/);
    expect(await run('budget', '--url', `${relay.url}/admin/`)).to.contain('enforcing');
  });

  it('exits with 0 when done, 2 for a wrong key and 1 when the relay is away', async () => {
    const outcomes = [
      {},
      { ADMIN_API_KEY: 'another-key-than-the-right' },
      { SERVER_PORT: String(await freePort()) },
    ].map(async (env) => {
      const { exited, output } = own(spawnCommand(['budget'], { cwd: folder.path, env }));
      return `${await exited} ${output.stderr}`;
    });
    const [done, wrongKey, away] = await Promise.all(outcomes);
    expect(done).to.equal('0 ');
    expect(wrongKey).to.match(/^2 error: ADMIN_API_KEY is not the key of the relay/);
    expect(away).to.match(/^1 error: no answer from .*ECONNREFUSED/);
  });
});
