import { expect } from 'chai';
import { getBytes } from 'ethers';
import { loadConfig } from '../../../src/config/load-config.js';
import { startDevnet } from '../../../src/devnet/devnet.js';
import { MirrorNodeClient } from '../../../src/hedera/mirror-node-client.js';
import { MirrorPool } from '../../../src/hedera/mirror/mirror-pool.js';
import { SDKClient } from '../../../src/hedera/sdk-client.js';
import { signerOf } from '../../../src/hedera/signer.js';
import { formatTransactionId } from '../../../src/hedera/transaction-id.js';
import { makeCertificate } from '../../support/certificate.js';
import { cleanup } from '../../support/cleanup.js';
import { freePort } from '../../support/free-port.js';
import { loopbackOnly } from '../../support/loopback-only.js';
import { settingsFor, startRelay } from '../../support/relay.js';
import { testRuntime } from '../../support/runtime.js';
import { tcpFront } from '../../support/tcp-front.js';
import { until } from '../../support/until.js';
import { HBAR, sign } from '../../support/wallet.js';
import { bookMirror, listed } from './book-mirror.js';

const NODE = '0.0.3';
const TLS = { CLIENT_TRANSPORT_SECURITY: true };

describe('connections to consensus nodes', () => {
  loopbackOnly();
  const own = cleanup();
  const shared = cleanup(after);
  let devnet, node, certificate, another;
  before(async () => {
    devnet = shared(await startDevnet({ chainId: 296, nodes: 2 }));
    [node] = devnet.controls.nodes;
    // Like Hedera's, they do not name the address that is dialled.
    [certificate, another] = [shared(makeCertificate('DNS:node00')), shared(makeCertificate('DNS:node00'))];
  });
  afterEach(() => node.clearFaults());

  const transfer = () =>
    sign(devnet.controls.chain.createAccount(), { chainId: 296, to: devnet.accounts[0].address, value: 10n ** 10n });
  const secured = async (shown = certificate) => own(await tcpFront(node.address, { certificate: shown }));
  const mapOf = (...addresses) => Object.fromEntries(addresses.map((address) => [address, NODE]));

  /** A request that waited for its deadline would outlast the test. */
  function open(network, { mirror = { url: devnet.mirrorUrl }, signingMs = 0, ...settings } = {}) {
    const given = { ...settingsFor(devnet), MIRROR_NODE_URL: mirror.url, SDK_GRPC_DEADLINE: 60_000 };
    const config = { ...loadConfig(given), ...settings };
    const { accountId, key } = config.operator;
    const clock = { aheadMs: 0, now: () => Date.now() + clock.aheadMs };
    const runtime = testRuntime({ clock });
    const mirrors = new MirrorNodeClient(own(new MirrorPool(config, testRuntime())));
    const signer = signerOf(key);
    function signSlowly(message) {
      clock.aheadMs += signingMs;
      return signer.sign(message);
    }
    const signers = new Map([[accountId, { ...signer, sign: signSlowly }]]);
    const client = own(new SDKClient({ network, config, signers, mirror: mirrors }, runtime));
    const submission = () => ({
      transactionId: formatTransactionId(
        accountId,
        BigInt(Date.now() - 2000) * 10n ** 6n + (process.hrtime.bigint() % 10n ** 6n),
      ),
      node: NODE,
      maxFeeTinybars: HBAR,
      body: { operation: 'EthereumTransaction', bytes: getBytes(transfer().raw), maxAllowanceTinybars: 0n },
    });
    return Object.assign(client, {
      clock,
      submission,
      /** The precheck status, or undefined if none came. */
      send: async () => (await client.submit(submission())).status,
      warnings: () => runtime.logs.filter(({ level }) => level === 40).map(({ msg, err }) => err?.message ?? msg),
    });
  }

  describe('over TLS', () => {
    it("carry a relay's transaction to a node whose certificate has the address book's hash", async () => {
      const front = await secured();
      const mirror = own(await bookMirror(devnet, [listed(NODE, [front.address], certificate.hash)]));
      const relay = own(await startRelay(devnet, { HEDERA_NETWORK: 'testnet', MIRROR_NODE_URL: mirror.url, ...TLS }));
      const { raw, hash } = transfer();
      expect(await relay.call('eth_sendRawTransaction', raw)).to.equal(hash);
      expect((await until(() => relay.call('eth_getTransactionReceipt', hash))).status).to.equal('0x1');
      expect(front.received).to.be.above(raw.length / 2);
      expect(front.serverNames).to.eql([false]);
      // So the book's requests share the relay's rate and connections.
      expect(await relay.metric('rpc_relay_mirror_response_count', { method: 'network/nodes' })).to.equal(1);
    });

    it('give a host name as the server name', async () => {
      const front = await secured();
      const mirror = own(await bookMirror(devnet, [listed(NODE, [], certificate.hash)]));
      expect(await open(mapOf(front.address.replace('127.0.0.1', 'localhost')), { mirror, ...TLS }).send()).to.equal(
        'OK',
      );
      expect(front.serverNames).to.eql(['localhost']);
    });

    it('send no byte to a node with another certificate', async () => {
      const front = await secured(another);
      const book = [listed(NODE, [], certificate.hash), listed('0.0.4', [], another.hash)];
      const client = open(mapOf(front.address), { mirror: own(await bookMirror(devnet, book)), ...TLS });
      expect(await client.send()).to.equal(undefined);
      await until(() => front.open() === 0);
      expect(front.received).to.equal(0);
      expect(client.healthy(NODE)).to.equal(false);
      expect(client.warnings()).to.eql([
        `No address could be reached. ${front.address}: its certificate is not the one in the address book`,
      ]);
    });

    it('send no byte until the address book has been read', async () => {
      const front = await secured();
      const mirror = own(await bookMirror(devnet, [listed(NODE, [], certificate.hash)]));
      mirror.status = 403;
      const client = open(mapOf(front.address), { mirror, ...TLS });
      expect([await client.send(), front.received]).to.eql([undefined, 0]);
      expect(client.warnings().join()).to.include('its certificate cannot be checked without the address book');
      mirror.status = 200;
      expect(await until(() => client.send())).to.equal('OK');
    });

    it('take any certificate, with a warning, where the book has no hash', async () => {
      const client = open(mapOf((await secured()).address), TLS);
      expect(await client.send()).to.equal('OK');
      expect(client.warnings()).to.eql(['The address book has no certificate hash for some nodes, so any is accepted']);
    });

    it('follow a node to its new certificate', async () => {
      const front = await secured();
      const mirror = own(await bookMirror(devnet, [listed(NODE, [], certificate.hash)]));
      const client = open(mapOf(front.address), { mirror, ...TLS });
      expect(await client.send()).to.equal('OK');
      front.renew(another);
      mirror.nodes = [listed(NODE, [], another.hash)];
      client.clock.aheadMs = 60_000;
      expect(await client.send()).to.equal(undefined);
      expect(await until(() => client.send())).to.equal('OK');
    });

    it('never fall back to plain text', async () => {
      const client = open(mapOf(node.address), TLS);
      const before = node.submissions().length;
      expect(await client.send()).to.equal(undefined);
      expect(client.warnings().at(-1)).to.include('the TLS handshake failed');
      expect(node.submissions()).to.have.length(before);
    });
  });

  describe('with several addresses', () => {
    for (const tls of [false, true]) {
      it(`wait for none that is closed or silent, ${tls ? 'with' : 'without'} TLS, and keep none open`, async () => {
        const [silent, alive] = [own(await tcpFront()), tls ? await secured() : node];
        const dead = [`127.0.0.1:${await freePort()}`, silent.address];
        const client = open(mapOf(...dead, alive.address), tls && TLS);
        expect(await Promise.all(Array.from({ length: 8 }, client.send))).to.eql(Array(8).fill('OK'));
        expect(client.healthy(NODE)).to.equal(true);
        await until(() => silent.open() === 0);
      });
    }

    it('pass over one with a wrong certificate', async () => {
      const [wrong, right] = [await secured(another), await secured()];
      const mirror = own(await bookMirror(devnet, [listed(NODE, [], certificate.hash)]));
      expect(await open(mapOf(wrong.address, right.address), { mirror, ...TLS }).send()).to.equal('OK');
      expect(wrong.received).to.equal(0);
    });

    it('move on when the one in use dies', async () => {
      const fronts = [own(await tcpFront(node.address)), own(await tcpFront(node.address))];
      const client = open(mapOf(...fronts.map(({ address }) => address)));
      expect(await client.send()).to.equal('OK');
      await until(() => fronts[0].open() + fronts[1].open() === 1);
      await fronts.find((front) => front.open() === 1).close();
      // Free, and it gives the end of the connection time to arrive.
      await client.receipt(client.submission().transactionId, NODE);
      expect(await client.send()).to.equal('OK');
    });

    it('leave one that connects and then fails requests', async () => {
      const broken = devnet.controls.nodes[1];
      broken.inject({ lose: 'request', count: Infinity });
      own({ close: () => broken.clearFaults() });
      // It alone can be reached at first.
      await node.stop();
      const client = open(mapOf(broken.address, node.address));
      expect(await client.send().finally(() => node.start())).to.equal(undefined);
      expect([await client.send(), await client.send()]).to.eql(['OK', 'OK']);
    });

    for (const lose of ['request', 'answer']) {
      it(`hand a transaction over once, when the ${lose} is lost`, async () => {
        const client = open(mapOf(node.address, own(await tcpFront(node.address)).address));
        const lost = client.submission();
        node.inject({ lose });
        expect([await client.submit(lost), await client.send()]).to.eql(['no answer', 'OK']);
        const nanos = lost.transactionId.split('-').slice(1).join('.');
        expect(node.submissions().filter(({ transactionId }) => transactionId.endsWith(nanos))).to.have.length(1);
      });
    }

    it('give up at the deadline when all are silent, and say so', async () => {
      const silent = own(await tcpFront());
      const client = open(mapOf(silent.address), { SDK_GRPC_DEADLINE: 100 });
      expect(await client.send()).to.equal(undefined);
      expect(client.warnings()).to.eql([`No address could be reached. ${silent.address}: it did not answer in time`]);
    });
  });

  it('follow a node of a named network to its new address, and forget one that has left', async () => {
    const old = own(await tcpFront(node.address));
    const mirror = own(await bookMirror(devnet, [listed(NODE, [old.address]), listed('0.0.4', [old.address])]));
    const client = open('testnet', { mirror });
    expect([await client.send(), client.healthy('0.0.4')]).to.eql(['OK', true]);
    await old.close();
    mirror.nodes = [listed(NODE, [node.address])];
    client.clock.aheadMs = 60_000;
    expect(await until(() => client.send())).to.equal('OK');
    expect([client.healthy('0.0.4'), client.pickNode([NODE])]).to.eql([false, NODE]);
    expect(await client.submit({ ...client.submission(), node: '0.0.4' })).to.equal('not delivered');
  });

  it('carry no transaction whose id has become too old while it was signed, and blame no node', async () => {
    const client = open(mapOf(node.address), { signingMs: 20_000 });
    const before = node.submissions().length;
    expect(await client.submit(client.submission())).to.equal('not signed');
    expect(node.submissions()).to.have.length(before);
    expect(client.healthy(NODE)).to.equal(true);
  });

  it('end with the client, even while they are being made', async () => {
    const silent = own(await tcpFront());
    const client = open(mapOf(silent.address), TLS);
    const answer = client.send();
    await until(() => silent.received > 0);
    await client.close();
    expect([await answer, await client.send()]).to.eql([undefined, undefined]);
    await until(() => silent.open() === 0);
  });
});
