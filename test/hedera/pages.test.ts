import { expect } from 'chai';
import { collect } from '../../src/chain/collect.js';
import { between, MirrorNodeClient } from '../../src/hedera/mirror-node-client.js';
import { NOT_FOUND, alteringMirror } from '../methods/altering-mirror.js';
import { startNetwork } from '../methods/network.js';
import { cleanup } from '../support/cleanup.js';
import { openPool } from './mirror-pool/stub-mirror.js';

describe('the pages of a list', () => {
  const own = cleanup(after);
  let mirror, lists;

  before(async () => {
    const net = own(await startNetwork());
    const sent = [];
    for (let count = 0; count < 5; count++) sent.push(await net.invoke('note', [count, 3]));
    mirror = own(await alteringMirror(net.mirror.url));
    const client = new MirrorNodeClient(own(await openPool([mirror.url])));
    // The last transaction lies beyond the bound, which must hold on every page.
    const timestamp = between(1n, (await client.block(BigInt(sent.at(-2).block))).timestamp.to);
    lists = {
      logs: (limit) => client.logs({ timestamp, limit }),
      "one contract's logs": (limit) => client.logs({ timestamp, limit }, net.probe.address),
      results: (limit) => client.contractResults({ timestamp, limit }),
      'transactions, oldest first': (limit) => client.transactions({ timestamp, limit, order: 'asc' }),
      'transactions, newest first': (limit) => client.transactions({ timestamp, limit }),
    };
  });
  beforeEach(() => (mirror.alter = () => undefined));

  const failureOf = (pages) => collect(pages).then(expect.fail, ({ code, message }) => ({ code, message }));
  const links = {
    'to the same page': (path) => path,
    'back to the start': (path) => `${path.split('?')[0]}?timestamp=gt:0`,
    'past what is left': (path) => `${path.split('?')[0]}?timestamp=gt:9000000000&timestamp=lt:1`,
  };
  for (const [where, link] of Object.entries(links)) {
    it(`hold each item once, when every link leads ${where}`, async () => {
      for (const [name, list] of Object.entries(lists)) {
        mirror.alter = () => undefined;
        const all = await collect(list(100));
        expect(all, name).to.have.length.above(4);
        mirror.alter = ({ path, json }) => void (json.links.next &&= `/api/v1/${link(path)}`);
        expect(await collect(list(2)), name).to.deep.equal(all);
      }
    });
  }

  it('end in an error, and not in a short list, when the mirror repeats a page', async () => {
    for (const list of Object.values(lists)) {
      let first;
      mirror.alter = ({ status, json }) => (first ??= { status, json });
      expect(await failureOf(list(2))).to.deep.equal({
        code: -32002,
        message: 'mirror node unavailable: the pages of a list do not lead on',
      });
    }
  });

  it('go on past an empty one whose link leads on', async () => {
    const all = await collect(lists.results(100));
    const next = '/api/v1/contracts/results?timestamp=gt:5.0';
    mirror.once(/results/, () => ({ status: 200, json: { results: [], links: { next } } }));
    expect(await collect(lists.results(2))).to.deep.equal(all);
  });

  it("are none after a 404 for a contract's first, and a failure after any other 404", async () => {
    mirror.once(/logs/, () => NOT_FOUND);
    expect(await collect(lists["one contract's logs"](2))).to.deep.equal([]);
    mirror.once(/index=/, () => NOT_FOUND);
    expect((await failureOf(lists["one contract's logs"](2))).code).to.equal(-32002);
    mirror.once(/logs/, () => NOT_FOUND);
    expect((await failureOf(lists.logs(2))).code).to.equal(-32002);
  });
});
