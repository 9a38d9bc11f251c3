import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import {
  AccountCreateTransaction,
  Client,
  ContractId,
  DelegateContractId,
  KeyList,
  PrivateKey,
  TokenAirdropTransaction,
  TokenClaimAirdropTransaction,
  TokenCreateTransaction,
  TransferTransaction,
} from '@hiero-ledger/sdk';
import { expect } from 'chai';
import {
  Contract,
  ContractFactory,
  getAddress,
  hexlify,
  JsonRpcProvider,
  JsonRpcSigner,
  parseEther,
  toQuantity,
  toUtf8Bytes,
} from 'ethers';
import { startDevNode } from '../../../src/index.js';
import { rpcClient } from '../../support/rpc-client.js';
import { freshAddress, longZero, word } from '../harness.js';
import { Dapp, facade, HTS, Proxy, system, tokenStruct } from './abi.js';
import { idOf, statusOf } from './kit.js';

describe('a dapp with native tokens, through the development node', () => {
  let folder, node, provider, client, signer, dapp, alice, bob;

  async function start() {
    node = await startDevNode({
      log: () => undefined,
      stateFile: join(folder, 'chain'),
      settings: { LOG_LEVEL: 'error' },
    });
    provider = new JsonRpcProvider(node.url, undefined, { cacheTimeout: -1, batchMaxCount: 1 });
    [alice, bob] = node.accounts.map((account) => ({ ...account, address: getAddress(account.address) }));
    signer = await provider.getSigner(0);
    client = Client.forNetwork(node.network, { scheduleNetworkUpdate: false });
    client.setOperator(alice.accountId, PrivateKey.fromStringECDSA(alice.privateKey));
  }

  async function stop() {
    client.close();
    provider.destroy();
    await node.close();
  }

  const deploy = async ({ abi, bytecode }, ...args) =>
    new Contract((await new ContractFactory(abi, bytecode, signer).deploy(...args)).target, Dapp.abi, signer);

  /** Sends with the estimated gas, and gives what the token service answered. */
  async function hts(through, name, args, overrides = {}) {
    const { hash } = await through.call(HTS, system.encodeFunctionData(name, args), overrides);
    const { output } = await provider.send('debug_traceTransaction', [hash, { tracer: 'callTracer' }]);
    const [code, ...values] = system.decodeFunctionResult(
      name,
      through.interface.decodeFunctionResult('call', output)[1],
    );
    return [statusOf(code), ...values];
  }

  async function create(through, name, args) {
    const [, address] = await hts(through, name, args, { value: parseEther('20') });
    return new Contract(address, facade, signer);
  }

  /** The relay's receipt for the SDK's transfer. */
  async function nativeTransfer(transaction) {
    const response = await transaction.execute(client);
    await response.getReceipt(client);
    const hash = hexlify(response.transactionHash.subarray(0, 32));
    expect(await provider.send('eth_getTransactionByHash', [hash])).to.include({ hash });
    return provider.getTransactionReceipt(hash);
  }

  before(async () => {
    folder = mkdtempSync(join(tmpdir(), 'hbar-relay-tokens-'));
    await start();
    dapp = await deploy(Dapp);
  });
  after(() => stop().finally(() => rmSync(folder, { recursive: true })));

  it('makes and moves a fungible token, which ethers reads as an ERC-20 and the SDK moves too', async () => {
    const token = await create(dapp, 'createFungibleToken', [tokenStruct(dapp.target), 100, 2]);
    expect((await hts(dapp, 'mintToken', [token.target, 50, []])).slice(0, 2)).to.eql(['SUCCESS', 150n]);
    await token.associate();
    expect(await hts(dapp, 'transferToken', [token.target, dapp.target, alice.address, 40])).to.eql(['SUCCESS']);
    await token.transfer(bob.address, 5);
    const receipt = await nativeTransfer(
      new TransferTransaction()
        .addTokenTransfer(idOf(token.target), alice.accountId, -7)
        .addTokenTransfer(idOf(token.target), bob.accountId, 7),
    );

    expect([receipt.status, receipt.logs.map(({ address }) => address)]).to.eql([1, [token.target]]);
    const reads = [token.name(), token.symbol(), token.decimals(), token.totalSupply(), token.isAssociated()];
    expect(await Promise.all(reads)).to.eql(['Gold', 'AU', 2n, 150n, true]);
    expect([await token.balanceOf(alice.address), await token.balanceOf(bob.address)]).to.eql([28n, 12n]);
    expect(await token.balanceOf(bob.address, { blockTag: receipt.blockNumber - 1 })).to.equal(5n);
    expect((await token.queryFilter('Transfer')).map(({ args }) => [...args])).to.eql([
      [dapp.target, alice.address, 40n],
      [alice.address, bob.address, 5n],
      [alice.address, bob.address, 7n],
    ]);
  });

  it('makes and moves an NFT, which ethers reads as an ERC-721 and the SDK moves too', async () => {
    const nft = await create(dapp, 'createNonFungibleToken', [tokenStruct(dapp.target)]);
    const [status, , serials] = await hts(dapp, 'mintToken', [
      nft.target,
      0,
      ['ipfs://a', 'ipfs://b'].map((uri) => toUtf8Bytes(uri)),
    ]);
    expect([status, ...serials]).to.eql(['SUCCESS', 1n, 2n]);
    await nft.associate();
    expect(await hts(dapp, 'transferNFT', [nft.target, dapp.target, alice.address, 2])).to.eql(['SUCCESS']);
    expect([await nft.ownerOf(2), await nft.tokenURI(2)]).to.eql([alice.address, 'ipfs://b']);
    const receipt = await nativeTransfer(
      new TransferTransaction().addNftTransfer(idOf(nft.target), 2, alice.accountId, bob.accountId),
    );

    expect([receipt.status, await nft.ownerOf(2), await nft.balanceOf(dapp.target)]).to.eql([1, bob.address, 1n]);
    const logs = await provider.getLogs({ address: nft.target, fromBlock: 0 });
    expect(logs.map(({ topics }) => topics[3])).to.eql([word(2), word(2)]);
    expect(logs[0].topics.slice(1, 3)).to.eql([word(dapp.target), word(alice.address)]);
    expect(logs[1].transactionHash).to.equal(receipt.hash);
  });

  it("accepts a proxy's contract key, but inside a threshold key only a delegatable one", async () => {
    const proxy = await deploy(Proxy, dapp.target);
    const { contract_id: id } = await (await fetch(`${node.mirrorUrl}/api/v1/contracts/${proxy.target}`)).json();
    const [plain, delegatable] = [ContractId.fromString(id), DelegateContractId.fromString(id)];
    const statuses = [];
    for (const supplyKey of [plain, new KeyList([plain], 1), new KeyList([delegatable], 1)]) {
      const creation = new TokenCreateTransaction({ tokenName: 'Tin', tokenSymbol: 'SN', supplyKey });
      const { tokenId } = await (
        await creation.setTreasuryAccountId(alice.accountId).execute(client)
      ).getReceipt(client);
      statuses.push((await hts(proxy, 'mintToken', [longZero(`${tokenId}`), 1, []]))[0]);
    }
    expect(statuses).to.eql(['SUCCESS', 'INVALID_FULL_PREFIX_SIGNATURE_FOR_PRECOMPILE', 'SUCCESS']);
  });

  it('shows an airdrop in blocks, receipts, logs and traces once its tokens have moved', async () => {
    const token = await create(dapp, 'createFungibleToken', [tokenStruct(dapp.target), 100, 0]);
    const [, , carol] = node.accounts;
    const asCarol = await provider.getSigner(carol.address);
    await new Contract(carol.address, facade, asCarol).setUnlimitedAutomaticAssociations(false);
    await signer.sendTransaction({ to: dapp.target, value: parseEther('5') });
    const transfersIn = ({ logs }) => logs.map((log) => [log.address, ...facade.parseLog(log).args]);
    const hashesIn = async ({ blockNumber }) => (await provider.getBlock(blockNumber)).transactions;

    // A contract airdrops to Alice, who gets the tokens at once, and to Carol, who must claim hers.
    const amounts = [
      [dapp.target, -30, false],
      [alice.address, 20, false],
      [carol.address, 10, false],
    ];
    const data = system.encodeFunctionData('airdropTokens', [[[token.target, amounts, []]]]);
    const sent = await (await dapp.call(HTS, data)).wait();
    expect(transfersIn(sent)).to.eql([[token.target, dapp.target, alice.address, 20n]]);
    expect(await hashesIn(sent)).to.eql([sent.hash]);
    const { calls } = await provider.send('debug_traceTransaction', [sent.hash, { tracer: 'callTracer' }]);
    expect(calls).to.have.length(1);
    expect(calls[0]).to.include({ to: HTS, input: data, output: word(22), gasUsed: toQuantity(1_409_649) });

    const claimed = await (await token.connect(asCarol).claimAirdropFT(dapp.target)).wait();
    expect(transfersIn(claimed)).to.eql([[token.target, dapp.target, getAddress(carol.address), 10n]]);

    // An airdrop through the SDK is a transaction of its block only if it moves tokens.
    const drop = (to) =>
      new TokenAirdropTransaction()
        .addTokenTransfer(idOf(token.target), alice.accountId, -3)
        .addTokenTransfer(idOf(token.target), to, 3);
    const native = await nativeTransfer(drop(bob.accountId));
    expect(transfersIn(native)).to.eql([[token.target, alice.address, bob.address, 3n]]);
    expect(await hashesIn(native)).to.eql([native.hash]);
    const creation = new AccountCreateTransaction().setKeyWithoutAlias(client.operatorPublicKey);
    const { accountId: closed } = await (await creation.execute(client)).getReceipt(client);
    const pending = await drop(closed).execute(client);
    const { newPendingAirdrops } = await pending.getRecord(client);
    expect(await provider.getTransactionReceipt(hexlify(pending.transactionHash.subarray(0, 32)))).to.equal(null);
    const nativeClaim = await nativeTransfer(
      new TokenClaimAirdropTransaction().addPendingAirdropId(newPendingAirdrops[0].airdropId),
    );
    expect(transfersIn(nativeClaim)).to.eql([[token.target, alice.address, getAddress(longZero(`${closed}`)), 3n]]);

    const logs = await token.queryFilter('Transfer');
    expect(logs.map((log) => log.transactionHash)).to.eql([sent, claimed, native, nativeClaim].map(({ hash }) => hash));
  });

  it("gives Hedera's reason for a call that reverts, and no estimate for value to a reserved address", async () => {
    const token = await create(dapp, 'createFungibleToken', [tokenStruct(dapp.target), 0, 0]);
    const rpc = rpcClient(node.url);
    const read = { to: token.target, data: facade.encodeFunctionData('balanceOf', [freshAddress()]) };
    const payment = { from: alice.address, to: longZero('0.0.2'), value: toQuantity(parseEther('1')) };
    const errors = await Promise.all([rpc.error('eth_call', read), rpc.error('eth_estimateGas', payment)]).finally(
      rpc.close,
    );
    expect(errors.map(({ message }) => message)).to.eql([
      'execution reverted: INVALID_ACCOUNT_ID',
      'execution failed: INVALID_CONTRACT_ID',
    ]);
  });

  it('takes a claim back with a snapshot, and keeps a pending airdrop in the state file and in a fork', async () => {
    const token = await create(dapp, 'createFungibleToken', [tokenStruct(dapp.target), 100, 0]);
    const receiver = node.accounts[3];
    const asReceiver = (target, through = provider) =>
      new Contract(target, facade, new JsonRpcSigner(through, getAddress(receiver.address)));
    const pendingOn = async ({ mirrorUrl }) => {
      const { airdrops } = await (
        await fetch(`${mirrorUrl}/api/v1/accounts/${receiver.accountId}/airdrops/pending`)
      ).json();
      return airdrops.map(({ amount }) => amount);
    };
    await asReceiver(receiver.address).setUnlimitedAutomaticAssociations(false);
    await signer.sendTransaction({ to: dapp.target, value: parseEther('5') });
    await hts(dapp, 'airdropTokens', [
      [
        [
          token.target,
          [
            [dapp.target, -9, false],
            [receiver.address, 9, false],
          ],
          [],
        ],
      ],
    ]);
    const snapshot = await provider.send('evm_snapshot', []);
    await asReceiver(token.target).claimAirdropFT(dapp.target);
    expect(await pendingOn(node)).to.eql([]);
    await provider.send('evm_revert', [snapshot]);
    await stop();
    await start();
    dapp = dapp.connect(signer);
    expect(await pendingOn(node)).to.eql([9]);

    const fork = await startDevNode({ log: () => undefined, fork: node.mirrorUrl, settings: { LOG_LEVEL: 'error' } });
    const forked = new JsonRpcProvider(fork.url, undefined, { cacheTimeout: -1, batchMaxCount: 1 });
    try {
      expect(await pendingOn(fork)).to.eql([9]);
      await asReceiver(token.target, forked).claimAirdropFT(dapp.target);
      expect(await asReceiver(token.target, forked).balanceOf(receiver.address)).to.equal(9n);
      expect({ fork: await pendingOn(fork), origin: await pendingOn(node) }).to.eql({ fork: [], origin: [9] });
    } finally {
      forked.destroy();
      await fork.close();
    }
  });

  it('takes tokens back with a snapshot, and keeps them in the state file', async () => {
    const token = await create(dapp, 'createFungibleToken', [tokenStruct(dapp.target), 100, 0]);
    await hts(dapp, 'transferToken', [token.target, dapp.target, alice.address, 10]);
    await token.approve(bob.address, 3);
    const snapshot = await provider.send('evm_snapshot', []);
    await token.approve(bob.address, 0);
    await hts(dapp, 'burnToken', [token.target, 90, []]);
    const later = await create(dapp, 'createFungibleToken', [tokenStruct(dapp.target), 1, 0]);
    await provider.send('evm_revert', [snapshot]);
    expect(await provider.getCode(later.target)).to.equal('0x');

    await stop();
    await start();
    const reopened = token.connect(signer);
    const reads = [
      reopened.totalSupply(),
      reopened.balanceOf(alice.address),
      reopened.allowance(alice.address, bob.address),
    ];
    expect(await Promise.all(reads)).to.eql([100n, 10n, 3n]);
    expect(await reopened.queryFilter('Transfer')).to.have.length(1);
    expect((await hts(dapp.connect(signer), 'mintToken', [token.target, 1, []])).slice(0, 2)).to.eql(['SUCCESS', 101n]);
  });
});
