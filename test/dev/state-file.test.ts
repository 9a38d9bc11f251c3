import { copyFileSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import {
  Client,
  ContractCreateTransaction,
  FileContentsQuery,
  PendingAirdropId,
  PrivateKey,
  TokenClaimAirdropTransaction,
  TokenMintTransaction,
  TopicMessageSubmitTransaction,
} from '@hiero-ledger/sdk';
import { expect } from 'chai';
import { ConfigError } from '../../src/index.js';
import { HTS, system } from '../devnet/tokens/abi.js';
import { cleanup } from '../support/cleanup.js';
import { answersOf } from './answers.js';
import { ONE_HBAR, startNode, token, WHALE, word } from './node.js';

describe("a development node's state file", () => {
  const own = cleanup();
  let stateFile;
  beforeEach(() => {
    const folder = mkdtempSync(join(tmpdir(), 'hbar-relay-dev-'));
    own({ close: () => rmSync(folder, { recursive: true }) });
    stateFile = join(folder, 'chain.jsonl');
  });
  const problemOf = (options) =>
    startNode({ stateFile, ...options }).then(own, (error) => error instanceof ConfigError && error.message);

  it('brings back blocks, receipts, traces, state and the clock', async () => {
    const first = own(await startNode({ stateFile }));
    const { alice, bob } = first;
    const contract = await first.deployToken();
    await first.call('anvil_setBalance', WHALE, ONE_HBAR);
    await first.call('anvil_impersonateAccount', WHALE);
    const data = token.encodeFunctionData('transfer', [bob, 5]);
    const hashes = [
      await first.submit({ to: contract, data }),
      await first.submit({ from: WHALE, to: contract, data, gas: '0x20000' }),
    ];
    await first.call('evm_increaseTime', 86_400);
    const about = { hashes, accounts: [alice, bob], contract };
    const look = async (node) => [await answersOf(node, about), await node.call('debug_traceTransaction', hashes[0])];
    const before = await look(first);
    await first.close();

    const second = own(await startNode({ stateFile }));
    expect(await look(second)).to.eql(before);
    expect(await second.transact({ to: contract, data })).to.include({ status: '0x1', blockNumber: '0x4' });
    expect(Number((await second.head()).timestamp)).to.be.above(Date.now() / 1000 + 80_000);
    await second.call('anvil_reset');
    expect(await second.deployToken()).to.equal(contract);
  });

  it('brings back the results of a failed system call, and of a deployment that never reached the EVM', async () => {
    const { node, client, get } = await loadWithNativeEntities('state-v2.jsonl');
    await node.transact({ to: HTS, data: system.encodeFunctionData('pauseToken', [WHALE]), gas: '0x100000' });
    await new ContractCreateTransaction({ bytecodeFileId: '0.0.9999', gas: 100_000 }).execute(client);
    const path = 'contracts/results?internal=true&limit=3';
    const before = await get(path);
    expect(before.results.map(({ result }) => result)).to.eql(['INVALID_FILE_ID', 'INVALID_TOKEN_ID', 'SUCCESS']);
    await node.call('anvil_loadState', await node.call('anvil_dumpState'));
    expect(await get(path)).to.eql(before);
  });

  it('loads as it was written in format 1', async () => {
    copyFileSync(new URL('state-v1.jsonl', import.meta.url), stateFile);
    const node = own(await startNode({ stateFile }));
    const [{ from, logs }] = await node.call('eth_getBlockReceipts', '0x2');
    expect({ from, amount: logs[0].data }).to.eql({ from: node.alice, amount: word(5) });
    expect((await node.call('eth_getBlockReceipts', '0x3'))[0]).to.include({ from: WHALE, status: '0x0' });
    const data = token.encodeFunctionData('transfer', [node.alice, 5]);
    expect(await node.transact({ from: node.bob, to: logs[0].address, data })).to.include({ status: '0x1' });
  });

  /**
   * Starts from a fixture in which Alice (0.0.1002) has made a token (0.0.1006), an NFT (0.0.1007) and a file (0.0.1008).
   * She has given Bob (0.0.1003) 100 of the token, the NFT, and an allowance.
   */
  async function loadWithNativeEntities(fixture) {
    copyFileSync(new URL(fixture, import.meta.url), stateFile);
    const node = own(await startNode({ stateFile, accounts: 2 }));
    const key = PrivateKey.fromStringECDSA(node.accounts[0].privateKey);
    const client = own(Client.forNetwork(node.network, { scheduleNetworkUpdate: false }).setOperator('0.0.1002', key));
    const get = async (path) => (await fetch(`${node.mirrorUrl}/api/v1/${path}`)).json();
    const send = async (transaction) => (await transaction.execute(client)).getReceipt(client);
    const balanceOf = async (account) => (await get(`accounts/${account}/tokens?token.id=0.0.1006`)).tokens[0].balance;
    return { node, client, get, send, balanceOf };
  }

  for (const fixture of ['state-v1-native.jsonl', 'state-v2.jsonl']) {
    it(`loads the tokens, NFTs, allowances and files of ${fixture}`, async () => {
      const { client, get, send } = await loadWithNativeEntities(fixture);
      expect((await get('tokens/0.0.1006')).total_supply).to.equal('1000');
      expect(await get('tokens/0.0.1007/nfts/1')).to.include({ account_id: '0.0.1003', metadata: btoa('first') });
      const { allowances } = await get('accounts/0.0.1002/allowances/tokens');
      expect(allowances[0]).to.include({ spender: '0.0.1003', amount: 40 });
      const contents = await new FileContentsQuery({ fileId: '0.0.1008' }).execute(client);
      expect(Buffer.from(contents).toString()).to.equal('one two');
      const { serials } = await send(new TokenMintTransaction({ tokenId: '0.0.1007', metadata: [Buffer.of(2)] }));
      expect(serials.map(Number)).to.eql([2]);
    });
  }

  it('loads the topics, airdrops and schedules of format 2', async () => {
    const { node, get, send, balanceOf } = await loadWithNativeEntities('state-v2.jsonl');
    const { topicSequenceNumber } = await send(
      new TopicMessageSubmitTransaction({ topicId: '0.0.1009', message: 'b' }),
    );
    expect(Number(topicSequenceNumber)).to.equal(2);
    expect((await get('topics/0.0.1009/messages/1')).message).to.equal(btoa('first'));

    expect(await get('accounts/0.0.1010')).to.include({ memo: 'carol', staked_account_id: '0.0.1003' });
    const airdrop = new PendingAirdropId().setSenderid('0.0.1002').setReceiverId('0.0.1010').setTokenId('0.0.1006');
    await send(new TokenClaimAirdropTransaction().addPendingAirdropId(airdrop));
    expect(await balanceOf('0.0.1010')).to.equal(7);

    // The fixture's schedule pays Bob 5 of the token, 30 days after the fixture was written.
    await node.call('evm_increaseTime', 31 * 86_400);
    expect(await balanceOf('0.0.1003')).to.equal(105);
  });

  it('keeps the rules that it was saved with, which are Cancun for format 1', async () => {
    const rulesAfterStart = async (options) => {
      const node = own(await startNode({ stateFile, ...options }));
      const { blocks } = await (await fetch(`${node.mirrorUrl}/api/v1/blocks?limit=1`)).json();
      await node.close();
      const { version, rules } = JSON.parse(readFileSync(stateFile, 'utf8').split('\n')[0]);
      return { release: blocks[0].hapi_version, version, type4: rules.type4 };
    };
    expect(await rulesAfterStart()).to.eql({ release: '0.77.0', version: 2, type4: false });
    rmSync(stateFile);
    await rulesAfterStart({ pectra: true });
    expect(await rulesAfterStart()).to.eql({ release: '0.77.0', version: 2, type4: true });
    copyFileSync(new URL('state-v1.jsonl', import.meta.url), stateFile);
    await rulesAfterStart();
    expect(await rulesAfterStart()).to.eql({ release: '0.76.1', version: 2, type4: false });
  });

  it('is refused and left alone if it is damaged, newer, or of another chain or hardfork', async () => {
    const whole = readFileSync(new URL('state-v1.jsonl', import.meta.url), 'utf8');
    const fixed = 'and a chain cannot change its rules';
    const cases = [
      ['', 'is damaged, or is not a state file of hbar-relay dev'],
      ['{"accounts":{}}\n', 'is damaged, or is not a state file of hbar-relay dev'],
      [whole.slice(0, -100), 'is damaged: its checksum does not match'],
      [whole.replace('SUCCESS', 'SUCCESs'), 'is damaged: its checksum does not match'],
      [whole.replace('"version":1', '"version":3'), 'has format version 3, and this release reads 1 to 2'],
      [whole.replace('"version":1', '"version":2'), 'is damaged: it does not name its hardfork'],
      [whole, `was saved with the cancun hardfork, not prague, ${fixed}`, { hardfork: 'prague' }],
      [whole, `was saved without pectra, ${fixed}`, { pectra: true }],
      [whole, "was saved without the local node's accounts", { localNode: true, host: '127.0.31.255' }],
      [whole, 'has chain id 298, not 7', { chainId: 7 }],
    ];
    for (const [text, why, options] of cases) {
      writeFileSync(stateFile, text);
      expect(await problemOf(options)).to.equal(`${stateFile} ${why}; it was left as it is`);
      expect(readFileSync(stateFile, 'utf8')).to.equal(text);
    }
  });

  it('is an error at the start if it cannot be written', async () => {
    stateFile = join(stateFile, 'in-no-folder');
    expect(await problemOf()).to.equal(`${stateFile} cannot be saved (ENOENT)`);
  });
});
