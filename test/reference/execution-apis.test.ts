import { readFileSync, readdirSync } from 'node:fs';
import { Ajv } from 'ajv';
import { expect } from 'chai';
import { parse } from 'yaml';
import { NOTE, Probe, hex, probeAbi, startNetwork, word } from '../methods/network.js';
import { cleanup } from '../support/cleanup.js';
import { GAS_PRICE, sign } from '../support/wallet.js';

const FOLDER = new URL('../../../shared/reference/execution-apis/', import.meta.url);
const read = (folder) =>
  readdirSync(new URL(`${folder}/`, FOLDER)).map((file) =>
    parse(readFileSync(new URL(`${folder}/${file}`, FOLDER), 'utf8')),
  );

const schemas = Object.assign({}, ...read('schemas'));
const specified = new Map(
  ['eth', 'debug', 'txpool']
    .flatMap(read)
    .flat()
    .map((method) => [method.name, method]),
);

const NO_KEYS = 'The relay holds no keys of its users.';
const NO_TRIE = 'Hedera has no state trie.';
const NO_ACCESS_LISTS = 'Hedera has no block access lists.';

/** The methods of the specification that get -32601, and why. */
const NOT_SERVED = {
  eth_sign: NO_KEYS,
  eth_signTransaction: NO_KEYS,
  eth_sendTransaction: NO_KEYS,
  eth_fillTransaction: 'It prepares a transaction for eth_sign, and wallets fill their own.',
  eth_coinbase: 'Hedera has no miner.',
  eth_blobBaseFee: 'Hedera has no blobs.',
  eth_config: 'Hedera publishes no fork schedule.',
  eth_capabilities: 'The mirror does not tell how much history it keeps of each kind.',
  eth_getProof: NO_TRIE,
  eth_getStorageValues: 'A batch of eth_getStorageAt does the same, and is counted by the request limits.',
  eth_getBlockAccessList: NO_ACCESS_LISTS,
  debug_getRawBlockAccessList: NO_ACCESS_LISTS,
};

/** The results that do not validate, and why they stand. */
const DEVIATIONS = [
  {
    reason: 'The receipt of a failed transaction has revertReason, which programs written for Hedera read',
    covers: (name, result) => /^eth_get.*Receipts?$/.test(name) && [result].flat().some((one) => one?.revertReason),
  },
  {
    reason: 'A pending transaction has null block fields, as in geth. The schema knows only executed ones.',
    covers: (method, result) => method === 'eth_getTransactionByHash' && result?.blockHash === null,
  },
  {
    reason: "The schema's oneOf refuses an empty list, which matches both of its branches.",
    covers: (method, result) => /^eth_get(Logs|FilterChanges|FilterLogs)$/.test(method) && result.length === 0,
  },
];

