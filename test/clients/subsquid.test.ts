import { expect } from 'chai';
import { startNetwork, word } from '../methods/network.js';
import { cleanup } from '../support/cleanup.js';
import { fillChain } from './support/indexed-chain.js';
import { openWorkspace } from './support/workspace.js';

const LAST_BLOCK = 2000;
const LIMIT_WINDOW_MS = 60_000;

describe("Subsquid's EVM processor", function () {
  this.timeout(300_000);
  const own = cleanup(after);
  let expected, indexed, windows, probe;

  before(async () => {
    const net = own(await startNetwork());
    probe = net.probe.address;
    expected = await fillChain(net, { lastBlock: LAST_BLOCK, spacing: 5 });
    const relay = own(await net.startRelay({ DEBUG_API_ENABLED: true, RATE_LIMIT_DISABLED: false }));
    const workspace = own(await openWorkspace('subsquid'));
    const processor = workspace.start('node', ['index.cjs'], { RPC_URL: relay.url, LAST_BLOCK });

    // The default request limits spread this run over 20 minutes. Whenever the processor reports that it was refused,
    // skip the relay's clock to the next window.
    let logged = 0;
    windows = 0;
    const timer = setInterval(() => {
      const news = processor.output.stderr.slice(logged);
      logged += news.length;
      if (!news.includes('IP rate limit exceeded')) return;
      net.devnet.controls.advanceClock(LIMIT_WINDOW_MS);
      windows++;
    }, 5);
    const { code, stdout, stderr } = await processor.exited.finally(() => clearInterval(timer));
    expect(code, stderr.slice(-3000)).to.equal(0);
    indexed = stdout.trim().split('\n').map(JSON.parse);
  });

  it('gets every block once and in order, although the request limits interrupt it', () => {
    expect(indexed.map(({ number }) => number)).to.eql(Array.from({ length: LAST_BLOCK + 1 }, (_, number) => number));
    expect(windows).to.be.above(0);
  });

  it('finds every transaction with its logs and calls, and nothing else', () => {
    const [first] = expected.keys();
    for (const { number, transactions, logs, traces } of indexed.slice(first)) {
      const block = expected.get(number);
      expect({ transactions, logs, traces }, `block ${number}`).to.eql({
        transactions: block ? [block.hash] : [],
        logs: block?.logs ?? [],
        traces: block?.traces ?? [],
      });
    }
  });

  it('finds every change of a balance, a nonce and a storage slot', () => {
    let lastStored = word(0);
    for (const [number, { from, nonce, stored, balanceChanges }] of expected) {
      const changesOf = (key) =>
        indexed[number].stateDiffs
          // A change without `prev` belongs to a new contract.
          .filter((diff) => diff.key === key && diff.prev !== undefined)
          .map(({ address, prev, next }) => ({ address, prev: BigInt(prev), next: BigInt(next) }));
      const where = `block ${number}`;
      expect(changesOf('balance'), where).to.have.deep.members(balanceChanges);
      expect(changesOf('nonce'), where).to.deep.include({
        address: from,
        prev: BigInt(nonce),
        next: BigInt(nonce + 1),
      });
      expect(changesOf(word(0)), where).to.eql(
        stored ? [{ address: probe, prev: BigInt(lastStored), next: BigInt(stored) }] : [],
      );
      lastStored = stored ?? lastStored;
    }
  });
});
