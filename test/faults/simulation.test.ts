import { once } from 'node:events';
import { createServer, request as httpRequest } from 'node:http';
import { expect } from 'chai';
import { startDevnet } from '../../src/devnet/devnet.js';
import { SimulationThread } from '../../src/simulate/simulation-thread.js';
import { hex, NOBODY, word } from '../simulate/lab.js';
import { cleanup } from '../support/cleanup.js';
import { startRelay } from '../support/relay.js';
import { spawnRelay } from '../support/relay-process.js';
import { rpcClient } from '../support/rpc-client.js';
import { until } from '../support/until.js';
import { ADMIN_KEY, callOf, withShorthands } from '../traffic/relays.js';

/** A request that runs `code` in each of `count` calls. */
const running = (code, count = 1) => ({
  blockStateCalls: [{ stateOverrides: { [NOBODY]: { code } }, calls: Array(count).fill({ to: NOBODY }) }],
});
const STOP = '0x00';
/** Reads the balance of the address 0xff…ff, for which the relay has to ask the mirror. */
const READ_BALANCE = '0x5f193100';
const SLOW_ROUTE = /accounts\/0xf{40}/;
const ENDLESS_LOOP = '0x5b5f56';
/** In each round of a loop, reads the balance of another address, which it derives from the gas left. */
const READ_MANY_BALANCES = '0x5b5a1931505f56';
/** In each round of a loop, passes 1 MiB to an empty account. */
const PASS_MEGABYTES = '0x5b5f5f621000005f30195afa505f56';
const LOOP_WITH_64_KIB = '0x5b5f62010000525f56';
const RETURN_200_KB = '0x62030d405ff3';

