import { Ajv } from 'ajv';
import { expect } from 'chai';
import { connect } from '../server/websocket-client.js';
import { cleanup } from '../support/cleanup.js';
import { rpcClient } from '../support/rpc-client.js';
import { sign } from '../support/wallet.js';
import { ADMIN_KEY, bearer, withShorthands } from '../traffic/relays.js';
import { probeAbi, startNetwork, word } from './network.js';

/** The published schemas leave room for new members. Closed, they show a member that they lack. */
const closed = (json) =>
  JSON.parse(json, (_, value) => (value?.properties ? { ...value, additionalProperties: false } : value));

describe('the result schemas of /openrpc', () => {
  const own = cleanup();

  it('describe every method, and every member of its answers', async () => {
    const net = own(await startNetwork());
    const relay = own(
      await net.startRelay({
        DEBUG_API_ENABLED: 'true',
        SIMULATION_ENABLED: 'true',
        READ_ONLY: 'false',
        ADMIN_API_KEY: ADMIN_KEY,
      }),
    );
    const { methods, components } = closed((await relay.http('/openrpc')).text);
    expect(methods.filter(({ result }) => Object.keys(result.schema).length === 0).map(({ name }) => name)).to.eql([]);

    const ajv = new Ajv({ strict: false });
    const schemas = Object.fromEntries(methods.map(({ name, result }) => [name, result.schema]));
    ajv.addSchema({ components, schemas }, 'openrpc');
    const unasked = new Set(Object.keys(schemas));
    const through =
      (client) =>
      async (name, ...params) => {
        const result = await client.call(name, ...params);
        const valid = ajv.validate(`openrpc#/schemas/${name}`, result);
        expect(valid, `${name} ${JSON.stringify(params)}: ${JSON.stringify(ajv.errors)}`).to.equal(true);
        unasked.delete(name);
        return result;
      };
    const ask = through(relay);

    const [alice, bob, carol] = net.accounts;
    const { address } = net.probe;
    const filters = [
      await ask('eth_newFilter', { fromBlock: '0x0' }),
      await ask('eth_newBlockFilter'),
      await ask('eth_newPendingTransactionFilter'),
    ];
    const sent = [];
    const number = await net.inOneBlock(async () => {
      sent.push(await net.send(alice, { to: bob.address, type: 0, chainId: 0 }));
      sent.push(await net.invoke('note', [1, 2], { accessList: [{ address, storageKeys: [word(0)] }] }));
      sent.push(await net.invoke('store', [1]), await net.invoke('spawn', [word(1)]), await net.invoke('fail', [0]));
      sent.push(net.chain.transferToken({ from: alice.address, to: bob.address, amount: 1n }));
    });
    const block = await ask('eth_getBlockByNumber', number, false);
    const tracers = [{ tracer: 'callTracer' }, { enableMemory: true, limit: 200 }, { tracer: 'prestateTracer' }];
    for (const [by, id] of [
      ['Number', number],
      ['Hash', block.hash],
      ['Hash', word(1)],
    ]) {
      await ask(`eth_getBlockBy${by}`, id, true);
      await ask('eth_getBlockReceipts', id);
      for (const name of [`eth_getBlockTransactionCountBy${by}`, `eth_getUncleCountByBlock${by}`]) await ask(name, id);
      for (const what of ['Transaction', 'Uncle']) await ask(`eth_get${what}ByBlock${by}AndIndex`, id, '0x0');
      if (id !== word(1)) for (const tracer of tracers) await ask(`debug_traceBlockBy${by}`, id, tracer);
    }
    await ask('debug_traceTransaction', sent[2].hash, { tracer: 'prestateTracer', tracerConfig: { diffMode: true } });
    for (const name of ['eth_getTransactionReceipt', 'debug_getRawTransaction', 'trace_transaction']) {
      for (const hash of [sent[4].hash, word(1)]) await ask(name, hash);
    }
    for (const name of ['debug_getRawHeader', 'debug_getRawBlock', 'debug_getRawReceipts', 'trace_block'])
      await ask(name, number);
    for (const nonce of ['0x1', '0xff']) await ask('eth_getTransactionBySenderAndNonce', alice.address, nonce);
    await ask('trace_filter', { fromBlock: '0x0' });
    await ask('trace_replayBlockTransactions', number, ['trace', 'stateDiff']);
    for (const hash of [sent[4].hash, word(1)]) await ask('trace_replayTransaction', hash, []);
    for (const name of ['eth_getBalance', 'eth_getTransactionCount', 'eth_getCode', 'web3_sha3'])
      await ask(name, address);
    const call = { from: alice.address, to: address, data: probeAbi.encodeFunctionData('stored') };
    for (const name of ['eth_call', 'eth_estimateGas', 'hbar_sponsorship']) await ask(name, call);
    const [noting, failing] = [
      ['note', [1, 2]],
      ['fail', [0]],
    ].map((args) => ({ ...call, data: probeAbi.encodeFunctionData(...args) }));
    await ask('eth_simulateV1', { blockStateCalls: [{ calls: [noting, failing] }], returnFullTransactions: true });
    for (const one of [call, failing]) await ask('eth_createAccessList', one);
    await ask('debug_traceCall', noting, 'latest', { tracer: 'callTracer', tracerConfig: { withLog: true } });
    await ask('trace_call', call, ['trace', 'stateDiff']);
    await ask('eth_getStorageAt', address, '0x0');
    await ask('eth_feeHistory', '0x3', 'latest', [10]);
    await ask('eth_getLogs', { fromBlock: '0x0' });

    await ask('eth_sendRawTransactionSync', sign(carol, { to: bob.address }).raw);
    net.chain.holdBlocks();
    await ask(
      'eth_getTransactionByHash',
      await ask('eth_sendRawTransaction', sign(carol, { to: bob.address, nonce: 1 }).raw),
    );
    await ask('txpool_contentFrom', carol.address);
    for (const id of filters) await ask('eth_getFilterChanges', id);
    for (const name of ['eth_getFilterLogs', 'eth_uninstallFilter']) await ask(name, filters[0]);
    const overSocket = through(own(await connect(relay.url)));
    await overSocket('eth_unsubscribe', await overSocket('eth_subscribe', 'newHeads'));
    const headers = { ...(await withShorthands(relay).newKey()).headers, ...bearer(ADMIN_KEY) };
    const askWithKey = through(own(rpcClient(relay.url, { headers })));
    for (const { name, params } of methods) if (params.every(({ required }) => !required)) await askWithKey(name);
    net.chain.releaseBlocks();
    expect([...unasked]).to.eql([]);
  });
});
