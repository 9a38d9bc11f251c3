import { expect } from 'chai';
import sinon from 'sinon';
import { loadConfig } from '../../../src/config/load-config.js';
import { startDevnet } from '../../../src/devnet/devnet.js';
import { MirrorNodeClient } from '../../../src/hedera/mirror-node-client.js';
import { MirrorPool } from '../../../src/hedera/mirror/mirror-pool.js';
import { AddressBook } from '../../../src/hedera/nodes/address-book.js';
import { nodesOfBook, nodesOfMap } from '../../../src/hedera/nodes/consensus-node.js';
import { builtInAddressBook } from '../../../src/hedera/sdk-session.js';
import { cleanup } from '../../support/cleanup.js';
import { loopbackOnly } from '../../support/loopback-only.js';
import { settingsFor } from '../../support/relay.js';
import { testRuntime } from '../../support/runtime.js';
import { until } from '../../support/until.js';
import { bookMirror, listed } from './book-mirror.js';

const HOUR_MS = 3_600_000;
const places = ({ addresses }) => addresses.map(({ host, port, tls }) => `${tls ? 'tls ' : ''}${host}:${port}`);

// An address book dials no node.
describe('AddressBook', () => {
  loopbackOnly();
  const own = cleanup();
  const shared = cleanup(after);
  let devnet, mirror, timers;
  before(async () => (devnet = shared(await startDevnet())));
  beforeEach(async () => {
    mirror = own(await bookMirror(devnet, [listed('0.0.3', ['127.0.0.1:50211', '127.0.0.1:50212'], 'AB')]));
    timers = sinon.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'], shouldAdvanceTime: true });
    own({ close: () => timers.restore() });
  });

  async function open(network = 'testnet', tls = false) {
    const runtime = testRuntime({ clock: { now: () => timers.now } });
    const config = loadConfig({ ...settingsFor(devnet), MIRROR_NODE_URL: mirror.url });
    const client = new MirrorNodeClient(own(new MirrorPool(config, testRuntime())));
    const book = own(new AddressBook({ network, tls, read: () => client.addressBook() }, runtime));
    await book.tried;
    const warnings = () => runtime.logs.filter(({ level }) => level === 40);
    return Object.assign(book, { warnings, accounts: () => [...book.nodes.keys()] });
  }

  it('reads every page at start, and again each hour', async () => {
    mirror.nodes = [3, 4, 5, 6, 7].map((num) => listed(`0.0.${num}`, [`node${num}.test:50211`]));
    const book = await open();
    expect(book.accounts()).to.eql(['0.0.3', '0.0.4', '0.0.5', '0.0.6', '0.0.7']);
    const unchanged = book.nodes.get('0.0.3');

    for (const num of [8, 9]) {
      mirror.nodes = [mirror.nodes[0], listed(`0.0.${num}`, ['127.0.0.1:50211'])];
      timers.tick(HOUR_MS);
      await until(() => book.accounts().join() === `0.0.3,0.0.${num}`);
    }
    expect(mirror.reads).to.equal(3);
    expect(book.nodes.get('0.0.3')).to.equal(unchanged);
    expect(book.warnings()).to.eql([]);
  });

  for (const [what, change, reason] of [
    ['is refused', { status: 403 }, 'mirror node unavailable: it answered HTTP 403'],
    ['is empty', { nodes: [] }, 'The mirror lists no node'],
    [
      'has no address to use',
      { nodes: [listed('0.0.4', ['a:50212'])] },
      'The mirror lists no node with an address without TLS',
    ],
  ]) {
    it(`logs a book that ${what}, keeps its nodes, and soon asks again`, async () => {
      const book = await open();
      Object.assign(mirror, change);
      timers.tick(HOUR_MS);
      const { msg, err } = await until(() => book.warnings()[0]);
      expect([msg, err.message]).to.eql(['The address book could not be read', reason]);
      expect(book.accounts()).to.eql(['0.0.3']);

      Object.assign(mirror, { status: 200, nodes: [listed('0.0.5', ['a:50211'])] });
      timers.tick(1000);
      await until(() => book.accounts().join() === '0.0.5');
    });
  }

  it('leaves out an entry or an address that cannot be read, and nothing else', async () => {
    const odd = listed('0.0.4', ['a b:50211', 'a:0', ':50211', 'good.test:50211']);
    odd.service_endpoints.push(null, { ip_address_v4: '127.0.0.1', port: 50211 });
    mirror.nodes = [null, listed(null, ['a:50211']), { ...odd, node_cert_hash: null }, listed('0.0.5', [])];
    expect([...(await open()).nodes.values()].map(places)).to.eql([['good.test:50211', '127.0.0.1:50211']]);
  });

  it('gives up on a list that does not end', async () => {
    mirror.nodes = Array(200).fill(mirror.nodes[0]);
    expect((await open()).warnings()[0].err.message).to.include('it lists over 40 pages of nodes');
  });

  it('does not wait for a silent mirror once it is closed', async () => {
    const book = new AddressBook({ network: 'testnet', tls: false, read: () => new Promise(() => {}) }, testRuntime());
    book.close();
    await book.tried;
    expect(book.nodes.size).to.equal(0);
  });

  it('reads early after a failure, at most once a minute', async () => {
    const book = await open();
    book.refreshEarly();
    timers.tick(60_000);
    mirror.nodes = [listed('0.0.4', ['a:50211'])];
    book.refreshEarly();
    book.refreshEarly();
    await until(() => book.nodes.has('0.0.4'));
    expect(mirror.reads).to.equal(2);
  });

  it("uses the SDK's book only until a mirror has given one", async () => {
    mirror.status = 403;
    const book = await open();
    book.fallBackOn(builtInAddressBook);
    expect(book.accounts()).to.have.length.above(3);
    mirror.status = 200;
    await until(() => book.accounts().length === 1);
    book.fallBackOn(builtInAddressBook);
    expect(places(book.nodes.get('0.0.3'))).to.eql(['127.0.0.1:50211']);
  });

  it("keeps a node map's addresses, and reads the book only for the hashes that TLS needs", async () => {
    const network = { 'a:50211': '0.0.3', 'b:50211': '0.0.3' };
    expect(places((await open(network)).nodes.get('0.0.3'))).to.eql(['a:50211', 'b:50211']);
    expect(mirror.reads).to.equal(0);
    const node = (await open(network, true)).nodes.get('0.0.3');
    expect([places(node), node.certificateHash]).to.eql([['tls a:50212', 'tls b:50212'], 'ab']);
  });

  it('speaks TLS to port 50212 of a node map without being asked', () => {
    expect(nodesOfMap({ 'a:50212': '0.0.3', 'b:1': '0.0.3' }, false).map(places)).to.eql([['tls a:50212', 'b:1']]);
  });

  for (const network of ['mainnet', 'testnet', 'previewnet']) {
    it(`knows the nodes of ${network} and their hashes from the SDK`, () => {
      for (const [tls, form] of [
        [false, /^[\d.]+:50211$/],
        [true, /^tls [\d.]+:50212$/],
      ]) {
        const nodes = nodesOfBook(builtInAddressBook(network), tls);
        expect(nodes.map(({ accountId }) => accountId))
          .to.include('0.0.3')
          .and.have.length.above(3);
        for (const place of nodes.flatMap(places)) expect(place).to.match(form);
        for (const { certificateHash } of nodes) expect(certificateHash).to.match(/^[0-9a-f]{96}$/);
      }
    });
  }
});
