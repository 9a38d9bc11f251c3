import { expect } from 'chai';
import { cleanup } from '../support/cleanup.js';
import { until } from '../support/until.js';
import { stranger } from '../support/wallet.js';
import { startNetwork, Token } from './support/network.js';
import { openWorkspace } from './support/workspace.js';

const TRANSFER = 'transfer(address,uint256)';
const EVENT = 'Transfer(address indexed,address indexed,uint256)';

describe('cast', () => {
  const own = cleanup(after);
  const { address: friend } = stranger();
  let network, workspace, key, token, paid;
  const cast = (...args) => workspace.run('cast', args, { ETH_RPC_URL: network.url });
  const failure = (...args) => workspace.failure('cast', args, { ETH_RPC_URL: network.url });
  const send = async (...args) => JSON.parse(await cast('send', '--json', ...key, ...args));

  before(async () => {
    network = own(await startNetwork());
    workspace = own(await openWorkspace());
    key = ['--private-key', network.account().privateKey];
    token = (await send('--create', Token.bytecode, 'constructor(uint256)', 1000)).contractAddress;
    paid = await send(token, TRANSFER, friend, 300);
  });

  it('deploys, calls and reads events', async () => {
    expect(await cast('call', token, 'balanceOf(address)(uint256)', friend)).to.equal('300');
    const logs = JSON.parse(await cast('logs', '--json', '--from-block', 0, '--address', token, EVENT));
    expect(logs.map(({ data }) => BigInt(data))).to.eql([1000n, 300n]);
  });

  it('reads blocks, transactions and receipts', async () => {
    expect(await cast('block', '--full', Number(paid.blockNumber))).to.include(paid.transactionHash);
    const raw = await cast('tx', paid.transactionHash, '--raw');
    expect(await cast('keccak', raw)).to.equal(paid.transactionHash);
    expect(await cast('receipt', paid.transactionHash, 'blockHash')).to.equal(paid.blockHash);
  });

  it('pays a new address, with and without --legacy', async () => {
    for (const flags of [[], ['--legacy']]) {
      const { address } = stranger();
      expect((await send(address, '--value', '1.5ether', ...flags)).status).to.equal('0x1');
      expect(await cast('balance', '--ether', address)).to.equal('1.500000000000000000');
    }
  });

  it('shows the reason of a revert, also of one that was mined', async () => {
    const call = [token, 'transferFrom(address,address,uint256)', friend, friend, 1];
    expect(await failure('call', ...call)).to.include('execution reverted: allowance too low');
    expect(await failure('send', ...key, ...call)).to.include('execution reverted: allowance too low');
    const mined = await cast('send', ...key, '--gas-limit', 100_000, ...call);
    expect(mined)
      .to.match(/status +0 \(failed\)/)
      .and.to.match(/revertReason +allowance too low/);
  });

  it('replays a transaction, with the gas that it used', async () => {
    const replay = await cast('run', paid.transactionHash);
    expect(replay)
      .to.include('Transaction successfully executed')
      .and.to.include(`Gas used: ${Number(paid.gasUsed)}`);
  });

  it('hears of events', async () => {
    const { address: to } = stranger();
    const args = ['logs', '--subscribe', '--rpc-url', network.wsUrl, '--address', token, EVENT, '', to];
    const { output } = workspace.start('cast', args);
    // cast does not say when it has subscribed, so this sends until it hears.
    const hashes = [];
    await until(async () => {
      hashes.push((await send(token, TRANSFER, to, 1)).transactionHash);
      return hashes.some((hash) => output.stdout.includes(hash));
    });
    expect(output.stderr).to.equal('');
  });
});
