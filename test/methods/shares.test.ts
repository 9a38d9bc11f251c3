import { expect } from 'chai';
import { connect, request } from '../server/websocket-client.js';
import { rpcClient } from '../support/rpc-client.js';
import { until } from '../support/until.js';
import { useAlteringMirror } from './altering-mirror.js';
import { hex, useNetwork, word } from './network.js';

describe('a caller who asks for all there is', () => {
  const net = useNetwork();
  const altered = useAlteringMirror(net, { DEBUG_API_ENABLED: 'true' });

  async function callerAt(from) {
    const { url } = altered.relay;
    return { http: net.own(rpcClient(url, { from })), socket: net.own(await connect(url, { localAddress: from })) };
  }

  /** Holds back the mirror's first `count` answers on a route, until `release` is called. */
  function stall(route, count) {
    const held = [];
    altered.mirror.alter = ({ path }) =>
      route.test(path) && held.length < count ? new Promise((resolve) => held.push(resolve)) : undefined;
    return { isFull: () => held.length === count, release: () => held.forEach((resolve) => resolve()) };
  }

  it('leaves log searches for others, and is told when to retry, on HTTP and WebSocket', async () => {
    const { hash } = await net.invoke('note', [30, 1]);
    for (let count = 0; count < 5; count++) net.chain.cutBlock();
    const toBlock = hex(net.chain.cutBlock());
    const search = (topic) => ({ fromBlock: '0x0', toBlock, topics: [null, word(topic)] });
    const [greedy, other] = [await callerAt('127.0.0.2'), await callerAt('127.0.0.3')];
    const stalled = stall(/results\/logs/, 8);

    const running = Array.from({ length: 8 }, (_, index) => greedy.socket.send('eth_getLogs', search(1 + index)));
    await until(stalled.isFull);
    // These filters differ only in a field that the relay ignores, so that they are quick to serve afterwards.
    const waiting = Array.from({ length: 5 }, (_, batch) =>
      greedy.http.post(
        Array.from({ length: 100 }, (_, id) => request(id, 'eth_getLogs', { ...search(30), batch, id })),
      ),
    );
    const refusal = {
      code: -32005,
      message: 'rate limit exceeded: too many log searches are waiting, try again in 1s',
      data: { rate: { backoff_seconds: 1 } },
    };
    // Keep asking until the batches have filled the queue. A call that gets in before them pushes one of theirs out.
    let overHttp;
    let attempt = 0;
    await until(() => {
      const asked = greedy.http.post(request(1, 'eth_getLogs', search(100 + attempt++)));
      running.push(asked.then((response) => response.json.error && (overHttp = response)));
      return overHttp;
    });
    expect(overHttp.status).to.equal(429);
    expect(Number(overHttp.headers['retry-after'])).to.equal(1);
    expect(overHttp.json.error).to.deep.equal(refusal);
    expect(await greedy.socket.error('eth_getLogs', search(31))).to.deep.equal(refusal);

    expect(await other.socket.call('eth_getLogs', search(32))).to.deep.equal([]);
    const [log] = await other.http.call('eth_getLogs', { ...search(30), batch: 0, id: 0 });
    expect(log.transactionHash).to.equal(hash);
    stalled.release();
    await Promise.all([...running, ...waiting]);
  });

  it('leaves traces for others, even of a transaction for which it is waiting itself', async () => {
    const sent = [];
    for (let count = 0; count < 4; count++) sent.push(await net.invoke('store', [count]));
    const [greedy, other] = [await callerAt('127.0.0.2'), await callerAt('127.0.0.3')];
    const stalled = stall(/actions/, 2);
    const traces = sent.slice(0, 2).map(({ hash }) => greedy.http.call('trace_transaction', hash));
    await until(stalled.isFull);
    traces.push(...sent.slice(2).map(({ hash }) => greedy.socket.call('trace_transaction', hash)));
    await greedy.socket.call('eth_getTransactionReceipt', sent[3].hash);

    expect(await other.http.call('trace_transaction', sent[3].hash)).to.have.length(1);
    expect(await other.socket.call('debug_traceBlockByNumber', sent[2].block, { tracer: 'callTracer' })).to.have.length(
      1,
    );
    stalled.release();
    const traced = (await Promise.all(traces)).map(([{ transactionHash }]) => transactionHash);
    expect(traced).to.deep.equal(sent.map(({ hash }) => hash));
  });

  it('cannot keep more than a megabyte of filters alive, and gets room back as they end', async () => {
    const [greedy, other] = [await callerAt('127.0.0.2'), await callerAt('127.0.0.3')];
    const large = {
      address: net.accounts[0].address,
      topics: [Array.from({ length: 230 }, (_, index) => word(index))],
    };
    const install = async (count) => {
      const answers = await Promise.all(Array.from({ length: count }, () => greedy.http.send('eth_newFilter', large)));
      return answers.flatMap(({ result }) => result ?? []);
    };
    const ids = await install(70);
    expect(ids).to.have.length(65);
    const refusal = await greedy.socket.error('eth_newFilter', large);
    expect(refusal.code).to.equal(-32005);
    expect(refusal.message).to.match(
      /^rate limit exceeded: too many filters \(.*1048576 bytes.*\), try again in \d+s$/,
    );
    expect(refusal.data.rate.backoff_seconds).to.be.within(280, 300);
    expect(await other.socket.call('eth_newFilter', large)).to.match(/^0x/);

    await greedy.socket.call('eth_uninstallFilter', ids.pop());
    expect(await install(2)).to.have.length(1);

    // Polling keeps all but five of the filters alive past their first five minutes.
    net.devnet.controls.advanceClock(200_000);
    await greedy.http.post(ids.slice(4).map((id) => request(id, 'eth_getFilterChanges', id)));
    net.devnet.controls.advanceClock(200_000);
    expect(await install(10)).to.have.length(5);
  });
});
