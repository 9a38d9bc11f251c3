import { expect } from 'chai';
import { connect } from '../server/websocket-client.js';
import { sign, stranger } from '../support/wallet.js';
import { NOTE, hex, useNetwork, word } from './network.js';

const longZeroOf = (id) => `0x${Number(id.split('.')[2]).toString(16).padStart(40, '0')}`;

describe('log searches', () => {
  const net = useNetwork();
  const get = async (path) => (await fetch(`${net.mirror.url}/api/v1/${path}`)).json();
  const skip = (count) => Array.from({ length: count }, () => net.chain.cutBlock());
  const olderRelay = async (settings) => {
    const mirror = await net.devnet.controls.addMirror({ older: true });
    return Object.assign(net.own(await net.startRelay({ MIRROR_NODE_URL: mirror.url, ...settings })), { mirror });
  };

  describe('by address', () => {
    let noted, range, longZero;
    before(async () => {
      noted = await net.invoke('note', [1, 2]);
      range = { fromBlock: noted.block, toBlock: hex(skip(5).at(-1)) };
      longZero = longZeroOf((await get(`contracts/${net.probe.address}`)).contract_id);
    });
    const addressesOf = (logs) => logs.map(({ address }) => address);

    it("find a contract's logs by its long-zero address, and show them under its alias", async () => {
      const many = Array.from({ length: 9 }, () => stranger().address);
      for (const toBlock of [noted.block, range.toBlock]) {
        for (const address of [longZero, [longZero, net.probe.address], [longZero, ...many]]) {
          const logs = await net.relay.call('eth_getLogs', { ...range, toBlock, address });
          expect(addressesOf(logs)).to.deep.equal([net.probe.address, net.probe.address]);
        }
      }
    });

    it('do so in filters and subscriptions too, with each log once', async () => {
      const client = net.own(await connect(net.relay.url));
      const subscriptions = [];
      for (const address of [longZero, [longZero, net.probe.address]]) {
        subscriptions.push(await client.subscribe('logs', { address }));
      }
      const filter = await net.relay.call('eth_newFilter', { address: longZero });
      const hashes = [(await net.invoke('note', [1, 1])).hash, (await net.invoke('note', [2, 1])).hash];
      const hashesOf = (logs) => logs.map(({ transactionHash }) => transactionHash);
      for (const id of subscriptions) expect(hashesOf(await client.untilEvents(id, 2))).to.deep.equal(hashes);
      expect(hashesOf(await net.relay.call('eth_getFilterChanges', filter))).to.deep.equal(hashes);
    });

    it('pass over an address for which an older mirror answers 404', async () => {
      const address = [stranger().address, net.accounts[0].address, net.probe.address];
      expect(await (await olderRelay()).call('eth_getLogs', { ...range, address })).to.have.length(2);
    });

    it('find the logs of a contract that destroyed itself', async () => {
      const { hash, block } = await net.send(net.accounts[0], { data: '0x5f5fa033ff' });
      const { logs } = await net.relay.call('eth_getTransactionReceipt', hash);
      const [{ address }] = logs;
      expect((await get(`contracts/${address}/results/logs`)).logs).to.deep.equal([]);
      for (const relay of [net.own(await net.startRelay()), await olderRelay()]) {
        expect(await relay.call('eth_getLogs', { fromBlock: '0x0', toBlock: block, address })).to.deep.equal(logs);
      }
    });
  });

  describe('of blocks that lie far apart', () => {
    const BLOCKS = 4;
    const transfer = () => net.send(net.accounts[1], { to: net.accounts[2].address });
    const reject = () => net.chain.duplicateRecord(sign(stranger(), { to: net.probe.address }).raw, { indexed: true });
    const moveToken = (listed) => () =>
      net.chain.transferToken({ from: net.accounts[1].address, to: net.accounts[2].address, amount: 1n, listed });
    /** What stands before the log in its block, with its contiguous index and the further calls that it takes. */
    const cases = {
      nothing: [[], 0, 0],
      'a transfer': [[transfer], 1, 1],
      'a rejection and a transfer': [[reject, transfer], 1, 1],
      'a token transfer that the mirror lists': [[moveToken(true)], 1, 1],
      'a token transfer that it does not list': [[reject, moveToken(false)], 1, 2],
      'a native transaction that an older mirror counts': [[() => net.chain.createAccount(), transfer], 1, 1, true],
    };

    for (const [topic, [name, [steps, index, further, isOlder]]] of Object.entries(cases).entries()) {
      it(`take ${further} further calls a block with ${name} before the log, and none with the mirror's indexes`, async () => {
        const blocks = [];
        while (blocks.length < BLOCKS) {
          skip(100);
          const fill = async () => {
            for (const step of steps) await step();
            await net.invoke('note', [100 + topic, 1]);
          };
          blocks.push(await net.inOneBlock(fill));
        }
        const filter = {
          fromBlock: hex(blocks[0] - 1),
          toBlock: hex(net.chain.cutBlock()),
          topics: [NOTE, word(100 + topic)],
        };
        const search = async (relay) => {
          const { mirror = net.mirror } = relay;
          mirror.resetRequests();
          const logs = await relay.call('eth_getLogs', filter);
          return [logs.map(({ transactionIndex }) => Number(transactionIndex)), mirror.requests().length];
        };
        // The two ends of the range, one page of logs, and the results that show whether their transactions failed.
        const least = 4;
        const relay = isOlder ? await olderRelay() : net.relay;
        expect(await search(relay)).to.deep.equal([Array(BLOCKS).fill(index), least + BLOCKS * (1 + further)]);
        const settings = { TRANSACTION_INDEXES: 'mirror' };
        const asMirror = isOlder ? await olderRelay(settings) : net.own(await net.startRelay(settings));
        expect(await search(asMirror)).to.deep.equal([Array(BLOCKS).fill(steps.length), least]);
      });
    }
  });
});
