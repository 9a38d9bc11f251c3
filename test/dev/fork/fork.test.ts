import { existsSync, readdirSync, readFileSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import {
  AccountBalanceQuery,
  AccountDeleteTransaction,
  ContractCreateFlow,
  ContractCreateTransaction,
  ContractDeleteTransaction,
  PrivateKey,
  ScheduleInfoQuery,
  TokenInfoQuery,
  TransferTransaction,
} from '@hiero-ledger/sdk';
import { expect } from 'chai';
import { getBytes, id as topicOf } from 'ethers';
import { startDevnet } from '../../../src/devnet/devnet.js';
import { startDevNode } from '../../../src/index.js';
import { initCodeFor, rejection, WEIBARS } from '../../devnet/harness.js';
import { scheduleAbi } from '../../devnet/schedules/abi.js';
import { facade, SCHEDULES } from '../../devnet/tokens/abi.js';
import { idOf } from '../../devnet/tokens/kit.js';
import { cleanup } from '../../support/cleanup.js';
import { loopbackOnly } from '../../support/loopback-only.js';
import { startRelay } from '../../support/relay.js';
import { rpcClient } from '../../support/rpc-client.js';
import { sign } from '../../support/wallet.js';
import { hex, ONE_HBAR, startNode, WHALE, word } from '../node.js';
import { GAS, openLive, view } from './live.js';

const TRANSFER = topicOf('Transfer(address,address,uint256)');
const MULTICALL = '0xca11bde05977b3631167028862be2a173976ca11';
const DAY_MS = 86_400_000;

describe('a fork', () => {
  loopbackOnly();
  const [own, ownForAll] = [cleanup(), cleanup(after)];
  let live, gold, trader;
  /** The remote network has one swap before the fork's block, one in that block, and one after it. */
  let earlier, atFork, later, forkBlockNumber;
  /** What the remote mirror showed when the fork's block was its newest. */
  const shown = {};
  let node;

  const pinned = (options) => live.fork({ forkBlockNumber, ...options });
  const goldOf = (on, holder, block) => view(on, gold, 'balanceOf', [holder], block);
  async function swapOn(on) {
    await on.call('anvil_impersonateAccount', trader.address);
    return on.transact({ from: trader.address, ...live.swap(gold, 10), gas: hex(GAS) });
  }
  const blockOf = ({ block_number }) => hex(block_number);
  /** Follows the links of a list on the fork's mirror to the end. */
  async function listOn({ mirrorUrl }, path, member) {
    const rows = [];
    for (let next = path; next !== null;) {
      const page = await live.get(next, mirrorUrl);
      rows.push(...page[member]);
      next = page.links.next;
    }
    return rows;
  }

  before(async () => {
    live = ownForAll(await openLive());
    ({ gold, trader } = live);
    live.art = await live.create({ nft: true });
    await live.hts('mintToken', live.art, 0, ['0x01', '0x02', '0x03']);
    await live.hts('burnToken', live.art, 0, [3]);
    await live.hts('transferNFT', live.art, live.dapp, trader.address, 1);
    await live.succeed(trader, {
      to: live.art,
      data: facade.encodeFunctionData('setApprovalForAll', [live.router, true]),
    });
    await live.succeed(live.owner, { to: MULTICALL, value: 10n ** 18n });
    const payment = new TransferTransaction().addHbarTransfer(trader.accountId, -1).addHbarTransfer('0.0.1009', 1);
    expect(await live.statusOf(payment.schedule())).to.equal('SUCCESS');
    const bytecode = getBytes(initCodeFor('00'));
    const creation = new ContractCreateTransaction({ bytecode, gas: 400_000, adminKey: live.operatorKey });
    const { contractId } = await live.receipt(await creation.execute(live.client));
    const deletion = new ContractDeleteTransaction({ contractId, transferAccountId: trader.accountId });
    expect(await live.statusOf(deletion)).to.equal('SUCCESS');
    live.chain.setExchangeRate(24);
    earlier = await live.succeed(trader, live.swap(gold, 10));
    atFork = await live.succeed(trader, live.swap(gold, 20));
    forkBlockNumber = atFork.block_number;
    const uncached = await live.addMirror();
    const [account, token, art] = [trader.accountId, idOf(gold), idOf(live.art)];
    for (const path of [
      `/accounts/${account}/tokens`,
      `/accounts/${account}/nfts`,
      `/accounts/${account}/allowances/tokens`,
      `/accounts/${account}/allowances/nfts`,
      `/accounts/${trader.address}?limit=3`,
      `/accounts?account.id=gt:${account}`,
      `/balances?account.id=${account}`,
      '/contracts?limit=2',
      `/contracts/${contractId}`,
      `/contracts/${live.pair}`,
      `/contracts/${live.pair}/state?limit=3`,
      `/contracts/${live.pair}/state?slot=2`,
      '/schedules',
      '/tokens',
      `/tokens?account.id=${account}`,
      `/tokens/${token}`,
      `/tokens/${token}/balances?limit=2`,
      `/tokens/${token}/balances?account.id=${account}`,
      `/tokens/${art}/nfts`,
      `/tokens/${art}/nfts/1/transactions`,
      '/network/fees',
    ]) {
      shown[path] = await live.get(path, uncached.url);
    }
    later = await live.succeed(trader, live.swap(gold, 40));
    await live.hts('transferNFT', live.art, live.dapp, trader.address, 2);
    await live.create();
    live.chain.setExchangeRate(6);
    node = ownForAll(await pinned());
  });

  let snapshot;
  beforeEach(async () => (snapshot = await node.call('evm_snapshot')));
  afterEach(async () => {
    live.mirror.clearFaults();
    await node.call('evm_revert', snapshot);
  });

  it("is tested against a mirror that has the real one's limits on past state", async () => {
    const [account, asOf] = [`/accounts/${trader.accountId}`, `timestamp=lte:${atFork.timestamp}`];
    expect((await live.get(`${account}?${asOf}`)).ethereum_nonce).to.equal(later.nonce + 1);
    const { balance } = await live.get(`/accounts/${live.owner.accountId}?${asOf}`);
    expect(balance.balance, "the balance of block 0's snapshot").to.equal(10 ** 12);
    expect((await live.get(`/tokens/${idOf(gold)}/balances?${asOf}`)).balances).to.eql([]);
    for (const path of [`${account}/tokens`, `${account}/allowances/tokens`, `/tokens/${idOf(live.art)}/nfts/1`]) {
      expect((await live.request(`${path}?${asOf}`)).status, path).to.equal(400);
    }
  });

  it("starts at the fork's block, with its state, prices and time, and its own chain id", async () => {
    const head = await node.head();
    expect(head).to.include({ number: blockOf(atFork), hash: atFork.block_hash.slice(0, 66) });
    expect(head.transactions).to.eql([atFork.hash]);
    expect(await node.call('eth_chainId')).to.equal(hex(298));
    expect(await node.call('eth_gasPrice')).to.equal(hex(35n * 10n ** 10n));
    expect(await goldOf(node, trader.address)).to.equal(170n);
    expect(await node.call('eth_getTransactionCount', trader.address, 'latest')).to.equal(hex(atFork.nonce + 1));
    const { forkedNetwork } = await node.call('hardhat_metadata');
    expect(forkedNetwork).to.include({ forkBlockNumber, forkBlockHash: head.hash });
  });

  it('funds the test accounts, and keeps their remote nonces and whatever is at a predeployed address', async () => {
    expect(await node.call('eth_getBalance', node.alice, 'latest')).to.equal(hex(10n ** 22n));
    expect(Number(await node.call('eth_getTransactionCount', node.alice, 'latest'))).to.be.above(5);
    expect(node.accounts[0].accountId).to.equal(live.owner.accountId);
    expect(await node.call('eth_getCode', MULTICALL, 'latest')).to.equal('0x');
    expect(await node.call('eth_getBalance', MULTICALL, 'latest')).to.equal(ONE_HBAR);
    expect(await node.call('eth_getCode', '0x4e59b44847b379578588920ca78fbf26c0b4956c', 'latest')).to.not.equal('0x');
  });

  it('swaps as an impersonated account, reverts, and only ever reads from the remote network', async () => {
    const recordsBefore = live.chain.records().length;
    const inner = await node.call('evm_snapshot');
    expect(await swapOn(node)).to.include({ status: '0x1', blockNumber: hex(forkBlockNumber + 1) });
    expect(await goldOf(node, trader.address)).to.equal(160n);
    expect((await node.head()).parentHash).to.equal(atFork.block_hash.slice(0, 66));
    await node.call('evm_revert', inner);
    expect(await goldOf(node, trader.address)).to.equal(170n);
    expect(live.chain.records()).to.have.length(recordsBefore);
    expect(live.mirror.requests().filter((line) => !/^GET |^POST \S+\/contracts\/call$/.test(line))).to.eql([]);
  });

  it('loads a dump of itself, and of no other chain', async () => {
    const run = own(await pinned());
    const dump = await run.call('anvil_dumpState');
    await swapOn(run);
    await run.call('anvil_loadState', dump);
    expect(await goldOf(run, trader.address)).to.equal(170n);
    expect((await swapOn(run)).blockNumber).to.equal(hex(forkBlockNumber + 1));
    await run.call('anvil_reset');
    expect((await run.error('anvil_loadState', dump)).message).to.include('must both be forks of the same block');
  });

  it('edits remote accounts and storage that it has not read yet', async () => {
    const remote = live.devnet.accounts[7].address;
    await node.call('anvil_setBalance', remote, ONE_HBAR);
    await node.call('anvil_setStorageAt', live.coin, '0x0', word(7));
    expect(await node.call('eth_getBalance', remote, 'latest')).to.equal(ONE_HBAR);
    expect(await node.call('eth_getBalance', remote, blockOf(earlier))).to.equal(hex(10n ** 22n));
    expect(await view(node, live.coin, 'totalSupply')).to.equal(7n);
    expect(await view(node, live.coin, 'totalSupply', [], blockOf(earlier))).to.equal(1_000_000n);
    expect(await node.call('eth_getTransactionCount', live.devnet.accounts[8].address, 'pending')).to.equal('0x0');
  });

  it('refuses an edit that would hide a native token, but lets code replace the token', async () => {
    for (const call of [
      ['anvil_setStorageAt', gold, '0x0', word(7)],
      ['anvil_setBalance', gold, ONE_HBAR],
      ['anvil_setNonce', gold, '0x1'],
      ['anvil_setCode', gold, '0x'],
    ]) {
      expect((await node.error(...call)).message, call[0]).to.include(`${gold} is a native token`);
    }
    expect(await goldOf(node, trader.address)).to.equal(170n);
    const returnsSlotZero = '0x5f545f5260205ff3';
    await node.call('anvil_setCode', gold, returnsSlotZero);
    await node.call('anvil_setStorageAt', gold, '0x0', word(7));
    expect(await goldOf(node, trader.address)).to.equal(7n);
  });

  it('answers about the past as a relay on the remote network does, and hides what came later', async () => {
    await swapOn(node);
    const relay = own(await startRelay(live.devnet));
    for (const call of [
      ['eth_getBlockByNumber', blockOf(earlier), true],
      ['eth_getBlockByNumber', blockOf(atFork), true],
      ['eth_getBlockByNumber', 'earliest', false],
      ['eth_getBlockByHash', earlier.block_hash.slice(0, 66), false],
      ['eth_getTransactionReceipt', earlier.hash],
      ['eth_getTransactionReceipt', atFork.hash],
      ['eth_getLogs', { fromBlock: '0x0', toBlock: blockOf(atFork), address: gold }],
      ['eth_getBalance', trader.address, blockOf(earlier)],
      ['eth_getBalance', trader.address, blockOf(atFork)],
      ['eth_getBalance', node.alice, blockOf(earlier)],
      ['eth_getTransactionCount', trader.address, blockOf(earlier)],
      ['eth_getTransactionCount', trader.address, blockOf(atFork)],
      ['eth_getStorageAt', live.pair, '0x2', blockOf(earlier)],
      ['eth_getCode', live.pair, '0x1'],
      ['eth_call', { from: trader.address, ...live.swap(gold, 1) }, blockOf(earlier)],
      ['eth_call', { from: trader.address, ...live.swap(gold, 999) }, blockOf(earlier)],
      ['eth_feeHistory', '0x4', blockOf(atFork), []],
    ]) {
      const { error, result } = await relay.send(...call);
      const answer = await node.send(...call);
      expect({ result: answer.result, data: answer.error?.data }, JSON.stringify(call)).to.eql({
        result,
        data: error?.data,
      });
    }
    expect((await node.call('debug_traceTransaction', earlier.hash, { tracer: 'callTracer' })).to).to.equal(
      live.router,
    );
    expect((await node.call('debug_traceTransaction', earlier.hash, {})).structLogs).to.not.eql([]);
    expect(await node.receipt(later.hash)).to.equal(null);
    expect(await node.call('eth_getBlockByHash', later.block_hash.slice(0, 66), false)).to.equal(null);
    expect(await node.call('eth_getBlockByNumber', hex(forkBlockNumber + 2), false)).to.equal(null);
  });

  it('finds the past of an account by its address, although the remote network has deleted it since', async () => {
    const { accountId, address, sdk } = live.user();
    const { timestamp } = await live.succeed(live.owner, { to: address, offer: 200n });
    const block = live.chain.cutBlock();
    const deletion = new AccountDeleteTransaction().setAccountId(accountId).setTransferAccountId(trader.accountId);
    expect(await sdk(deletion)).to.equal('SUCCESS');
    const run = own(await pinned({ forkBlockNumber: block, accounts: 0 }));
    const past = await live.get(`/accounts/${address}?timestamp=lt:${timestamp}`, run.mirrorUrl);
    expect(past).to.include({ account: accountId, deleted: false });
  });

  it('knows the transaction id and the signer of a schedule that a contract created', async () => {
    live.chain.setExchangeRate(12);
    const terms = [live.pair, Math.floor(live.now() / 1000) + 3600, 100_000, 0, '0x'];
    const { output } = await live.raw(SCHEDULES, scheduleAbi.encodeFunctionData('scheduleCall', terms));
    const scheduleId = idOf(scheduleAbi.decodeFunctionResult('scheduleCall', output)[1]);
    const run = own(await pinned({ forkBlockNumber: live.chain.cutBlock(), accounts: 0 }));
    const infoOn = async (client) => {
      const { scheduledTransactionId, signers } = await new ScheduleInfoQuery({ scheduleId }).execute(client);
      return { id: String(scheduledTransactionId), signers: signers.toArray().map(String) };
    };
    const client = live.clientFor(run.operator.accountId, live.operatorKey, run.network);
    expect(await infoOn(client)).to.eql(await infoOn(live.client));
  });

  it("reads what a real mirror hides: a deleted token's NFTs, and a balance without a snapshot", async () => {
    live.chain.setExchangeRate(12);
    const art = await live.create({ nft: true });
    await live.hts('mintToken', art, 0, ['0x01']);
    await live.hts('transferNFT', art, live.dapp, trader.address, 1);
    await live.hts('deleteToken', art);
    const run = own(await pinned({ forkBlockNumber: live.chain.cutBlock(), accounts: 0 }));

    const account = JSON.stringify({ ...(await live.get(`/accounts/${trader.address}`)), balance: null });
    live.mirror.inject({ path: `/accounts/${trader.address}?`, status: 200, body: account });
    const balance = await run.call('eth_getBalance', trader.address, 'latest');
    expect(BigInt(balance)).to.equal(live.chain.balanceOf(trader.address) * WEIBARS);

    const path = `/tokens/${idOf(art)}/nfts/1`;
    const reverted = JSON.stringify({ _status: { messages: [{ message: 'CONTRACT_REVERT_EXECUTED' }] } });
    live.mirror.inject({ path: '/contracts/call', status: 400, body: reverted });
    expect(await live.get(path, run.mirrorUrl)).to.include({ account_id: trader.accountId, deleted: true });
  });

  it('joins lists that span the fork, page by page and in both orders', async () => {
    const local = [await swapOn(node), await swapOn(node)].map(({ transactionHash }) => transactionHash);
    const swaps = [earlier.hash, atFork.hash, ...local];
    const logs = await node.call('eth_getLogs', { fromBlock: blockOf(earlier), address: gold, topics: [TRANSFER] });
    expect(logs.map(({ transactionHash }) => transactionHash)).to.eql(swaps);

    const since = `timestamp=gte:${earlier.timestamp}`;
    const numbers = [-1, 0, 1, 2].map((offset) => forkBlockNumber + offset);
    for (const [path, member, field, expected] of [
      [`/blocks?block.number=gte:${earlier.block_number}`, 'blocks', 'number', numbers],
      [`/contracts/${live.router}/results?${since}`, 'results', 'hash', swaps],
      [`/contracts/results/logs?${since}`, 'logs', 'transaction_hash', swaps.flatMap((hash) => [hash, hash, hash])],
    ]) {
      for (const limit of [1, 3, 5]) {
        const read = async (order) =>
          (await listOn(node, `${path}&limit=${limit}&order=${order}`, member)).map((row) => row[field]);
        expect(await read('asc'), `${path} by ${limit}`).to.eql(expected);
        expect(await read('desc'), `${path} by ${limit}, descending`).to.eql(expected.toReversed());
      }
    }
  });

  it("shows on its mirror what the remote mirror showed at the fork's block", async () => {
    // A mirror does not tell when a past value last changed, or how large an allowance was at first.
    const comparable = (json) =>
      JSON.parse(
        JSON.stringify(json, (name, value) =>
          /timestamp$|^amount_granted$/.test(name) ? undefined : typeof value === 'bigint' ? String(value) : value,
        ),
      );
    const fresh = own(await pinned({ accounts: 0 }));
    for (const [path, json] of Object.entries(shown)) {
      const [actual, expected] = [comparable(await live.get(path, fresh.mirrorUrl)), comparable(json)];
      // The fork adds the CREATE2 factory, which is the last account and the first contract of these lists.
      if (path.startsWith('/accounts?')) actual.accounts.pop();
      if (path.startsWith('/contracts?')) expect(actual.contracts[1]).to.eql(expected.contracts[0]);
      else expect(actual, path).to.eql(expected);
    }
  });

  it('serves the SDK, also if the block is days old', async () => {
    const old = ownForAll(await startDevnet({ genesisTimeMs: Date.now() - 3 * DAY_MS, mirror: { cdn: true } }));
    const oldFork = own(await pinned({ fork: old.mirrorUrl, forkBlockNumber: 0, accounts: 0 }));
    const traderKey = PrivateKey.fromStringECDSA(trader.privateKey);
    const client = live.clientFor(trader.accountId, traderKey, node.network);
    const [token, receiver] = [idOf(gold), node.accounts[1].accountId];
    const transfer = new TransferTransaction()
      .addTokenTransfer(token, trader.accountId, -5)
      .addTokenTransfer(token, receiver, 5);
    await (await transfer.execute(client)).getReceipt(client);
    expect(await goldOf(node, node.bob)).to.equal(5n);
    expect((await new TokenInfoQuery().setTokenId(token).execute(client)).symbol).to.equal('AU');
    const { tokens } = await new AccountBalanceQuery().setAccountId(trader.accountId).execute(client);
    expect(Number(tokens.get(token))).to.equal(165);

    const oldClient = live.clientFor(oldFork.operator.accountId, live.operatorKey, oldFork.network);
    const payment = new TransferTransaction()
      .addHbarTransfer(oldFork.operator.accountId, -1)
      .addHbarTransfer('0.0.1009', 1);
    // This flow uploads the code to a file, whose expiry time the SDK takes from the real clock.
    const deployment = new ContractCreateFlow().setBytecode(initCodeFor('00').slice(2)).setGas(400_000);
    for (const transaction of [payment, deployment]) await (await transaction.execute(oldClient)).getReceipt(oldClient);
    expect(Number((await oldFork.head()).timestamp) * 1000).to.be.closeTo(Date.now() - 3 * DAY_MS, 60_000);
  });

  it('begins, moves and ends at a reset', async () => {
    const plain = own(await startNode({ accounts: 2, settings: { XDG_CACHE_HOME: live.cacheHome } }));
    const jsonRpcUrl = live.forkUrl;
    const filter = await plain.call('eth_newBlockFilter');
    await plain.call('hardhat_reset', { forking: { jsonRpcUrl, blockNumber: forkBlockNumber } });
    const { status, blockHash } = await swapOn(plain);
    expect(status).to.equal('0x1');
    expect(await plain.call('eth_getFilterChanges', filter)).to.eql([blockHash]);
    await plain.call('anvil_reset', { forking: { blockNumber: forkBlockNumber } });
    expect(await goldOf(plain, trader.address)).to.equal(170n);
    await plain.call('anvil_reset', { forking: { blockNumber: blockOf(earlier) } });
    expect(await goldOf(plain, trader.address)).to.equal(190n);

    const { message } = await plain.error('anvil_reset', { forking: { blockNumber: 999_999 } });
    expect(message).to.include('the mirror node has no block 999999');
    expect((await plain.head()).number).to.equal(blockOf(earlier));

    await plain.call('anvil_reset', { forking: {} });
    expect(Number((await plain.head()).number)).to.be.at.least(forkBlockNumber);
    await plain.call('hardhat_reset');
    expect((await plain.head()).number).to.equal('0x0');
    expect(await plain.call('eth_getCode', live.pair, 'latest')).to.equal('0x');
    expect((await plain.transact({ to: WHALE, value: ONE_HBAR })).blockNumber).to.equal('0x1');
    expect(await plain.call('anvil_metadata')).to.not.have.property('forkedNetwork');
  });

  it('gives the Hedera ids that its accounts have after a reset', async () => {
    const run = own(await startDevNode({ accounts: 1, settings: { LOG_LEVEL: 'error' } }));
    await own(rpcClient(run.url)).call('anvil_reset', { forking: { jsonRpcUrl: live.forkUrl } });
    for (const { accountId, address, evmAddress = address } of [run.operator, ...run.accounts]) {
      expect(accountId).to.equal((await live.get(`/accounts/${evmAddress}`, run.mirrorUrl)).account);
    }
    expect(run.accounts[0].accountId).to.equal(live.owner.accountId);
  });

  it("follows the remote network's hardfork", async () => {
    const cancun = ownForAll(await startDevnet({ hardfork: 'cancun', mirror: { cdn: true } }));
    const other = own(await pinned({ fork: cancun.mirrorUrl, forkBlockNumber: undefined }));
    const gasOf = async (on) => (await on.transact({ to: on.bob, data: `0x${'ff'.repeat(100)}` })).gasUsed;
    expect(await gasOf(other)).to.equal(hex(22_600));
    await other.call('anvil_reset', { forking: { jsonRpcUrl: live.forkUrl, blockNumber: forkBlockNumber } });
    expect(await gasOf(other)).to.equal(hex(25_000));
  });

  describe('with its cache', () => {
    let cacheHome,
      runs = 0;
    const cached = (options) => pinned({ ...options, settings: { XDG_CACHE_HOME: cacheHome } });
    const filesOf = () =>
      readdirSync(cacheHome, { recursive: true, withFileTypes: true })
        .filter((entry) => entry.isFile())
        .map((entry) => join(entry.parentPath, entry.name));
    beforeEach(() => (cacheHome = join(live.cacheHome, `run-${++runs}`)));

    async function session() {
      const run = await cached();
      try {
        const { gasUsed, logs } = await swapOn(run);
        return {
          gasUsed,
          logs: logs.map(({ data }) => data),
          receipt: await run.receipt(earlier.hash),
          block: await run.call('eth_getBlockByNumber', blockOf(atFork), true),
          pastBalance: await goldOf(run, trader.address, blockOf(earlier)),
          unknown: await run.receipt(later.hash),
        };
      } finally {
        await run.close();
      }
    }

    it('needs no network for a second run, and ignores damaged files', async () => {
      const first = await session();
      live.mirror.resetRequests();
      expect(await session()).to.eql(first);
      expect(live.mirror.requests()).to.eql([]);

      const files = filesOf().filter((file) => !/\n0x[\da-f]{96}$/.test(readFileSync(file, 'utf8')));
      for (const [index, file] of files.entries()) {
        if (index % 4 === 0) truncateSync(file, 70);
        if (index % 4 === 1) writeFileSync(file, readFileSync(files[index + 1] ?? files[0]));
        if (index % 4 === 2) writeFileSync(file, `${readFileSync(file, 'utf8')}0`);
      }
      expect(await session()).to.eql(first);
    });

    it('caches nothing without a block number, and works if the cache cannot be written', async () => {
      own(await cached({ forkBlockNumber: undefined }));
      expect(existsSync(cacheHome)).to.equal(false);
      writeFileSync(cacheHome, 'a file in place of the folder');
      const run = own(await cached());
      expect(await goldOf(run, trader.address)).to.equal(170n);
      expect(run.lines.filter((line) => line.includes('cannot be written (ENOTDIR)'))).to.have.length(1);
    });

    it('does not mix two chains that had the same URL', async () => {
      const first = await startDevnet();
      const options = { fork: first.mirrorUrl, forkBlockNumber: 0, accounts: 0 };
      const earlierRun = await cached(options);
      // A node reads its newest block and its operator's account in the background. Let that finish, so that the next
      // nodes start from the cache.
      await earlierRun.head();
      await live.get(`/accounts/${earlierRun.operator.accountId}?transactions=false`, earlierRun.mirrorUrl);
      await earlierRun.close();
      await first.close();
      const second = own(await startDevnet({ mirrorPort: Number(new URL(first.mirrorUrl).port) }));
      const [run, other] = [own(await cached(options)), own(await cached(options))];
      const { address } = second.accounts[5];
      expect((await run.error('eth_getBalance', address, 'latest')).message).to.include('has probably been reset');
      await run.call('anvil_reset', { forking: { blockNumber: 0 } });
      expect(await run.call('eth_getBalance', address, 'latest')).to.equal(hex(10n ** 22n));

      // A node that is still on the old chain must not delete what has been cached of the new chain.
      const files = filesOf();
      expect((await other.error('eth_getBalance', address, 'latest')).message).to.include('has probably been reset');
      expect(filesOf()).to.eql(files);
    });

    it('is shared by nodes that start together, but not by URLs that differ in their query', async () => {
      const runs = (await Promise.all([cached(), cached()])).map(own);
      expect(runs.flatMap(({ lines }) => lines).filter((line) => line.includes('cache'))).to.eql([]);
      live.mirror.inject({ path: 'network=secret', status: 403, count: Infinity });
      const { message } = await rejection(cached({ fork: `${live.devnet.mirrorUrl}?network=secret` }).then(own));
      expect(message).to.include('HTTP 403').and.not.include('secret');
    });

    it('changes nothing when the remote mirror fails in the middle of a transaction', async () => {
      const { gasUsed } = await swapOn(node);
      const run = own(await cached());
      const { raw } = sign(trader, { ...live.swap(gold, 10), gasLimit: GAS, nonce: atFork.nonce + 1 });
      // Each of these routes is first needed at a later point of the swap.
      for (const path of [trader.address, `/contracts/0.0.`, '/state?', `/tokens/${idOf(gold)}`, '/contracts/call']) {
        live.mirror.inject({ path, status: 429, headers: { 'retry-after': '3600' }, count: Infinity });
        const { code, message } = await run.error('eth_sendRawTransaction', raw);
        expect(code, `${path}: ${message}`).to.equal(-32002);
        expect(message).to.include(`the fork cannot read from ${live.devnet.mirrorUrl}: it is limiting`);
        live.mirror.clearFaults();
        expect((await run.head()).number).to.equal(blockOf(atFork));
        expect(await run.call('txpool_status')).to.eql({ pending: '0x0', queued: '0x0' });
      }
      expect(await run.receipt(await run.call('eth_sendRawTransaction', raw))).to.include({ status: '0x1', gasUsed });
    });

    it('saves its own changes in a state file, which fits only the same fork', async () => {
      const stateFile = join(live.cacheHome, 'state.jsonl');
      const first = await cached({ stateFile });
      const receipt = await swapOn(first);
      const coin = await first.deployToken();
      await first.close();

      const second = await cached({ stateFile, forkBlockNumber: undefined });
      try {
        expect(await second.receipt(receipt.transactionHash)).to.eql(receipt);
        expect(await view(second, coin, 'totalSupply')).to.equal(1000n);
        expect((await swapOn(second)).blockNumber).to.equal(hex(forkBlockNumber + 3));
        expect(await goldOf(second, trader.address)).to.equal(150n);
      } finally {
        await second.close();
      }
      const saved = `holds a fork of ${live.devnet.mirrorUrl} at block ${forkBlockNumber}`;
      for (const options of [{ fork: undefined, forkBlockNumber: undefined }, { forkBlockNumber: 3 }]) {
        expect((await rejection(cached({ stateFile, ...options }))).message).to.include(saved);
      }
    });
  });

  it('refuses bad options, and never shows a key that is in the URL', async () => {
    live.mirror.inject({ path: 'secret', status: 403, count: Infinity });
    for (const [options, message] of [
      [{ fork: 'sepolia' }, 'the network to fork must be mainnet, testnet, previewnet or the URL'],
      [{ fork: undefined }, 'a block number to fork at needs a network to fork'],
      [{ forkBlockNumber: -1 }, 'must be a whole number, 0 or higher'],
      [{ forkBlockNumber: 999_999 }, 'cannot start the fork: the mirror node has no block 999999'],
      [{ fork: `${live.devnet.mirrorUrl}/secret` }, `cannot read from ${live.devnet.mirrorUrl}: it answered HTTP 403`],
      [{ chainId: 295 }, "is a public network's"],
    ]) {
      expect((await rejection(pinned(options))).message)
        .to.include(message)
        .and.not.include('secret');
    }
  });
});
