import { once } from 'node:events';
import { createServer } from 'node:net';
import { AccountUpdateTransaction, Client, KeyList, PrivateKey, TransferTransaction } from '@hiero-ledger/sdk';
import { expect } from 'chai';
import { Wallet } from 'ethers';
import { startDevnet } from '../../src/index.js';
import { cleanup } from '../support/cleanup.js';
import { GAS_PRICE } from '../support/wallet.js';
import { startNode, WHALE } from './node.js';

describe("a local network's release and ports", () => {
  const own = cleanup();
  const messageOf = (starting) => starting.then(own, (error) => error.message);

  it('is 0.77 unless the hardfork is cancun', async () => {
    for (const start of [startNode, startDevnet]) {
      const releaseWith = async (options) => {
        const { mirrorUrl } = own(await start(options));
        return (await (await fetch(`${mirrorUrl}/api/v1/blocks/0`)).json()).hapi_version;
      };
      expect(await releaseWith({})).to.equal('0.77.0');
      expect(await releaseWith({ hardfork: 'cancun' })).to.equal('0.76.1');
      expect(await messageOf(start({ hardfork: 'osaka' }))).to.equal('hardfork must be cancun or prague');
      expect(await messageOf(start({ hardfork: 'cancun', pectra: true }))).to.equal(
        'pectra needs the prague hardfork, so it cannot be combined with cancun',
      );
    }
  });

  it('takes type 4 transactions only with pectra', async () => {
    const [plain, pectra] = [own(await startNode()), own(await startNode({ pectra: true }))];
    const wallet = new Wallet(plain.accounts[0].privateKey);
    const authorization = await wallet.authorize({ address: WHALE, nonce: 1, chainId: 298 });
    const fields = { type: 4, chainId: 298, to: plain.bob, gasLimit: 100_000, maxFeePerGas: GAS_PRICE };
    const raw = await wallet.signTransaction({ ...fields, authorizationList: [authorization] });
    expect((await plain.error('eth_sendRawTransaction', raw)).message).to.equal('transaction type not supported');
    expect(await pectra.call('eth_sendRawTransactionSync', raw)).to.include({ status: '0x1', type: '0x4' });

    // The node signs this one, and its gas estimate must include the authorization.
    const { signature } = await wallet.authorize({ address: plain.bob, nonce: 2, chainId: 298 });
    const { r, s, yParity } = signature;
    const signed = { address: plain.bob, chainId: '0x12a', nonce: '0x2', yParity: `0x${yParity}`, r, s };
    const request = { from: plain.bob, to: plain.bob, authorizationList: [signed] };
    expect((await plain.error('eth_sendTransaction', request)).message).to.equal('transaction type not supported');
    expect(await pectra.transact(request)).to.include({ status: '0x1', type: '0x4' });
    expect(await pectra.call('eth_getCode', wallet.address, 'latest')).to.equal(`0xef0100${plain.bob.slice(2)}`);
  });

  it('refuses a sender with a list of keys before it is mined, under Cancun too', async () => {
    const node = own(await startNode({ hardfork: 'cancun' }));
    const [{ accountId, privateKey }] = node.accounts;
    const key = PrivateKey.fromStringECDSA(privateKey);
    const client = own(Client.forNetwork(node.network).setOperator(accountId, key));
    const update = new AccountUpdateTransaction({ accountId, key: new KeyList([key.publicKey], 1) });
    await (await update.execute(client)).getReceipt(client);
    expect((await node.error('eth_sendTransaction', { from: node.alice, to: node.bob })).message).to.equal(
      `invalid sender: account ${accountId} needs a single ECDSA key to send Ethereum transactions`,
    );
  });

  it("stands in for Hedera's old local node, with its accounts and ports", async () => {
    // An address of its own, so that the fixed ports are free whatever else runs on this machine.
    const options = { localNode: true, host: `127.0.31.${1 + (process.pid % 250)}` };
    const node = own(await startNode(options));
    const ecdsa = PrivateKey.fromStringECDSA;
    const keys = {
      '0.0.1002': ecdsa('0x7f109a9e3b0d8ecfba9cc23a3614433ce0fa7ddcc80f2a8f10b222179a5a80d6'),
      '0.0.1021': ecdsa('0xeae4e00ece872dd14fb6dc7a04f390563c7d69d16326f2a703ec8e0934060cc7'),
      '0.0.1031': PrivateKey.fromStringED25519('0x9a07bbdbb62e24686d2a4259dc88e38438e2c7a1ba167b147ad30ac540b0a3cd'),
    };
    await node.call('anvil_reset');
    const client = own(Client.forNetwork({ [`${options.host}:50211`]: '0.0.3' }));
    for (const [id, key] of Object.entries(keys)) {
      const payment = new TransferTransaction().addHbarTransfer(id, -1).addHbarTransfer('0.0.1012', 1);
      await (await payment.execute(client.setOperator(id, key))).getReceipt(client);
    }
    const balance = await node.call('eth_getBalance', '0x67d8d32e9bf1a9968a5ff53b87d777aa8ebbee69', 'latest');
    expect(BigInt(balance)).to.equal(10_003n * 10n ** 18n);
    expect(node.accounts[0].accountId).to.equal('0.0.1032');

    const body = JSON.stringify({ to: `0x${'4'.padStart(40, '0')}`, data: '0xcafe' });
    const request = { method: 'POST', headers: { 'content-type': 'application/json' }, body };
    const response = await fetch(`http://${options.host}:8545/api/v1/contracts/call`, request);
    expect(await response.json()).to.eql({ result: '0xcafe' });
    expect(await messageOf(startNode(options))).to.equal(
      `--local-node: cannot listen on ${options.host}:50211 (it is in use)`,
    );
    const settings = { DEVNET_CONSENSUS_PORT: 0, DEVNET_MIRROR_PORT: 0 };
    expect(await messageOf(startNode({ ...options, settings }))).to.include(':8545 (it is in use)');
    expect(await messageOf(startNode({ ...options, fork: node.mirrorUrl }))).to.match(/^a fork cannot have/);
  });

  it('listens on the ports of the settings, and fails if one is in use', async () => {
    const servers = [createServer().listen(0, '127.0.0.1'), createServer().listen(0, '127.0.0.1')];
    await Promise.all(servers.map((server) => once(server, 'listening')));
    const [consensus, mirror] = servers.map((server) => server.address().port);
    await Promise.all(servers.map((server) => once(server.close(), 'close')));

    const settings = { DEVNET_CONSENSUS_PORT: consensus, DEVNET_MIRROR_PORT: String(mirror) };
    expect(own(await startNode({ settings }))).to.deep.include({
      network: { [`127.0.0.1:${consensus}`]: '0.0.3' },
      mirrorUrl: `http://127.0.0.1:${mirror}`,
    });
    expect(await messageOf(startNode({ settings: { DEVNET_MIRROR_PORT: mirror } }))).to.equal(
      `DEVNET_MIRROR_PORT: cannot listen on 127.0.0.1:${mirror} (it is in use)`,
    );
    expect(await messageOf(startNode({ settings: { DEVNET_MIRROR_PORT: 'http' } }))).to.match(/^DEVNET_MIRROR_PORT /);
  });
});
