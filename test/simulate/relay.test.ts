import { readFileSync } from 'node:fs';
import { expect } from 'chai';
import { Wallet } from 'ethers';
import { startDevnet } from '../../src/devnet/devnet.js';
import { cleanup } from '../support/cleanup.js';
import { spawnRelay } from '../support/relay-process.js';
import { until } from '../support/until.js';
import { sign, stranger } from '../support/wallet.js';
import { expectSameAsEthCall, hex, openLab, simulateCalls, word } from './lab.js';

const STATE_ROUTE = /\/state\?/;

// These relays are processes that run the build, whose worker threads start much faster than they do from the source.
describe('simulation on a relay in front of a network', () => {
  const own = cleanup(after);
  let devnet, chain, mirror, relay, lab;

  const start = async (settings) =>
    own(await spawnRelay(devnet, { READ_ONLY: 'true', SIMULATION_ENABLED: 'true', ...settings }));

  async function transact({ data, to, value, ...fields }) {
    const [sender] = devnet.accounts;
    const nonce = Number(chain.nonceOf(sender.address));
    const { type, authorizationList, gasLimit = 3_000_000 } = fields;
    const { raw, hash } = sign(sender, { data, to, value, type, authorizationList, gasLimit, nonce });
    await chain.submitEthereum(raw);
    return until(() => relay.call('eth_getTransactionReceipt', hash));
  }

  /** Mines an empty block, of which the relay has cached no state, and gives its number. */
  const freshBlock = () => hex(chain.cutBlock());

  before(async () => {
    devnet = own(await startDevnet({ pectra: true }));
    ({ chain, mirror } = devnet.controls);
    // With NODE_DEBUG=esm, Node.js names each module that it loads.
    relay = await start({ TX_TYPE_4_ENABLED: 'true', MIRROR_NODE_TIMEOUT: '1000', NODE_DEBUG: 'esm' });
    const addresses = devnet.accounts.slice(0, 2).map(({ address }) => address.toLowerCase());
    lab = await openLab(relay, transact, addresses);
  });
  afterEach(() => mirror.clearFaults());

  /** Lists the source files of the build's modules that a relay has loaded. */
  function loadedSources({ output }) {
    const urls = new Set(output.stderr.match(/file:\/\/\S+?\/dist\/[\w/-]+\.js/g));
    return [...urls].flatMap((url) => JSON.parse(readFileSync(new URL(`${url}.map`), 'utf8')).sources);
  }

  it('gives the result of eth_call for any single call', () => expectSameAsEthCall(relay, lab, 30));

  it('is off by default: the methods name the setting, and none of the engine is loaded', async () => {
    const plain = await start({ SIMULATION_ENABLED: '', DEBUG_API_ENABLED: 'true', NODE_DEBUG: 'esm' });
    for (const name of ['eth_simulateV1', 'eth_createAccessList', 'debug_traceCall', 'trace_call']) {
      expect(await plain.error(name)).to.eql({
        code: -32601,
        message: `the method ${name} does not exist/is not available: the relay's operator must set SIMULATION_ENABLED=true`,
      });
    }
    await plain.call('eth_estimateGas', lab.call('count'));
    const isEngine = (source) => /src\/(engine|remote-state)\/|@ethereumjs\/evm/.test(source);
    // The log of modules can lag behind the responses. Wait for the mirror's HTTP client, which loads after startup.
    await until(() => plain.output.stderr.includes('undici/lib/dispatcher/pool.js'));
    expect(loadedSources(plain).some((source) => source.endsWith('src/relay.ts'))).to.equal(true);
    expect(loadedSources(plain).filter(isEngine)).to.eql([]);

    await simulateCalls(relay, [lab.call('count')]);
    await until(() => loadedSources(relay).some(isEngine));
  });

  it('estimates a type 4 transaction, with the code that it delegates to', async () => {
    const { privateKey, address } = stranger();
    const signed = new Wallet(privateKey).authorizeSync({ address: lab.address, chainId: 298, nonce: 0 });
    const { r, s, yParity } = signed.signature;
    const authorization = { address: lab.address, chainId: hex(298), nonce: '0x0', yParity: hex(yParity), r, s };
    const call = { ...lab.call('add', 1), to: address, authorizationList: [authorization] };
    const gasLimit = BigInt(await relay.call('eth_estimateGas', call));
    const failing = { ...call, data: lab.call('fail', 0).data };
    expect(await relay.error('eth_estimateGas', failing)).to.include({ code: 3, message: 'execution reverted: no' });
    expect(
      await relay.error('eth_estimateGas', { ...call, authorizationList: [{ ...authorization, r: null }] }),
    ).to.eql({
      code: -32602,
      message: 'invalid authorizationList.0.r: expected a hex string',
    });

    const { status, gasUsed, logs } = await transact({ ...call, type: 4, authorizationList: [signed], gasLimit });
    expect({ status, logs: logs.length }).to.eql({ status: '0x1', logs: 1 });
    expect(Number(gasLimit) / Number(gasUsed)).to.be.within(1, 1.2);
  });

  it('runs eth_call and eth_estimateGas itself if the mirror refuses state overrides', async () => {
    const overrides = { [lab.address]: { stateDiff: { [word(0)]: word(70) } } };
    const body = JSON.stringify({ _status: { messages: [{ message: 'State overrides are not supported.' }] } });
    const cases = [
      ['eth_call', lab.call('add', 1)],
      ['eth_call', lab.call('fail', 0)],
      ['eth_estimateGas', lab.call('add', 1)],
    ];
    for (const [method, call] of cases) {
      const fromMirror = await relay.send(method, call, freshBlock(), overrides);
      mirror.resetRequests();
      mirror.inject({ path: '/contracts/call', status: 400, body });
      expect(await relay.send(method, call, freshBlock(), overrides)).to.eql(fromMirror);
      expect(mirror.requests().join()).to.include('/accounts/');
    }
  });

  it('gives the gas that a transaction with the created access list uses', async () => {
    const call = lab.call('count');
    const { accessList, gasUsed } = await relay.call('eth_createAccessList', call);
    const [[plain], [listed]] = [
      await simulateCalls(relay, [call]),
      await simulateCalls(relay, [{ ...call, accessList }]),
    ];
    expect(gasUsed).to.equal(listed.gasUsed);
    expect(gasUsed - plain.gasUsed).to.equal(2400 + 1900 - 2000);
  });

  it('reads each value of a block only once, and labels its mirror calls by route', async () => {
    const block = freshBlock();
    const calls = [lab.call('count'), lab.onToken('transfer', lab.accounts[1], 1)];
    const first = await simulateCalls(relay, calls, { block });
    mirror.resetRequests();
    expect(await simulateCalls(relay, calls, { block })).to.eql(first);
    expect(mirror.requests().filter((request) => /accounts|contracts\/0|tokens/.test(request))).to.eql([]);
    const labels = (await relay.http('/metrics')).text.match(/(?<=method=")[a-z]+\/[^"]*/g);
    expect(labels).to.include('accounts/{id}/tokens');
    expect(labels.filter((label) => /\d/.test(label))).to.eql([]);
  });

  it('says to try again if a replica of the mirror lacks the block', async () => {
    const block = freshBlock();
    await relay.call('eth_getBalance', lab.address, block);
    mirror.inject({ path: /\/blocks\/\d+$/, status: 404 });
    expect(await relay.error('eth_simulateV1', { blockStateCalls: [{}] }, block)).to.eql({
      code: -32002,
      message: `mirror node unavailable: it lacks block ${Number(block)}`,
    });
  });

  const faults = {
    fails: { status: 500 },
    throttles: { status: 429 },
    'answers with garbage': { fail: 'garbage' },
    "is replaced by a proxy's 404": { status: 404, body: '<html>Not found</html>' },
  };
  for (const [name, fault] of Object.entries(faults)) {
    it(`gives an error, and caches nothing wrong, if the mirror ${name} in the middle`, async () => {
      const block = freshBlock();
      mirror.inject({ ...fault, path: STATE_ROUTE, count: Infinity });
      const error = await relay.error('eth_simulateV1', { blockStateCalls: [{ calls: [lab.call('count')] }] }, block);
      expect(error.code).to.equal(-32002);
      expect(error.message).to.match(/^mirror node unavailable/);
      mirror.clearFaults();
      const [{ returnData }] = await until(() => simulateCalls(relay, [lab.call('count')], { block }));
      expect(returnData).to.equal(word(11));
    });
  }
});
