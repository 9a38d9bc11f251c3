import { createHash } from 'node:crypto';
import { gunzipSync, gzipSync } from 'node:zlib';
import { Client, PrivateKey, TopicCreateTransaction } from '@hiero-ledger/sdk';
import { expect } from 'chai';
import { cleanup } from '../support/cleanup.js';
import { answersOf } from './answers.js';
import { hex, ONE_HBAR, startNode, token, WHALE } from './node.js';

const ADMIN_KEY = 'k'.repeat(32);
const TIME = 4_000_000_000;
/** Code that reverts before the second `time`. */
const lockedUntil = (time) => `0x63${time.toString(16)}4210600b57005b600080fd`;

describe("a development node's methods for time, dumps and rollbacks", () => {
  const own = cleanup(after);
  let node, alice, bob;
  before(async () => ({ alice, bob } = node = own(await startNode({ settings: { ADMIN_API_KEY: ADMIN_KEY } }))));
  afterEach(async () => {
    await node.call('anvil_removeBlockTimestampInterval');
    await node.call('hardhat_reset');
  });
  const seconds = async () => Number((await node.head()).timestamp);
  async function createTopic() {
    const [{ accountId, privateKey }] = node.accounts;
    const client = own(Client.forNetwork(node.network).setOperator(accountId, PrivateKey.fromStringECDSA(privateKey)));
    return (await new TopicCreateTransaction().execute(client)).getRecord(client);
  }
  const messageOf = async (...call) => (await node.error(...call)).message;

  it('sets the clock in seconds or milliseconds, and back as far as the newest block', async () => {
    expect(await node.call('evm_setTime', 1000 * (TIME + 5000))).to.be.closeTo(TIME + 5000 - Date.now() / 1000, 60);
    expect(await node.call('evm_setTime', TIME)).to.equal(0);
    await node.call('evm_mine');
    expect(await seconds()).to.be.within(TIME, TIME + 60);
    expect(await messageOf('evm_setTime', TIME - 1)).to.match(/lower than the previous block's.*use evm_revert/);
    expect(await messageOf('evm_setTime', 10_000_000_000)).to.match(/the last that is supported/);
  });

  it('dates blocks and estimates by a fixed interval, through a revert, until it is removed', async () => {
    await node.call('evm_mine', TIME);
    await node.call('anvil_setCode', WHALE, lockedUntil(TIME + 1000));
    await node.call('anvil_setBlockTimestampInterval', 1000);
    const snapshot = await node.call('evm_snapshot');
    expect(await node.transact({ to: WHALE })).to.include({ status: '0x1' });
    await node.call('hardhat_mine', 3);
    expect(await seconds()).to.equal(TIME + 4000);
    await node.call('evm_revert', snapshot);
    await node.call('anvil_setBlockTimestampInterval', 7);
    await node.call('evm_mine');
    expect(await seconds()).to.equal(TIME + 7);

    await node.call('anvil_setBlockTimestampInterval', 1000);
    expect(await node.call('anvil_removeBlockTimestampInterval')).to.equal(true);
    await node.call('evm_mine');
    expect(await seconds()).to.be.within(TIME + 7, TIME + 60);
  });

  it("dates the blocks of the SDK's transactions by a fixed interval too", async () => {
    const start = await seconds();
    await node.call('anvil_setBlockTimestampInterval', 10);
    for (let count = 0; count < 2; count++) await createTopic();
    // The payment for each query of a record is a transaction too, so there are four blocks.
    expect(await seconds()).to.equal(start + 40);
  });

  it("takes the SDK's transactions and paid queries after time travel, although the SDK uses the real time", async () => {
    await node.call('evm_setTime', TIME);
    expect((await createTopic()).consensusTimestamp.seconds.toNumber()).to.be.within(TIME, TIME + 60);
  });

  it('stops automine at an interval of zero, except for Hardhat', async () => {
    const call = { jsonrpc: '2.0', id: 1, method: 'evm_setIntervalMining', params: [0] };
    await node.post(call, { 'user-agent': 'hardhat 2.29.1' });
    expect(await node.call('anvil_getAutomine')).to.equal(true);
    await node.post(call);
    expect(await node.call('anvil_getAutomine')).to.equal(false);
  });

  it('sends from anyone while it impersonates automatically', async () => {
    await node.call('anvil_setBalance', WHALE, ONE_HBAR);
    await node.call('anvil_autoImpersonateAccount', true);
    expect(await node.transact({ from: WHALE, to: bob })).to.include({ from: WHALE, status: '0x1' });
    await node.call('anvil_autoImpersonateAccount', false);
    expect(await messageOf('eth_sendTransaction', { from: WHALE, to: bob })).to.match(/^unknown account/);
  });

  it('rolls back blocks with their ids, time travel and snapshots', async () => {
    const idOf = async (address) =>
      (await (await fetch(`${node.mirrorUrl}/api/v1/accounts/${address}`)).json()).account;
    await node.submit({ to: bob });
    const [before, kept] = [await node.head(), await node.call('evm_snapshot')];
    const contract = await node.deployToken();
    const [id, lost] = [await idOf(contract), await node.call('evm_snapshot')];
    await node.call('evm_setNextBlockTimestamp', TIME);
    const hash = await node.submit({ to: WHALE, value: ONE_HBAR });
    expect(await messageOf('anvil_rollback', 4)).to.equal('cannot roll back 4 blocks: the node has mined 3');

    await node.call('anvil_rollback', 2);
    expect(await node.head()).to.eql(before);
    expect(await node.receipt(hash)).to.equal(null);
    expect(await node.call('evm_revert', lost)).to.equal(false);
    expect(await idOf(await node.deployToken())).to.equal(id);
    expect(await seconds()).to.be.closeTo(Date.now() / 1000, 60);
    expect(await node.call('evm_revert', kept)).to.equal(true);
    await node.call('anvil_rollback');
    expect(await node.call('eth_blockNumber')).to.equal('0x0');
  });

  it("sets the clock back to the block's time in a rollback", async () => {
    const start = await seconds();
    await node.call('evm_mine', TIME);
    await node.call('anvil_rollback');
    await node.call('evm_mine');
    expect(await seconds()).to.be.within(start, start + 10);
  });

  it('includes the access list in the gas limit that it chooses', async () => {
    const accessList = [{ address: WHALE, storageKeys: [] }];
    expect(await node.transact({ to: bob, accessList })).to.include({ status: '0x1', gasUsed: hex(21_000 + 2400) });
  });

  it('tells the admin why a waiting transaction left, and gives it no receipt', async () => {
    await node.call('evm_setAutomine', false);
    const replaced = await node.submit({ to: bob });
    const outdated = await node.submit({ to: bob, nonce: '0x0', gasPrice: hex(10n ** 13n) });
    const dropped = await node.submit({ to: bob });
    await node.call('anvil_dropTransaction', dropped);
    await node.call('anvil_setNonce', alice, 1);
    const reasons = {
      [replaced]: `replaced by transaction ${outdated}`,
      [outdated]: 'nonce too low: next nonce 1, tx nonce 0',
      [dropped]: 'dropped by anvil_dropTransaction or hardhat_dropTransaction',
    };
    for (const [hash, message] of Object.entries(reasons)) {
      const headers = { authorization: `Bearer ${ADMIN_KEY}` };
      const { steps } = await (await fetch(`${node.url}/admin/transactions/${hash}`, { headers })).json();
      expect(steps.at(-1)).to.include({ event: 'dropped', message });
      expect(await node.receipt(hash)).to.equal(null);
    }
  });

  it('shows the steps of a mined transaction in the admin API', async () => {
    const hash = await node.submit({ to: bob, data: '0x01' });
    const headers = { authorization: `Bearer ${ADMIN_KEY}` };
    const { steps } = await (await fetch(`${node.url}/admin/transactions/${hash}`, { headers })).json();
    expect(steps.map(({ event }) => event)).to.eql(['queued', 'submitted', 'executed']);
  });

  it('loads a dump into another node, with its history', async () => {
    const contract = await node.deployToken();
    const transfer = { to: contract, data: token.encodeFunctionData('transfer', [bob, 5]) };
    const about = { hashes: [await node.submit(transfer)], accounts: [alice, bob], contract };
    const other = own(await startNode());
    await other.call('anvil_mine', 5);
    const snapshot = await other.call('evm_snapshot');
    expect(await other.call('anvil_loadState', await node.call('anvil_dumpState'))).to.equal(true);
    expect(await answersOf(other, about)).to.eql(await answersOf(node, about));
    expect(await other.call('evm_revert', snapshot)).to.equal(false);
    expect(await other.transact(transfer)).to.include({ status: '0x1', blockNumber: '0x3' });
  });

  it('refuses a dump that is damaged or has other rules, and keeps its chain', async () => {
    await node.deployToken();
    const text = gunzipSync(Buffer.from((await node.call('anvil_dumpState')).slice(2), 'hex')).toString();
    const pack = (changed) => `0x${gzipSync(changed).toString('hex')}`;
    const withChain = (chain) => {
      const header = { ...JSON.parse(text.split('\n')[0]), sha256: createHash('sha256').update(chain).digest('hex') };
      return pack(`${JSON.stringify(header)}\n${chain}`);
    };
    const [before, snapshot] = [await node.head(), await node.call('evm_snapshot')];
    const cases = [
      ['0x12', /^the state dump is damaged: it is not gzip data$/],
      [pack('{"accounts":{}}'), /is not a state file of hbar-relay dev$/],
      [pack(text.replace('SUCCESS', 'SUCCESs')), /its checksum does not match$/],
      [pack(text.replace('"prague":true', '"prague":false')), /was saved with the cancun hardfork, not prague/],
      [pack(text.replace('"chainId":298', '"chainId":7')), /has chain id 7, not 298$/],
      [withChain('[]\n{}\n'), /^the state dump is damaged: /],
      [withChain('[]\n{}\n{"hash":"0x12"}\n'), /must both be forks of the same block/],
    ];
    for (const [dump, message] of cases) {
      expect(await messageOf('anvil_loadState', dump)).to.match(message);
      expect(await node.head()).to.eql(before);
    }
    expect(await node.call('evm_revert', snapshot)).to.equal(true);
  });
});
