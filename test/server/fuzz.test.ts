import { expect } from 'chai';
import fc from 'fast-check';
import { probeAbi, startNetwork, word } from '../methods/network.js';
import { cleanup } from '../support/cleanup.js';
import { startRelay } from '../support/relay.js';
import { GAS_PRICE, sign } from '../support/wallet.js';

const SEED = Number(process.env.FUZZ_SEED ?? 1);
const RUNS = Number(process.env.FUZZ_RUNS ?? 40);
const hex = (number) => `0x${number.toString(16)}`;
/** Where Hedera's types end, and Ethereum's go on. */
const EDGES = [
  0n,
  1n,
  21_000n,
  15_000_001n,
  ...[31n, 32n, 53n, 63n, 64n, 256n].flatMap((bits) => [2n ** bits - 1n, 2n ** bits]),
];

/** Not -32603, and not -32002: nothing is down, so that would blame the mirror for a bad parameter. */
const CALLERS_FAULT = [-32602, -32601, -32005, -32003, -32000, 3];

/** Values that the schema takes, by the titles that /openrpc gives its strings. */
function valuesOf(schema, known) {
  const of = (inner) => valuesOf(inner, known);
  if (schema.anyOf) return fc.oneof(...schema.anyOf.map(of));
  if (schema.enum) return fc.constantFrom(...schema.enum);
  if (schema.items) return fc.array(of(schema.items), { maxLength: 3 });
  if (schema.properties) {
    const members = Object.entries(schema.properties).map(([name, inner]) => [
      name,
      // Sparse, since most members exclude others. But few transactions without a recipient get an estimate.
      schema.required?.includes(name)
        ? of(inner)
        : fc.oneof({ weight: name === 'to' ? 1 : 3, arbitrary: fc.constant(undefined) }, of(inner)),
    ]);
    return fc.record(Object.fromEntries(members));
  }
  const matching = schema.pattern ? [fc.stringMatching(new RegExp(schema.pattern))] : [];
  const named = Object.keys(known).filter((word) => schema.title?.includes(word));
  if (named.length > 0)
    return fc.oneof({ weight: 5, arbitrary: fc.constantFrom(...named.flatMap((word) => known[word])) }, ...matching);
  const number = fc.oneof(fc.nat(100), fc.constantFrom(...EDGES.map(Number)));
  const plain = { boolean: fc.boolean(), null: fc.constant(null), integer: number, number, object: fc.constant({}) };
  return matching[0] ?? plain[schema.type] ?? fc.jsonValue({ maxDepth: 1 });
}

/** The value with one part of it, at any depth, replaced or damaged. */
function nearly(value) {
  if (typeof value === 'string') {
    const damaged = [
      value.slice(0, -1),
      `${value}0`,
      value.toUpperCase(),
      value.slice(2),
      `${value}\n`,
      `${value}/../x?y`,
    ];
    return fc.oneof(fc.constantFrom(...damaged), fc.jsonValue({ maxDepth: 1 }));
  }
  const keys = typeof value === 'object' && value !== null ? Object.keys(value) : [];
  if (keys.length === 0) return fc.jsonValue({ maxDepth: 2 });
  return fc
    .constantFrom(...keys)
    .chain((key) => nearly(value[key]).map((part) => Object.assign(structuredClone(value), { [key]: part })));
}

