import { once } from 'node:events';
import { createServer } from 'node:http';
import { hex, probeAbi, word } from '../../methods/network.js';
import { WEIBARS_PER_TINYBAR } from '../../support/wallet.js';
import { compare, medianOf, show, verdict } from '../figures.js';

const WARM_UP_SECONDS = 3;
/** At that pace V8 takes longer to see as many requests. */
const EVM_WARM_UP_SECONDS = 15;
const BEHIND_PROXY = { TRUSTED_PROXIES: '127.0.0.1' };

/** The contract ignores a `tail`, but no cache can know that. */
const stored = (net, tail = '') => [
  'eth_call',
  { to: net.probe.address, data: probeAbi.encodeFunctionData('stored') + tail },
  'latest',
];

/** Asks each call once, since a cold answer may take longer than a round, and then warms the compiler up. */
async function loadRow(stage, load, { target, settings } = {}) {
  return stage.withRelay(settings, async (relay) => {
    for (const call of load.calls) await relay.call(...JSON.parse(JSON.stringify(call).replace('<serial>', '00')));
    await stage.load(relay, { ...load, seconds: WARM_UP_SECONDS });
    const figures = await compare(stage, () => stage.load(relay, load), target);
    return `${figures}; ${show(relay.residentMb())} MB`;
  });
}

const repeated = (target, plan) => async (stage) => {
  const { call, expected } = await plan(stage);
  return loadRow(stage, { calls: [call], expected }, { target });
};

/** Against a call service that answers at once, so that the relay is kept as busy as the bare server. */
async function uncachedCall(stage) {
  const answer = JSON.stringify({ result: word(7) });
  const service = createServer((request, response) =>
    request.resume().on('end', () => response.setHeader('Content-Type', 'application/json').end(answer)),
  );
  await once(service.listen(0, '127.0.0.1'), 'listening');
  const settings = { MIRROR_NODE_URL_WEB3: `http://127.0.0.1:${service.address().port}` };
  const load = { calls: [stored(stage.net, '<serial>')], expected: `"result":"${word(7)}"` };
  return loadRow(stage, load, { target: 5, settings }).finally(() => service.close());
}

/** Here the devnet's EVM sets the pace, so a server wakes up for each request and each answer, even a bare proxy. */
const uncachedCallOnEvm = (stage) =>
  stage.withRelay({}, async (relay) => {
    const proxy = await stage.startBareProxy();
    const call = { calls: [stored(stage.net, '<serial>')], expected: `"result":"${word(0)}"` };
    try {
      for (const server of [relay, proxy]) await stage.load(server, { ...call, seconds: EVM_WARM_UP_SECONDS });
      const pairs = [];
      const figures = await compare(stage, async () => {
        const [own, bare] = [await stage.load(relay, call), await stage.load(proxy, call)];
        pairs.push({ proxyUs: bare.cpuUs, ratio: own.cpuUs / bare.cpuUs });
        return own;
      });
      const [ratio, proxyUs] = [medianOf(pairs, 'ratio'), medianOf(pairs, 'proxyUs')];
      return `${figures}; ${show(ratio)} times a bare proxy's ${show(proxyUs)} µs, ${verdict(ratio, 1.5)}`;
    } finally {
      await proxy.close();
    }
  });

/** Wallets poll the head, and read their own balances and tokens. One call in ten is new, and goes to the mirror. */
async function walletMix(stage, connections) {
  const { hashes } = await stage.blockOf(20);
  const calls = stage
    .senders(20)
    .flatMap(({ address }, index) => [
      ['eth_blockNumber'],
      ['eth_getBalance', address, 'latest'],
      ['eth_chainId'],
      stored(stage.net),
      ['eth_blockNumber'],
      ['eth_getTransactionReceipt', hashes[index]],
      ['eth_gasPrice'],
      ['eth_getBlockByNumber', 'latest', false],
      ['net_version'],
      index % 2 === 0 ? stored(stage.net, '<serial>') : ['eth_getTransactionCount', address, 'latest'],
    ]);
  return loadRow(
    stage,
    { calls, expected: '"result"', connections, callers: 1000, seconds: 2 },
    { settings: BEHIND_PROXY },
  );
}

const manyCallers = (stage, callers) =>
  loadRow(stage, { calls: [['eth_chainId']], expected: '"0x12a"', callers }, { settings: BEHIND_PROXY });

/** Measures a server that has only Koa and koa-body, which is the least that the relay's cached read could cost. */
async function koaAlone(stage) {
  const server = await stage.startBareKoa();
  const load = { calls: [['eth_chainId']], expected: '"result":"0x12a"' };
  try {
    await stage.load(server, { ...load, seconds: WARM_UP_SECONDS });
    return await compare(stage, () => stage.load(server, load));
  } finally {
    await server.close();
  }
}

export const readRows = {
  'koa-alone': koaAlone,
  'chain-id': repeated(1.5, () => ({ call: ['eth_chainId'], expected: '"result":"0x12a"' })),
  receipt: repeated(1.5, async ({ net }) => {
    const { hash } = await net.invoke('note', [1, 1]);
    await net.devnet.controls.idle();
    return { call: ['eth_getTransactionReceipt', hash], expected: `"transactionHash":"${hash}"` };
  }),
  'block-number': repeated(1.5, () => ({ call: ['eth_blockNumber'], expected: '"result":"0x' })),
  balance: repeated(1.5, ({ net }) => {
    const { address } = net.accounts[9];
    const balance = hex(net.chain.balanceOf(address) * WEIBARS_PER_TINYBAR);
    return { call: ['eth_getBalance', address, 'latest'], expected: `"result":"${balance}"` };
  }),
  call: repeated(1.5, ({ net }) => ({ call: stored(net), expected: `"result":"${word(0)}"` })),
  block: repeated(4, async (stage) => {
    const { number, hashes } = await stage.blockOf(100);
    return { call: ['eth_getBlockByNumber', number, true], expected: `"hash":"${hashes.at(-1)}"` };
  }),
  'uncached-call': uncachedCall,
  'uncached-call-evm': uncachedCallOnEvm,
  'mix-50': (stage) => walletMix(stage, 50),
  'mix-500': (stage) => walletMix(stage, 500),
  'callers-10000': (stage) => manyCallers(stage, 10_000),
  'callers-100000': (stage) => manyCallers(stage, 100_000),
};