describe('the Ethereum JSON-RPC specification', () => {
  const own = cleanup(after);
  const ajv = new Ajv({ strict: false });
  const answers = [];
  let served;

  before(async () => {
    const net = own(await startNetwork());
    const relay = own(
      await net.startRelay({ DEBUG_API_ENABLED: 'true', SIMULATION_ENABLED: 'true', READ_ONLY: 'false' }),
    );
    served = (await relay.http('/openrpc')).json.methods.map(({ name }) => name);
    const ask = async (method, ...params) => {
      const result = await relay.call(method, ...params);
      answers.push({ method, params, result });
      return result;
    };

    const [alice, bob, carol] = net.accounts;
    const { address } = net.probe;
    const filters = [
      await ask('eth_newFilter', { fromBlock: '0x0' }),
      await ask('eth_newBlockFilter'),
      await ask('eth_newPendingTransactionFilter'),
    ];
    const accessList = [{ address, storageKeys: [word(0)] }];
    const sent = [];
    const number = await net.inOneBlock(async () => {
      sent.push(await net.send(alice, { to: bob.address, type: 0, value: 10n ** 18n }));
      sent.push(await net.send(alice, { to: bob.address, type: 0, chainId: 0 }));
      sent.push(await net.invoke('note', [1, 2], { type: 1, accessList }));
      sent.push(await net.invoke('store', [1], { accessList }));
      sent.push(await net.invoke('spawn', [word(1)]), await net.invoke('fail', [0]), await net.deploy());
      sent.push(net.chain.transferToken({ from: alice.address, to: bob.address, amount: 1n }));
    });

    for (const block of [number, 'earliest', '0xffffff']) {
      const hash = (await ask('eth_getBlockByNumber', block, false))?.hash ?? word(1);
      await ask('eth_getBlockReceipts', block);
      for (const [by, name] of [
        ['Number', block],
        ['Hash', hash],
      ]) {
        await ask(`eth_getBlockBy${by}`, name, true);
        await ask(`eth_getBlockTransactionCountBy${by}`, name);
        await ask(`eth_getTransactionByBlock${by}AndIndex`, name, '0x0');
        if (block !== number) continue;
        for (const config of [{ enableMemory: true, limit: 300 }, { tracer: 'callTracer' }])
          await ask(`debug_traceBlockBy${by}`, name, config);
      }
    }
    for (const { hash } of [...sent, { hash: word(1) }]) {
      for (const method of ['eth_getTransactionByHash', 'eth_getTransactionReceipt', 'debug_getRawTransaction'])
        await ask(method, hash);
    }
    for (const { hash } of sent) await ask('debug_traceTransaction', hash);
    for (const method of ['debug_getRawHeader', 'debug_getRawBlock', 'debug_getRawReceipts']) await ask(method, number);
    for (const topics of [[], [NOTE], [word(1)]]) await ask('eth_getLogs', { fromBlock: '0x0', topics });

    const call = { from: alice.address, to: address, data: probeAbi.encodeFunctionData('stored') };
    for (const block of ['latest', 'pending', number]) {
      for (const method of ['eth_getBalance', 'eth_getTransactionCount', 'eth_getCode'])
        await ask(method, address, block);
      await ask('eth_getStorageAt', address, '0x0', block);
      await ask('eth_call', call, block);
      await ask('eth_estimateGas', call, block);
      await ask('eth_feeHistory', hex(3), block, [10, 90]);
      await ask('eth_createAccessList', call, block);
    }

    const calling = (name, ...args) => ({ ...call, data: probeAbi.encodeFunctionData(name, args), gas: hex(200_000) });
    await ask('eth_createAccessList', calling('fail', 0));
    const calls = [
      calling('note', 1, 2),
      calling('fail', 0),
      calling('fail', 4),
      { ...calling('store', 1), value: hex(10n ** 18n), accessList },
      { from: alice.address, data: Probe.bytecode },
    ];
    const prices = { maxFeePerGas: hex(GAS_PRICE), gasPrice: hex(GAS_PRICE) };
    for (const [name, price] of Object.entries(prices)) {
      const blockOverrides = { number: hex(BigInt(number) + 3n), feeRecipient: bob.address };
      const blockStateCalls = [{ blockOverrides, calls: calls.map((one) => ({ ...one, [name]: price })) }];
      for (const flag of ['validation', 'traceTransfers', 'returnFullTransactions'])
        await ask('eth_simulateV1', { blockStateCalls, [flag]: true }, number);
    }

    net.chain.holdBlocks();
    for (const nonce of [0, 1])
      await ask(
        'eth_getTransactionByHash',
        await ask('eth_sendRawTransaction', sign(carol, { to: bob.address, nonce }).raw),
      );
    await ask('txpool_contentFrom', carol.address);
    await ask('eth_getFilterLogs', filters[0]);
    for (const id of [...filters, ...filters]) await ask('eth_getFilterChanges', id);
    await ask('eth_uninstallFilter', filters[0]);
    for (const { name, params } of specified.values()) {
      if (served.includes(name) && params.length === 0) await ask(name);
    }
    net.chain.releaseBlocks();
  });

  it('is served, but for the listed methods', () => {
    expect([...specified.keys()].filter((name) => !served.includes(name))).to.have.members(Object.keys(NOT_SERVED));
  });

  for (const [name, { result }] of specified) {
    if (name in NOT_SERVED) continue;
    it(`describes the results of ${name}`, () => {
      const validate = ajv.compile({ ...result.schema, components: { schemas } });
      const own = answers.filter(({ method }) => method === name);
      expect(own).not.to.have.length(0);
      for (const { params, result } of own) {
        const valid = validate(result);
        const deviation = DEVIATIONS.find(({ covers }) => covers(name, result));
        // A deviation that has become valid must leave the list.
        expect(
          valid,
          `${JSON.stringify(params)}: ${deviation?.reason ?? ajv.errorsText(validate.errors).slice(0, 1500)}`,
        ).to.equal(!deviation);
      }
    });
  }
});
