import * as sdk from '@hiero-ledger/sdk';
import { proto } from '@hiero-ledger/proto';
import { expect } from 'chai';
import { serveLocalNodePorts } from '../../src/devnet/local-node-ports.js';
import { freePort } from '../support/free-port.js';
import { HBAR, mirrorId, rejection } from './harness.js';
import { PROGRAMS } from './programs.js';
import { openTopicKit } from './topics/kit.js';

describe('devnet: what the SDK and an explorer expect of a local network', () => {
  let net;
  before(async () => (net = await openTopicKit()));
  after(() => net.close());

  it("takes the SDK's fixed ports, unless the devnet was given port 0", async () => {
    for (const [requested, expected] of [
      [{ consensusPort: 50211, mirrorPort: 5551 }, ['node 5600', 'mirror 8084']],
      [{ consensusPort: 0, mirrorPort: 5551 }, ['mirror 8084']],
      [{ consensusPort: 0, mirrorPort: 0 }, []],
    ]) {
      const added = [];
      const server = (name) => ({ addPort: async (port) => added.push(`${name} ${port}`) > 0 });
      await serveLocalNodePorts({ node: server('node'), mirror: server('mirror') }, requested);
      expect(added).to.eql(expected);
    }
  });

  it('serves the mirror on another port if that is free, and releases the port when it stops', async () => {
    const [mirror, port] = [await net.addMirror(), await freePort()];
    const base = `http://127.0.0.1:${port}`;
    expect(await mirror.addPort(port)).to.equal(true);
    expect(await net.mirror.addPort(port)).to.equal(false);
    expect(await net.get('/blocks/0', base)).to.eql(await net.get('/blocks/0'));
    await mirror.stop();
    expect((await rejection(net.get('/blocks/0', base))).message).to.equal('fetch failed');
  });

  describe('fee estimates', () => {
    const post = (query, body, type = 'application/protobuf') =>
      net.request(`/network/fees?${query}`, { method: 'POST', headers: { 'content-type': type }, body });
    const encode = (fields, signing) =>
      proto.Transaction.encode({ signedTransactionBytes: net.signBody(fields, signing).bytes }).finish();

    it('itemizes the fee that the transaction then pays', async () => {
      const key = sdk.PrivateKey.generateED25519();
      const adminKey = key.publicKey._toProtobufKey();
      const fields = { consensusCreateTopic: { adminKey, autoRenewPeriod: { seconds: 7_776_000 } } };
      const { body } = await post('mode=INTRINSIC', encode(fields, { signers: [key] }));
      const signatures = { name: 'SIGNATURES', count: 2, included: 1, charged: 1, fee_per_unit: 1e5, subtotal: 1e5 };
      const keys = { name: 'KEYS', count: 1, included: 0, charged: 1, fee_per_unit: 1e8, subtotal: 1e8 };
      expect(body).to.eql({
        high_volume_multiplier: 1,
        node: { base: 100_000, extras: [signatures] },
        network: { multiplier: 9, subtotal: 1_800_000 },
        service: { base: 99_000_000, extras: [keys] },
        total: 201_000_000,
      });
      await net.sendBody(fields, { signers: [key] });
      // At 12 cents for one HBAR, a tinybar is worth 12 tinycents. Each of the three parts is rounded down.
      expect(Number(net.chain.records().at(-1).payerDebitTinybars)).to.be.closeTo(body.total / 12, 3);
    });

    it("knows of a topic's custom fees only in STATE mode", async () => {
      const fee = new sdk.CustomFixedFee({ amount: 1, feeCollectorAccountId: '0.0.1002' });
      const topicID = (await net.createTopic({ customFees: [fee] }))._toProtobuf();
      const bytes = encode({ consensusSubmitMessage: { topicID, message: Buffer.from('hi') } });
      expect((await post('', bytes)).body.total).to.equal(1_700_000);
      expect((await post('mode=STATE', bytes)).body.total).to.equal(500_000_000);
    });

    it('refuses what it cannot estimate', async () => {
      const bytes = encode({ utilPrng: {} });
      expect((await post('', Uint8Array.of(0xff))).status).to.equal(400);
      expect((await post('mode=GUESS', bytes)).status).to.equal(400);
      expect((await post('high_volume_throttle=10001', bytes)).status).to.equal(400);
      expect((await post('', bytes, 'application/json')).status).to.equal(415);
    });

    it('follows the price curve of high-volume capacity, in STATE mode only', async () => {
      const topic = encode({ consensusCreateTopic: {}, highVolume: true });
      const claim = encode({ tokenClaimAirdrop: {}, highVolume: true });
      for (const [query, bytes, multiplier, total] of [
        ['high_volume_throttle=5000', topic, 1, 100_000_000],
        ['mode=STATE&high_volume_throttle=5000', encode({ consensusCreateTopic: {} }), 1, 100_000_000],
        ['mode=STATE', topic, 4, 400_000_000],
        ['mode=STATE&high_volume_throttle=6', topic, 12, 1_250_000_000],
        ['mode=STATE&high_volume_throttle=5000', topic, 200, 20_000_000_000],
        ['mode=STATE&high_volume_throttle=10000', claim, 15, 150_000_000],
      ]) {
        expect((await post(query, bytes)).body, query).to.include({ high_volume_multiplier: multiplier, total });
      }
    });
  });

  it('lists accounts, and finds them by balance and by key', async () => {
    const ids = async (query) => (await net.getAll(`/accounts?${query}`, 'accounts')).map(({ account }) => account);
    const user = net.user(net.chain.createAccount({ balanceTinybars: 123n }));
    const { publicKey } = user.key;
    expect(await ids('account.id=gte:0.0.1001&account.id=lt:0.0.1004&limit=2&order=desc')).to.eql([
      '0.0.1003',
      '0.0.1002',
      '0.0.1001',
    ]);
    for (const query of [
      'account.balance=123',
      `account.publickey=${publicKey.toStringRaw()}`,
      `account.publickey=${publicKey.toStringDer()}`,
    ]) {
      expect(await ids(query), query).to.eql([user.accountId]);
    }
    const [listed] = (await net.get(`/accounts?account.id=${user.accountId}`)).accounts;
    expect(await net.get(`/accounts/${user.accountId}`)).to.deep.include(listed);
    expect((await net.get('/accounts?balance=false&limit=1')).accounts[0]).to.include({ balance: null });
  });

  it('lists contracts, newest first', async () => {
    const addresses = [await net.deploy(PROGRAMS.cell), await net.deploy(PROGRAMS.emitter)];
    const contracts = await net.getAll('/contracts?limit=1', 'contracts');
    expect(contracts.map((contract) => contract.evm_address)).to.eql(addresses.toReversed());
    expect(await net.get(`/contracts/${addresses[1]}`)).to.deep.include(contracts[0]);
    expect((await net.get(`/contracts?contract.id=${addresses[0]}`)).contracts).to.eql([contracts[1]]);
  });

  it("answers the other requests of an explorer's pages", async () => {
    net.chain.grantStakingReward(net.operator, 5n);
    await net.createTopic();
    const { transactionId, consensusTimestamp } = net.chain.records().at(-1);
    const { transactions } = await net.get(`/transactions/${mirrorId(transactionId)}`);
    const hash = Buffer.from(transactions[0].transaction_hash, 'base64').toString('hex');
    expect(await net.get(`/transactions/${hash}`)).to.eql({ transactions });
    expect((await net.get(`/accounts/${net.operator}/rewards`)).rewards).to.eql([
      { account_id: net.operator, amount: 5, timestamp: consensusTimestamp },
    ]);
    const supply = await net.get('/network/supply');
    expect(BigInt(supply.total_supply)).to.equal(50_000_000_000n * HBAR);
    expect(BigInt(supply.total_supply) - BigInt(supply.released_supply)).to.equal(net.chain.balanceOf('0.0.2'));
    expect((await net.get(`/accounts/${net.operator}/hooks`)).hooks).to.eql([]);
    expect((await net.get('/network/registered-nodes')).registered_nodes).to.eql([]);
    expect(await net.request('/network/stake')).to.eql({
      status: 404,
      body: {
        _status: { messages: [{ message: 'Not Found', detail: 'The devnet does not support staking rewards' }] },
      },
    });
  });

  it("answers a browser's preflight request", async () => {
    const headers = { origin: 'http://localhost:8080', 'access-control-request-headers': 'content-type,x-trace' };
    const response = await fetch(`${net.devnet.mirrorUrl}/api/v1/contracts/call`, { method: 'OPTIONS', headers });
    expect(response.status).to.equal(200);
    expect(Object.fromEntries(response.headers)).to.include({
      'access-control-allow-origin': '*',
      'access-control-allow-methods': 'POST',
      'access-control-allow-headers': 'content-type,x-trace',
    });
  });
});
