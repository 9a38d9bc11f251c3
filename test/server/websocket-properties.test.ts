import { expect } from 'chai';
import fc from 'fast-check';
import { logMatcher } from '../../src/chain/logs/log-filter.js';
import { LogIndex } from '../../src/server/websocket/feeds/log-index.js';
import { socketFixture } from './websocket-client.js';

const SEED = 20_300_101;

function expectWellFormed(response) {
  expect(response.jsonrpc).to.equal('2.0');
  expect(response).to.have.all.keys('jsonrpc', 'id', 'error' in response ? 'error' : 'result');
  if (!response.error) return;
  expect(response.error.code).to.satisfy(Number.isInteger).and.not.equal(-32603);
  expect(response.error.message).to.be.a('string');
}

describe('Arbitrary input on a WebSocket', () => {
  const fixture = socketFixture();

  /** Every message here is owed an answer. */
  async function check(messages, numRuns) {
    const client = await fixture.open();
    const answered = async (data, binary) => {
      const answer = new Promise((resolve) =>
        client.socket.on('message', function listener(text) {
          const message = JSON.parse(text);
          if (message.method === 'eth_subscription') return;
          client.socket.off('message', listener);
          resolve(message);
        }),
      );
      client.socket.send(data, { binary });
      [await answer].flat().forEach(expectWellFormed);
    };
    await fc.assert(fc.asyncProperty(messages, fc.boolean(), answered), { seed: SEED, numRuns });
    expect(await client.call('eth_chainId')).to.equal('0x12a');
    expect(fixture.relay.logs.filter(({ level }) => level >= 50)).to.deep.equal([]);
  }

  it('gets well-formed JSON-RPC for any bytes or JSON', () => check(fc.oneof(fc.uint8Array(), fc.json()), 400));

  it('gets well-formed JSON-RPC for any parameters, alone or in a batch', async () => {
    const names = (await fixture.relay.http('/openrpc')).json.methods.map(({ name }) => name);
    const value = fc.oneof(
      fc.jsonValue(),
      fc.constantFrom('latest', '0x1', `0x${'1'.repeat(40)}`, `0x${'2'.repeat(64)}`),
    );
    const field = fc.oneof(value, fc.array(value, { maxLength: 3 }));
    const options = fc.dictionary(
      fc.constantFrom('address', 'topics', 'fromBlock', 'includeTransactions', 'filter'),
      field,
    );
    const kind = fc.constantFrom('newHeads', 'logs', 'newPendingTransactions', 'constructor');
    const call = (method, params) => fc.record({ jsonrpc: fc.constant('2.0'), id: fc.jsonValue(), method, params });
    const anyCall = fc.oneof(
      call(fc.oneof(fc.constantFrom(...names), fc.string()), fc.oneof(value, fc.array(value, { maxLength: 3 }))),
      call(fc.constant('eth_subscribe'), fc.tuple(kind, fc.oneof(options, value))),
    );
    await check(
      fc.oneof(anyCall, fc.array(anyCall, { maxLength: 4 })).map((message) => JSON.stringify(message)),
      400,
    );
  });
});

describe('LogIndex', () => {
  it('finds each matching filter once, as trying them all would', () => {
    const [address, topic] = [fc.constantFrom('0xa', '0xb', '0xc'), fc.constantFrom('0x1', '0x2', '0x3')];
    const filter = fc.record({
      addresses: fc.uniqueArray(address),
      topics: fc.array(fc.uniqueArray(topic), { maxLength: 4 }),
      deleted: fc.boolean(),
    });
    const log = fc.record({ address, topics: fc.array(topic, { maxLength: 4 }) });
    const agrees = (filters, log) => {
      const index = new LogIndex();
      for (const one of filters) index.add(one, one);
      for (const one of filters) if (one.deleted) index.delete(one);
      expect(index.matching(log)).to.have.members(filters.filter((one) => !one.deleted && logMatcher(one)(log)));
    };
    fc.assert(fc.property(fc.array(filter, { size: 'medium' }), log, agrees), { seed: SEED, numRuns: 200 });
  });

  const shapes = {
    'wallets that watch one token': (n) => ({ address: '0xa', topics: ['0x1', '0x2', `0x${n}`] }),
    'watchers of one event on their own contracts': (n) => ({ address: `0x${n}`, topics: ['0x1', '0x2'] }),
  };
  for (const [name, logOf] of Object.entries(shapes)) {
    it(`tries only a few filters of 1,000 ${name}`, () => {
      const index = new LogIndex();
      for (let n = 0; n < 1000; n++) {
        const { address, topics } = logOf(n);
        index.add(n, { addresses: [address], topics: topics.map((topic) => [topic]) });
      }
      // Each filter that is tried reads the address.
      let reads = 0;
      const { address, topics } = logOf(500);
      const log = Object.defineProperty({ topics }, 'address', { get: () => (reads++, address) });
      expect(index.matching(log)).to.deep.equal([500]);
      expect(reads).to.be.below(10);
    });
  }
});