describe('the limits on simulations', function () {
  this.timeout(120_000);
  const own = cleanup();

  async function start(settings) {
    const devnet = own(await startDevnet());
    const relay = own(await spawnRelay(devnet, { READ_ONLY: 'true', SIMULATION_ENABLED: 'true', ...settings }));
    return { relay, ...devnet.controls };
  }

  it('give one caller two threads, and keep others for other callers', async () => {
    const { relay, mirror } = await start({ SERVER_REQUEST_TIMEOUT_MS: '16000', MIRROR_NODE_TIMEOUT: '60000' });
    const other = own(rpcClient(relay.url, { from: '127.0.0.2' }));
    mirror.inject({ fail: 'hang', path: SLOW_ROUTE, count: Infinity });
    const finished = [];
    const stuck = [1, 2].map(() =>
      relay.error('eth_simulateV1', running(READ_BALANCE)).finally(() => finished.push('stuck')),
    );
    await until(() => mirror.requests().filter((request) => SLOW_ROUTE.test(request)).length >= 2);

    const [timeouts] = await Promise.all([
      Promise.all(stuck),
      relay.call('eth_simulateV1', running(STOP)).then(() => finished.push('third')),
      other.call('eth_simulateV1', running(STOP)).then(() => finished.push('other')),
    ]);
    expect(timeouts).to.eql(Array(2).fill({ code: -32016, message: 'execution aborted (timeout = 8000 ms)' }));
    expect(finished.slice(0, 2)).to.eql(['other', 'stuck']);
  });

  it('interrupt a busy EVM, while the relay goes on answering', async () => {
    const { relay } = await start({ SERVER_REQUEST_TIMEOUT_MS: '2000' });
    await until(() => relay.call('eth_simulateV1', running(STOP)));
    let isRunning = true;
    const busy = relay.error('eth_simulateV1', running(ENDLESS_LOOP, 3)).finally(() => (isRunning = false));
    let answers = 0;
    while (isRunning) answers += Number((await relay.call('eth_chainId')) === hex(298));
    expect(await busy).to.eql({ code: -32016, message: 'execution aborted (timeout = 1000 ms)' });
    expect(answers).to.be.above(5);
    await until(() => relay.call('eth_simulateV1', running(STOP)));
  });

  it('free the threads of a client that disconnects', async () => {
    const { relay, mirror } = await start({ SERVER_REQUEST_TIMEOUT_MS: '600000', MIRROR_NODE_TIMEOUT: '300000' });
    const leaving = rpcClient(relay.url);
    mirror.inject({ fail: 'hang', path: SLOW_ROUTE, count: Infinity });
    const stuck = Promise.allSettled([1, 2].map(() => leaving.send('eth_simulateV1', running(READ_BALANCE))));
    await until(() => mirror.requests().filter((request) => SLOW_ROUTE.test(request)).length >= 2);
    await leaving.close();
    await stuck;
    expect(await relay.call('eth_simulateV1', running(STOP))).to.have.length(1);
  });

  it("make a simulation's mirror calls for its own caller, also on a thread that another caller started", async () => {
    const devnet = own(await startDevnet());
    const seen = [];
    const proxy = createServer((request, response) => {
      const { url, method, headers } = request;
      if (SLOW_ROUTE.test(url)) seen.push(headers.traceparent);
      const forwarded = httpRequest(devnet.mirrorUrl + url, { method, headers }, (answer) =>
        answer.pipe(response.writeHead(answer.statusCode, answer.headers)),
      );
      request.pipe(forwarded.on('error', () => response.destroy()));
    });
    await once(proxy.listen(0, '127.0.0.1'), 'listening');
    own({ close: () => proxy.close().closeAllConnections() });
    const settings = { SIMULATION_ENABLED: 'true', MIRROR_NODE_URL: `http://127.0.0.1:${proxy.address().port}` };
    const relay = own(await spawnRelay(devnet, settings));

    // The mirror client takes both the caller's place in the queue and this header from the same call scope.
    const traceparent = `00-${'ab'.repeat(16)}-${'cd'.repeat(8)}-01`;
    await relay.call('eth_simulateV1', running(STOP));
    await own(rpcClient(relay.url, { headers: { traceparent } })).call('eth_simulateV1', running(READ_BALANCE));
    expect([...new Set(seen)]).to.eql([traceparent]);
  });

  it('stop at too many mirror calls, too much data in inner calls, and too large a result', async () => {
    const { relay } = await start();
    const tracing = async (code, options) => {
      const config = { stateOverrides: { [NOBODY]: { code } }, ...options };
      return (await relay.error('debug_traceCall', { to: NOBODY }, 'latest', config)).message;
    };
    expect(await tracing(READ_MANY_BALANCES)).to.equal('the simulation takes more than 500 mirror calls');
    expect(await tracing(PASS_MEGABYTES)).to.equal('the inner calls pass more than 32 MiB of data');
    expect(await tracing(LOOP_WITH_64_KIB, { enableMemory: true })).to.equal('the result is larger than 25 MB');
    expect(await relay.error('eth_simulateV1', running(RETURN_200_KB, 300))).to.eql({
      code: -38026,
      message: 'the result is larger than 25 MB',
    });
  });

  it('count the hashes of old blocks as mirror calls', async () => {
    const { relay, chain } = await start();
    for (let count = 0; count < 256; count++) chain.cutBlock();
    await until(async () => (await relay.call('eth_blockNumber')) >= 256);
    // Reads the hashes of 250 blocks, and then 150 balances, which take two mirror calls each.
    const code = '0x60fa5b8043034050600190038060025760965b801931506001900380601257';
    expect(await relay.error('eth_simulateV1', running(code))).to.eql({
      code: -38026,
      message: 'the simulation takes more than 500 mirror calls',
    });
  });

  it('also apply when eth_call or eth_estimateGas runs on the relay', async () => {
    const devnet = own(await startDevnet({ mirror: { refusesStateOverrides: true } }));
    const limits = {
      RATE_LIMIT_DISABLED: 'false',
      TIER_1_RATE_LIMIT: '2',
      TIER_2_RATE_LIMIT: '100',
      ADMIN_API_KEY: ADMIN_KEY,
    };
    const relay = own(await spawnRelay(devnet, { READ_ONLY: 'true', SIMULATION_ENABLED: 'true', ...limits }));
    const overrides = { [NOBODY]: { code: STOP } };
    await relay.call('eth_simulateV1', running(STOP));
    await relay.call('eth_call', { to: NOBODY }, 'latest', overrides);
    const { message } = await relay.error('eth_estimateGas', { to: NOBODY }, 'latest', overrides);
    expect(message).to.match(/rate limit exceeded on eth_simulateV1/i);
    await relay.call('eth_estimateGas', { to: NOBODY });

    // An API key pays 5 units for the eth_call, 20 for the simulation, and 1 for each of its mirror calls.
    const keys = withShorthands(relay);
    const { headers } = await keys.newKey({ limits: { unitsPerDay: 30 } });
    const params = [{ to: NOBODY }, 'latest', { [NOBODY]: { code: READ_BALANCE } }];
    expect(
      (await relay.http('', { method: 'POST', body: { ...callOf('eth_call'), params }, headers })).json.result,
    ).to.equal('0x');
    expect(await keys.served(5, headers)).to.be.below(5);
  });

  it("do not keep a lagging replica's values of a recent block for good", async () => {
    const { relay, mirror } = await start();
    const block = await relay.call('eth_blockNumber');
    const balanceOfTreasury = {
      blockStateCalls: [{ calls: [{ from: word(2).replace('0'.repeat(24), ''), to: NOBODY, value: hex(10 ** 10) }] }],
    };
    const stale = { account: '0.0.2', balance: { balance: 0, timestamp: '1.0', tokens: [] } };
    mirror.inject({ path: '/accounts/0.0.2?', status: 200, body: JSON.stringify(stale) });
    mirror.inject({ path: '/transactions?account.id=0.0.2', status: 200, body: '{"transactions":[]}' });
    expect((await relay.error('eth_simulateV1', balanceOfTreasury, block)).code).to.equal(-38014);
    await until(() => relay.call('eth_simulateV1', balanceOfTreasury, block), 30_000);
  });

  it('replace a thread that has died while it was idle', async () => {
    const devnet = own(await startDevnet());
    const relay = own(await startRelay(devnet, { READ_ONLY: true, SIMULATION_ENABLED: true }));
    const started = once(process, 'worker');
    await relay.call('eth_simulateV1', running(STOP));
    const [worker] = await started;
    await worker.terminate();
    expect(await relay.call('eth_simulateV1', running(STOP))).to.have.length(1);
  });

  it('end their threads when the relay stops', async () => {
    const { relay, mirror } = await start({ SERVER_REQUEST_TIMEOUT_MS: '4000' });
    const other = own(rpcClient(relay.url));
    await Promise.all([1, 2].map(() => until(() => relay.call('eth_simulateV1', running(STOP)))));
    const busy = other
      .send('eth_simulateV1', running(`${READ_BALANCE.slice(0, -2)}5b600356`, 3))
      .catch(() => undefined);
    await until(() => mirror.requests().some((request) => SLOW_ROUTE.test(request)));
    relay.child.kill('SIGTERM');
    expect(await relay.exited).to.equal(0);
    await busy;
  });

  it('stop a thread that runs out of memory, and not the process', async () => {
    const thread = new SimulationThread(64);
    own({ close: () => thread.stop(new Error('The test is over')) });
    const job = {
      // This program calls an empty account again and again, and the trace keeps every one of those calls.
      task: {
        kind: 'trace',
        request: { tracer: 'callTracer', options: {} },
        call: { to: NOBODY },
        stateOverrides: { [NOBODY]: { code: '0x5b5f5f5f5f30195ffa505f56' } },
        blockOverrides: {},
      },
      block: { number: 1n, hash: word(1), parentHash: word(0), seconds: 1n, gasLimit: 150_000_000n },
      chainId: 298,
      callLimits: { gas: 150_000_000n, dataBytes: 0 },
      local: { time: 1n, nextNum: 1001, prague: true, centEquivalent: 360_000, gasPriceTinybars: 71n },
    };
    const error = await thread.run(job, async () => undefined).catch((thrown) => thrown);
    expect(error).to.include({ code: -38026, message: 'the simulation needs over 64 MiB of memory' });
    expect(thread.hasStopped).to.equal(true);
  });
});
