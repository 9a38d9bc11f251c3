import { AddressBookQuery } from '@hiero-ledger/sdk';
import { expect } from 'chai';
import sinon from 'sinon';
import { startDevnet } from '../../src/devnet/devnet.js';
import { NodePicker } from '../../src/hedera/node-picker.js';
import { SdkSession } from '../../src/hedera/sdk-session.js';
import { formatHbar } from '../../src/hedera/units.js';
import { cleanup } from '../support/cleanup.js';

describe('SdkSession', () => {
  // The address books are the SDK's own, so nothing is contacted.
  for (const network of ['mainnet', 'testnet', 'previewnet']) {
    it(`knows the nodes of ${network}, with and without TLS`, () => {
      for (const tls of [false, true]) {
        const session = new SdkSession({ network, tls, deadlineMs: 1000, signers: new Map() });
        const nodes = session.nodes();
        session.close();
        expect(nodes).to.include('0.0.3').and.have.length.above(3);
      }
    });
  }

  describe('after reading the address book', () => {
    const own = cleanup();
    afterEach(() => sinon.restore());
    const open = (nodeAddresses) => {
      sinon.stub(AddressBookQuery.prototype, 'execute').resolves({ nodeAddresses });
      return own(new SdkSession({ network: 'testnet', tls: false, deadlineMs: 20_000, signers: new Map() }));
    };

    it('keeps its nodes if the book has none', async () => {
      const session = open([]);
      const before = session.nodes();
      await session.updateNodes();
      expect(session.nodes()).to.have.members(before);
    });

    it('asks a new node again right after it failed', async () => {
      const [node] = own(await startDevnet()).controls.nodes;
      const addresses = [{ port: 50211, toString: () => node.address }];
      const session = open([{ accountId: '0.0.1000', addresses }]);
      await session.updateNodes();
      expect(session.nodes()).to.eql(['0.0.1000']);

      const ask = () => session.receipt('0.0.2-1700000000-000000001', '0.0.1000').catch(() => 'failed');
      node.inject({ lose: 'request', on: 'receipts' });
      expect([await ask(), await ask()]).to.eql(['failed', undefined]);
    });
  });
});

describe('NodePicker', () => {
  const nodes = ['a', 'b', 'c'];
  const clock = { timeMs: 0, now: () => clock.timeMs };
  const picks = (picker, avoid = []) => [...new Set(Array.from({ length: 6 }, () => picker.pick(nodes, avoid)))].sort();

  it('takes turns among healthy nodes, and falls back to those it should avoid, then to those that rest', () => {
    const picker = new NodePicker(clock);
    expect(picks(picker)).to.eql(nodes);
    picker.failed('a');
    expect([picks(picker), picks(picker, ['b']), picks(picker, ['b', 'c'])]).to.eql([['b', 'c'], ['c'], ['b', 'c']]);
    picker.failed('b');
    picker.failed('c');
    expect(picks(picker)).to.eql(nodes);
  });

  it('rests a node twice as long after each failed return, until it answers', () => {
    const picker = new NodePicker(clock);
    const restMs = () => {
      const since = clock.timeMs;
      picker.failed('a');
      picker.failed('a');
      while (!picker.healthy('a')) clock.timeMs += 1000;
      return clock.timeMs - since;
    };
    expect([restMs(), restMs(), restMs()]).to.eql([5000, 10_000, 20_000]);
    picker.answered('a');
    expect(restMs()).to.equal(5000);
  });
});

describe('formatHbar', () => {
  it('keeps every digit and no trailing zero', () => {
    const amounts = [0n, 1n, 150_000_000n, 1_000_000_000n, -20n, 2n ** 63n - 1n];
    expect(amounts.map(formatHbar)).to.eql(['0', '0.00000001', '1.5', '10', '-0.0000002', '92233720368.54775807']);
  });
});
