import { mkdtempSync, readdirSync, readFileSync, rmSync, watch, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect } from 'chai';
import { ONE_HBAR, withShortcuts, startNode, WHALE } from '../dev/node.js';
import { cleanup } from '../support/cleanup.js';
import { spawnCommand } from '../support/relay-process.js';
import { rpcClient } from '../support/rpc-client.js';
import { until } from '../support/until.js';

const ALICE = '0xf39fd6e51aad88f6f4ce6ab8827279cfffb92266';

describe('hbar-relay dev', function () {
  this.timeout(120_000);
  const own = cleanup();
  let cwd;
  beforeEach(() => {
    cwd = mkdtempSync(join(tmpdir(), 'hbar-relay-dev-'));
    own({ close: () => rmSync(cwd, { recursive: true }) });
  });
  const spawnDev = (...args) => own(spawnCommand(['dev', '--port', '0', ...args], { cwd }));
  async function start(...args) {
    const command = spawnDev(...args);
    const url = () => /RPC URL +(\S+)/.exec(command.output.stdout)?.[1];
    await until(() => url() ?? command.child.exitCode !== null, 60_000);
    expect(url(), command.output.stderr).to.match(/^http:\/\/127\.0\.0\.1:/);
    return { ...withShortcuts(own(rpcClient(url())), ALICE), ...command };
  }

  it('leaves a state file that loads when it is killed during a save, and saves at a stop', async () => {
    let node = await start('--state', 'chain.jsonl');
    const contract = await node.deployToken();
    node.child.kill('SIGTERM');
    expect(await node.exited).to.equal(0);

    let drafts = 0;
    for (let round = 0; round < 8 && drafts < 2; round++) {
      const { child, exited, send } = await start('--state', 'chain.jsonl');
      const watcher = watch(cwd, (_, name) => name.endsWith('.tmp') && child.kill('SIGKILL'));
      await send('anvil_mine', 20_000).catch(() => undefined);
      await exited;
      watcher.close();
      drafts += readdirSync(cwd).length - 1;
    }
    expect(drafts, 'kills that came in the middle of a save').to.be.above(0);
    node = await start('--state', 'chain.jsonl');
    expect(await node.call('eth_getCode', contract, 'latest')).to.not.equal('0x');
    expect(readdirSync(cwd)).to.eql(['chain.jsonl']);
  });

  it('saves when its terminal is closed', async () => {
    const first = await start('--state', 'chain.jsonl');
    const hash = await first.submit({ to: ALICE });
    first.child.kill('SIGHUP');
    expect(await first.exited).to.equal(0);
    expect(await (await start('--state', 'chain.jsonl')).receipt(hash)).to.include({ status: '0x1' });
  });

  it('saves an edit that takes the place of a reverted one, and a move of the clock', async () => {
    const node = await start('--state', 'chain.jsonl');
    const read = () => readFileSync(join(cwd, 'chain.jsonl'), 'utf8');
    const snapshot = await node.call('evm_snapshot');
    await node.call('anvil_setNonce', ALICE, 111_111_111);
    await until(() => read().includes('"111111111"'), 20_000);
    await node.call('evm_revert', snapshot);
    await node.call('anvil_setNonce', ALICE, 222_222_222);
    await until(() => read().includes('"222222222"'), 20_000);
    expect(read()).to.not.include('"111111111"');
    await node.call('evm_increaseTime', 86_400);
    await until(() => Number(/"aheadMs":(\d+)/.exec(read())[1]) > 86_000_000, 20_000);
  });

  it('exits with 2 for a damaged state file or a bad option', async () => {
    writeFileSync(join(cwd, 'chain.jsonl'), 'notes');
    const damaged = spawnDev('--state', 'chain.jsonl');
    expect(await damaged.exited).to.equal(2);
    expect(damaged.output.stderr).to.match(/^error: chain.jsonl is damaged/);
    expect(readFileSync(join(cwd, 'chain.jsonl'), 'utf8')).to.equal('notes');
    expect(await spawnDev('--block-time', 'soon').exited).to.equal(2);
  });

  it("takes its options, and leaves the folder's .env alone", async () => {
    writeFileSync(join(cwd, '.env'), 'not a setting');
    const node = await start(
      '--accounts',
      '12',
      '--balance',
      '1',
      '--block-time',
      '0.2',
      '--chain-id',
      '31337',
      '--quiet',
    );
    const accounts = await node.call('eth_accounts');
    expect(await node.call('eth_getBalance', accounts[11], 'latest')).to.equal(ONE_HBAR);
    expect([await node.call('net_version'), await node.call('anvil_getAutomine')]).to.eql(['31337', false]);
    const hash = await node.submit({ to: accounts[1] });
    await until(() => node.receipt(hash));
    expect(node.output.stdout).to.not.include(hash);
  });

  it('has delays under --realistic, and can still revert', async () => {
    const node = await start('--realistic');
    // So Ignition waits for its confirmations, as on a public network.
    expect(await node.call('hardhat_getAutomine')).to.equal(false);
    const [snapshot, startedMs] = [await node.call('evm_snapshot'), performance.now()];
    const hashes = await Promise.all([1, 2, 3].map(() => node.submit({ to: ALICE })));
    for (const hash of hashes) expect(await until(() => node.receipt(hash), 60_000)).to.include({ status: '0x1' });
    expect(performance.now() - startedMs).to.be.above(5900);
    expect(node.output.stdout).to.include(hashes[0]);
    await node.call('evm_revert', snapshot);
    expect(await node.receipt(hashes[0])).to.equal(null);
    expect(await node.call('eth_getTransactionCount', ALICE, 'pending')).to.equal('0x0');
  });

  it('keeps a sender over its budget through an edit under --realistic', async () => {
    const settings = { LOG_LEVEL: 'error', HBAR_RATE_LIMIT_BASIC: 1_950_000 };
    const node = own(await startNode({ realistic: true, settings }));
    await node.call('anvil_setCode', WHALE, '0x600080fd');
    const fail = () => node.send('eth_sendTransaction', { from: ALICE, to: WHALE, gas: '0x10000' });
    expect(await fail()).to.have.property('result');
    await node.call('evm_mine');
    expect((await fail()).error).to.include({ code: -32606 });
  });

  it("runs what the relay's pool still holds before an edit under --realistic", async () => {
    const node = await start('--realistic');
    // Such large ones go one by one, so the last are answered before they have been submitted.
    const large = { to: ALICE, data: `0x${'00'.repeat(20_000)}`, gas: '0x100000' };
    const hashes = await Promise.all(Array.from({ length: 5 }, () => node.submit(large)));
    expect(await node.call('txpool_status')).to.not.include({ pending: '0x0' });
    // The node must not give this transaction the nonce of one that is still waiting.
    hashes.push(await node.submit({ to: ALICE, gas: '0x5208' }));
    await node.call('anvil_setBalance', ALICE, ONE_HBAR);
    for (const hash of hashes) expect(await node.receipt(hash)).to.include({ status: '0x1' });
  });
});