describe(`every method of /openrpc, fed from seed ${SEED}`, function () {
  this.timeout(600_000);
  const own = cleanup(after);
  let net, relay, methods, known;

  before(async () => {
    net = own(await startNetwork());
    const noted = await net.invoke('note', [1, 2]);
    const spawned = await net.invoke('spawn', [word(1)]);
    const failed = await net.send(net.accounts[1], { data: '0xfe' });
    const token = net.chain.transferToken({ from: net.accounts[0].address, to: net.accounts[1].address, amount: 1n });
    relay = own(await startRelay(net.devnet, { DEBUG_API_ENABLED: 'true', USE_ASYNC_TX_PROCESSING: 'true' }));
    ({ methods } = (await relay.http('/openrpc')).json);

    const { hash: blockHash } = await relay.call('eth_getBlockByNumber', noted.block, false);
    const longZero = [0n, 1n, 0x167n, 1001n, 2n ** 38n, 2n ** 63n, 2n ** 64n - 1n, 2n ** 160n - 1n];
    const hashes = [noted.hash, spawned.hash, failed.hash, token.hash, blockHash, word(0), word(2n ** 256n - 1n)];
    known = {
      address: [
        net.probe.address,
        net.accounts[0].address,
        token.tokenAddress,
        ...longZero.map((n) => `0x${word(n).slice(26)}`),
      ],
      '32 bytes': hashes,
      hash: [blockHash, word(0)],
      bytes: ['0x', '', '0xfe', '0x00', probeAbi.encodeFunctionData('stored')],
      quantity: EDGES.map(hex),
      'block number': ['latest', 'earliest', 'pending', noted.block, spawned.block, failed.block, ...EDGES.map(hex)],
      slot: ['0x', '0', word(2n ** 256n - 1n)],
    };
  });

  /** Gives how many of the calls got a result. */
  async function expectWellFormed(method, paramLists) {
    let results = 0;
    for (let from = 0; from < paramLists.length; from += 20) {
      const calls = paramLists.slice(from, from + 20).map((params, id) => ({ jsonrpc: '2.0', id, method, params }));
      const { status, json } = await relay.post(calls);
      expect([status, json.length]).to.eql([200, calls.length]);
      for (const [id, { result, error, ...envelope }] of json.entries()) {
        const what = `${method} ${JSON.stringify(calls[id].params)} gave ${JSON.stringify(error)}`;
        expect([envelope, result === undefined], what).to.eql([{ jsonrpc: '2.0', id }, error !== undefined]);
        if (error) expect(CALLERS_FAULT.includes(error.code) && error.message.length > 0, what).to.equal(true);
        else results++;
      }
    }
    return results;
  }

  const valid = ({ params }) =>
    fc.tuple(...params.map(({ schema }) => valuesOf(schema, known))).map((list) => JSON.parse(JSON.stringify(list)));

  it('answers parameters that fit its schemas, however extreme', async () => {
    const answered = [];
    for (const method of methods.filter(({ params }) => params.length > 0)) {
      const lists = fc.sample(valid(method), { seed: SEED, numRuns: 2 * RUNS });
      if ((await expectWellFormed(method.name, lists)) > 0) answered.push(method.name);
    }
    // The inputs reach past the checks.
    expect(answered).to.include.members([
      'eth_call',
      'eth_estimateGas',
      'eth_getLogs',
      'eth_getStorageAt',
      'debug_traceTransaction',
    ]);
  });

  it('answers parameters with one thing wrong, and arbitrary JSON', async () => {
    for (const method of methods) {
      const lists = fc.oneof(
        { weight: 4, arbitrary: valid(method).chain(nearly) },
        fc.jsonValue(),
        fc.array(fc.jsonValue()),
      );
      await expectWellFormed(
        method.name,
        fc.sample(lists, { seed: SEED, numRuns: method.params.length > 0 ? RUNS : 5 }),
      );
    }
  });

  it('answers well-signed transactions with extreme fields', async () => {
    const sometimes = (usual, ...others) =>
      fc.oneof({ weight: 2, arbitrary: fc.constant(usual) }, fc.constantFrom(...others));
    const amounts = EDGES.slice(0, -1);
    const fields = fc.record({
      type: fc.constantFrom(0, 1, 2),
      to: fc.constantFrom(null, ...known.address),
      nonce: sometimes(0, 128, 2 ** 32, 2 ** 53 - 1),
      gasLimit: sometimes(700_000, ...amounts),
      price: sometimes(GAS_PRICE, ...amounts),
      value: sometimes(0n, 10n ** 10n, ...amounts),
      data: fc.constantFrom(...known.bytes.filter(Boolean)),
    });
    const signed = fc
      .sample(fields, { seed: SEED, numRuns: 2 * RUNS })
      .map((each) => [sign(net.chain.createAccount(), each).raw]);
    expect(await expectWellFormed('eth_sendRawTransaction', signed)).to.be.above(0);
  });

  it('has logged no error', () => expect(relay.logs.filter(({ level }) => level >= 50)).to.eql([]));
});
