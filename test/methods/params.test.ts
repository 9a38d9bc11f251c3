import { Ajv } from 'ajv';
import { expect } from 'chai';
import { keccak256 } from 'ethers';
import fc from 'fast-check';
import { openRpcDocument } from '../../src/methods/openrpc/openrpc.js';
import { declaredMethods } from './declared.js';
import { useNetwork, word } from './network.js';

const A = `0x${'ab'.repeat(20)}`;

describe('parameters', () => {
  const net = useNetwork({ settings: { DEBUG_API_ENABLED: 'true', SIMULATION_ENABLED: 'true' } });

  it('may be absent, null or [null] where a method has none', async () => {
    for (const params of [undefined, null, [null], []]) {
      expect((await net.relay.post({ jsonrpc: '2.0', id: 1, method: 'eth_chainId', params })).json.result).to.equal(
        '0x12a',
      );
    }
  });

  it('are refused by name, in the words of geth', async () => {
    const refusals = [
      [['eth_getBalance'], 'missing value for required argument 0 (address)'],
      [['eth_getBalance', A.slice(2)], 'invalid argument 0 (address): hex string without 0x prefix'],
      [['eth_getBalance', '0xabcd'], 'invalid argument 0 (address): hex string has length 4, want 40'],
      [['eth_getBalance', A, '0x01'], 'invalid argument 1 (block): hex number with leading zero digits'],
      [['eth_getBalance', A, '0x'], 'invalid argument 1 (block): hex string "0x"'],
      [['eth_getBalance', A, 1], 'invalid argument 1 (block): expected a hex string'],
      [['eth_getBalance', A, { blockNumber: '0xz' }], 'invalid argument 1 (block): invalid hex string'],
      [
        ['eth_getBalance', A, { blockNumber: '0x1', blockHash: word(1) }],
        'invalid argument 1 (block): specify either blockHash or blockNumber, and not both',
      ],
      [
        ['eth_getBlockByNumber', '0x8000000000000000', false],
        'invalid argument 0 (block): block number larger than int64',
      ],
      [['eth_getBlockByNumber', 'latest', 'true'], 'invalid argument 1 (full): expected true or false'],
      [['eth_call', { data: '0x123' }], 'invalid argument 0 (transaction.data): hex string of odd length'],
      [['eth_call', { gas: `0x1${'0'.repeat(16)}` }], 'invalid argument 0 (transaction.gas): hex number > 64 bits'],
      [
        ['eth_getStorageAt', A, `${word(1)}00`],
        'invalid argument 1 (slot): storage key must be hex of at most 32 bytes',
      ],
      [['eth_getLogs', { topics: ['0x01'] }], 'invalid argument 0 (filter.topics.0): hex string has length 2, want 64'],
      [['eth_getLogs', { topics: Array(5).fill(null) }], 'invalid argument 0 (filter.topics): exceed max topics (4)'],
      [
        ['eth_getLogs', { address: Array(1001).fill(A) }],
        'invalid argument 0 (filter.address): exceed max addresses or topics per search position (1000)',
      ],
    ];
    const errors = await Promise.all(refusals.map(([call]) => net.relay.error(...call)));
    expect(errors).to.deep.equal(refusals.map(([, message]) => ({ code: -32602, message })));
  });

  it('never lead to an internal error, whatever their JSON', async () => {
    const { address, hash, block } = net.probe;
    const hexOf = (length) => fc.stringMatching(new RegExp(`^0x[0-9a-fA-F]{${length}}$`));
    const plausible = fc.oneof(
      fc.constantFrom(
        address,
        hash,
        block,
        'latest',
        'earliest',
        'pending',
        '0x0',
        '0x',
        '',
        true,
        false,
        null,
        5,
        'callTracer',
        'prestateTracer',
      ),
      ...[1, 16, 40, 64].map(hexOf),
    );
    const members =
      'from to data input gas value blockHash blockNumber fromBlock toBlock address topics tracer limit __proto__'.split(
        ' ',
      );
    const value = fc.oneof(
      { weight: 6, arbitrary: plausible },
      {
        weight: 3,
        arbitrary: fc.dictionary(
          fc.constantFrom(...members),
          fc.oneof(plausible, fc.array(plausible, { maxLength: 2 })),
          { maxKeys: 2 },
        ),
      },
      { weight: 1, arbitrary: fc.jsonValue() },
    );
    let results = 0;
    for (const [seed, { name, params }] of declaredMethods().entries()) {
      const lists = fc.sample(fc.array(value, { maxLength: Object.keys(params).length + 1 }), { seed, numRuns: 100 });
      const { json } = await net.relay.post(lists.map((params, id) => ({ jsonrpc: '2.0', id, method: name, params })));
      expect(json).to.have.length(100);
      for (const { id, error } of json) {
        if (error)
          expect(error.code, `${name} ${JSON.stringify(lists[id])}: ${error.message}`).to.be.oneOf([-32602, -32000, 3]);
        else results++;
      }
    }
    expect(results).to.be.above(1000);
  });

  it('are described in the OpenRPC document by schemas that take the same values', () => {
    const { methods } = JSON.parse(JSON.stringify(openRpcDocument(declaredMethods())));
    const ajv = new Ajv();
    const checks = Object.fromEntries(
      methods.map(({ name, params }) => [name, params.map(({ schema }) => ajv.compile(schema))]),
    );
    const { params } = methods.find(({ name }) => name === 'eth_getBalance');
    expect(params.map(({ name, required }) => [name, required])).to.deep.equal([
      ['address', true],
      ['block', false],
    ]);
    expect([A, '0xab'].map((value) => checks.eth_getBalance[0](value))).to.deep.equal([true, false]);
    expect(
      ['safe', word(1), { blockNumber: '0x1' }, '0x01'].map((value) => checks.eth_getBalance[1](value)),
    ).to.deep.equal([true, true, true, false]);
    expect(
      [{}, { address: [A], topics: [null, [word(1)]] }, { topics: ['0x1'] }].map((value) =>
        checks.eth_getLogs[0](value),
      ),
    ).to.deep.equal([true, true, false]);
  });

  it('do not matter to the constant answers', async () => {
    const answers = {
      eth_accounts: [],
      eth_syncing: false,
      eth_mining: false,
      net_version: '298',
      net_listening: true,
      eth_maxPriorityFeePerGas: '0x0',
    };
    for (const [method, answer] of Object.entries(answers)) expect(await net.relay.call(method)).to.deep.equal(answer);
    expect(await net.relay.call('eth_getUncleByBlockNumberAndIndex', 'latest', '0x0')).to.equal(null);
    expect(await net.relay.call('web3_sha3', '0x68')).to.equal(keccak256('0x68'));
    expect(await net.relay.call('web3_clientVersion')).to.match(/^hbar-relay\/\d/);
    for (const method of ['eth_getProof', 'eth_sign', 'eth_coinbase'])
      expect((await net.relay.error(method)).code).to.equal(-32601);
  });
});
