import { RLP } from '@ethereumjs/rlp';
import { expect } from 'chai';
import { JsonRpcProvider, Transaction, Wallet, getBytes, hexlify, keccak256 } from 'ethers';
import fc from 'fast-check';
import { formatBlock } from 'viem';
import { connect } from '../server/websocket-client.js';
import { until } from '../support/until.js';
import { GAS_PRICE, sign } from '../support/wallet.js';
import { useAlteringMirror } from './altering-mirror.js';
import { expectConsistent } from './expect-consistent.js';
import { useNetwork, word } from './network.js';

const LONG_KEY = `0x01${word(7).slice(2)}`;

const hexOf = (minLength, maxLength) => fc.uint8Array({ minLength, maxLength }).map(hexlify);
const absent = fc.constantFrom(null, undefined);
const anyHex = fc.oneof(absent, fc.constantFrom('0x', '', '0x0', '0xABC'), hexOf(0, 40), hexOf(20, 20), hexOf(32, 33));
const int64 = fc.oneof(absent, fc.integer({ min: -1, max: 40 }), fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n));
const list = (item) => fc.oneof(absent, fc.array(item, { maxLength: 3 }));
const entity = fc.constantFrom(null, '0.0.0', '0.0.359', '0.0.274877906943');

/** What a sender can sign, and what the mirror's schema or one of its versions allows, for each field of a result. */
const ODD_RESULT = {
  access_list: fc.oneof(anyHex, list(fc.record({ address: anyHex, storage_keys: list(anyHex) }))),
  authorization_list: list(
    fc.record({
      chain_id: anyHex,
      address: anyHex,
      nonce: int64,
      y_parity: fc.constantFrom(0, 1, '0x0', '0x1', null),
      r: anyHex,
      s: anyHex,
    }),
  ),
  amount: fc.oneof(int64, fc.bigInt(0n, 2n ** 300n)),
  bloom: fc.constantFrom(null, '0x', '0x0505'),
  created_contract_ids: list(entity),
  contract_id: entity,
  error_message: fc.oneof(anyHex, fc.string({ unit: 'binary' })),
  // A transaction that ran had its account's nonce, and the network's chain id or none.
  chain_id: fc.constantFrom(null, '0x', '0x0', '0x012a'),
  v: fc.oneof(absent, fc.integer({ min: -128, max: 700 })),
  nonce: fc.oneof(absent, fc.maxSafeInteger()),
  type: fc.constantFrom(null, 0, 1, 2, 3, 4, 127, -1),
  gas_limit: int64,
  ...Object.fromEntries(
    ['address', 'to', 'call_result', 'function_parameters', 'r', 's']
      .concat('gas_price', 'max_fee_per_gas', 'max_priority_fee_per_gas')
      .map((name) => [name, anyHex]),
  ),
};
const ODD_LOG = { address: anyHex, contract_id: entity, data: anyHex, topics: list(anyHex), block_hash: anyHex };
const ODD_HEADER = { size: int64, hapi_version: fc.oneof(absent, fc.string()), count: absent, gas_used: absent };
const some = (fields) => fc.record(fields, { requiredKeys: [], noNullPrototype: true });

const SIZES = { from: 20, to: 20, address: 20, contractAddress: 20, hash: 32, topics: 32, storageKeys: 32 };
const DATA = ['input', 'data', 'revertReason', 'logsBloom', 'blockHash', 'transactionHash'];

/** Checks every member of a transaction or a receipt for the form that strict clients demand. */
function expectWellFormed(value, name) {
  if (Array.isArray(value)) value.forEach((item) => expectWellFormed(item, name));
  else if (typeof value === 'object') Object.entries(value ?? {}).forEach(([key, item]) => expectWellFormed(item, key));
  else if (name in SIZES) expect(value, name).to.match(new RegExp(`^0x[0-9a-f]{${2 * SIZES[name]}}$`));
  else if (DATA.includes(name)) expect(value, name).to.match(/^0x([0-9a-f]{2})*$/);
  else if (name !== 'removed') expect(value, name).to.match(/^0x(0|[1-9a-f][0-9a-f]{0,63})$/);
}

describe('odd records', () => {
  const net = useNetwork();
  const altered = useAlteringMirror(net, { DEBUG_API_ENABLED: 'true' });
  const alterResult = ({ hash }, fields) =>
    altered.mirror.alterResults((result) => result.hash === hash && Object.assign(result, fields));

  it('serves a block with a storage key of 33 bytes, and newHeads goes on', async () => {
    const [alice, bob] = net.accounts;
    const client = net.own(await connect(altered.relay.url));
    const id = await client.subscribe('newHeads');
    // No library signs this, so the devnet runs a stand-in, whose record is then given the odd transaction's fields.
    const nonce = Number(net.chain.nonceOf(alice.address));
    const body = [298, nonce, GAS_PRICE, 50_000, bob.address, 0, '0x', [[bob.address, [LONG_KEY]]]];
    const typed = (items) => Buffer.concat([Buffer.of(1), RLP.encode(items)]);
    const { yParity, r, s } = new Wallet(alice.privateKey).signingKey.sign(keccak256(typed(body)));
    const raw = hexlify(typed([...body, yParity, BigInt(r), BigInt(s)]));
    const standIn = sign(alice, { type: 1, to: bob.address, nonce, gasLimit: 50_000 });
    const access_list = [{ address: bob.address, storage_keys: [LONG_KEY] }];
    alterResult(standIn, { hash: keccak256(raw), access_list, v: yParity, r, s });
    const { blockNumber } = await net.chain.submitEthereum(standIn.raw);

    const later = net.chain.cutBlock();
    await until(() => client.events(id).some(({ number }) => Number(number) === later));
    expect(client.events(id).map(({ number }) => Number(number))).to.include(blockNumber);
    const provider = new JsonRpcProvider(altered.relay.url);
    net.own({ close: () => provider.destroy() });
    const [transaction] = (await provider.getBlock(blockNumber, true)).prefetchedTransactions;
    expect([transaction.from.toLowerCase(), transaction.accessList[0].storageKeys]).to.eql([alice.address, [word(7)]]);
    expect(await altered.relay.call('debug_getRawTransaction', keccak256(raw))).to.equal(raw);
  });

  for (const count of [0, 1, 2]) {
    it(`reads an access list of ${count} entries in hex, with or without the header of its list`, async () => {
      const accessList = net.accounts.slice(0, count).map(({ address }) => ({ address, storageKeys: [word(0)] }));
      const { hash, raw } = await net.send(net.accounts[0], { to: net.accounts[1].address, accessList });
      const older = await net.devnet.controls.addMirror({ older: true });
      const relay = net.own(await net.startRelay({ MIRROR_NODE_URL: older.url, DEBUG_API_ENABLED: 'true' }));
      expect(await relay.call('debug_getRawTransaction', hash)).to.equal(raw);

      alterResult({ hash }, { access_list: hexlify(RLP.encode(accessList.map(Object.values))) });
      expect(await altered.relay.call('debug_getRawTransaction', hash)).to.equal(raw);
    });
  }

  it("reads an authorization whose y_parity is a number, so that the transaction's bytes have its hash", async () => {
    const [alice, bob] = net.accounts;
    const sent = await net.send(alice, { to: bob.address });
    const authorization = new Wallet(bob.privateKey).authorizeSync({
      address: net.probe.address,
      nonce: 3,
      chainId: 298,
    });
    const fields = { type: 4, to: bob.address, nonce: sent.nonce, gasLimit: 1_000_000 };
    const { raw, hash } = sign(alice, { ...fields, authorizationList: [authorization] });
    const [outer, inner] = [Transaction.from(raw).signature, authorization.signature];
    const item = { chain_id: '0x12a', address: net.probe.address, nonce: 3, r: inner.r, s: inner.s };
    const authorization_list = [{ ...item, y_parity: inner.yParity }];
    alterResult(sent, {
      hash,
      type: 4,
      access_list: '0x',
      authorization_list,
      v: outer.yParity,
      r: outer.r,
      s: outer.s,
    });

    const { transactions } = await altered.relay.call('eth_getBlockByNumber', sent.block, true);
    expect(transactions[0]).to.include({ hash, type: '0x4', from: alice.address });
    expect(keccak256(await altered.relay.call('debug_getRawTransaction', hash))).to.equal(hash);
  });

  it('keeps apart two transactions whose hashes the mirror could not work out', async () => {
    const block = await net.inOneBlock(async () => {
      for (const count of [1, 2]) await net.invoke('note', [1, count]);
    });
    altered.mirror.alter = ({ json }) => {
      for (const row of json.results ?? []) row.hash = '0x';
      for (const row of json.logs ?? []) row.transaction_hash = '0x';
    };
    const { receipts } = await expectConsistent(altered.relay, block);
    expect(receipts.map(({ logs }) => logs.length)).to.deep.equal([1, 2]);
  });

  it('serves a new block at once whose only result is partial', async () => {
    const sent = await net.invoke('fail', [0]);
    alterResult(sent, { gas_used: null, call_result: null, error_message: null });
    expect(await altered.relay.call('eth_getTransactionReceipt', sent.hash)).to.include({
      status: '0x0',
      revertReason: hexlify(Buffer.from('CONTRACT_REVERT_EXECUTED')),
    });
  });

  it('gives null for a hash that leads to a failed child record', async () => {
    const { hash } = await net.invoke('fail', [0]);
    const child = { hash: word(0xc41d), result: 'INVALID_TOKEN_ID', r: null, s: null, v: null, nonce: null };
    for (const gas_used of [0, 5000]) {
      const parent = await (await fetch(`${net.mirror.url}/api/v1/contracts/results/${hash}`)).json();
      const json = { ...parent, ...child, gas_used };
      altered.mirror.alter = ({ path }) => (path.includes(`results/${child.hash}`) ? { status: 200, json } : undefined);
      expect(await altered.relay.call('eth_getTransactionReceipt', child.hash)).to.equal(null);
      expect(await altered.relay.call('eth_getTransactionByHash', child.hash)).to.equal(null);
    }
  });

  it('serves generated ones in a form that clients read, and leaves their neighbours as they are', async function () {
    this.timeout(0);
    const accessList = [{ address: net.probe.address, storageKeys: [word(1)] }];
    const play = [
      () => net.invoke('note', [1, 2], { accessList }),
      () => net.invoke('fail', [0], { type: 0 }),
      () => net.send(net.accounts[0], { data: '0x60006000a0' }),
    ];
    const provider = new JsonRpcProvider(altered.relay.url, 298, {
      staticNetwork: true,
      batchMaxCount: 1,
      batchStallTime: 0,
    });
    net.own({ close: () => provider.destroy() });

    async function check(kind, result, log, header) {
      let odd;
      const block = await net.inOneBlock(async () => {
        await net.invoke('note', [2, 1]);
        odd = await play[kind]();
        await net.invoke('note', [3, 1]);
      });
      altered.mirror.alter = ({ path, json }) => {
        if (path.startsWith('blocks/')) Object.assign(json, header);
        for (const row of json.results ?? [json]) if (row.hash === odd.hash) Object.assign(row, result);
        for (const row of json.logs ?? []) if (row.transaction_hash === odd.hash) Object.assign(row, log);
      };

      const [shown, truth] = await Promise.all([altered.relay, net.relay].map((one) => expectConsistent(one, block)));
      expectWellFormed([shown.block.transactions, shown.receipts]);
      expect(shown.receipts[1]).to.deep.include({
        transactionHash: odd.hash,
        from: net.accounts[0].address,
        status: truth.receipts[1].status,
      });
      expect(shown.logs).to.have.length(truth.logs.length);
      for (const at of [0, 2]) {
        expect(shown.block.transactions[at]).to.deep.equal(truth.block.transactions[at]);
        expect(shown.receipts[at]).to.deep.equal(truth.receipts[at]);
      }
      expect((await provider.getBlock(block, true)).prefetchedTransactions).to.have.length(3);
      expect(formatBlock(shown.block).transactions).to.have.length(3);
      expect(RLP.decode(getBytes(await altered.relay.call('debug_getRawBlock', block)))[1]).to.have.length(3);
    }
    const [seed, numRuns] = [Number(process.env.SEED ?? 296), Number(process.env.RUNS ?? 25)];
    const property = fc.asyncProperty(fc.nat(2), some(ODD_RESULT), some(ODD_LOG), some(ODD_HEADER), check);
    await fc.assert(property, { seed, numRuns, endOnFailure: process.env.RUNS === undefined });
  });
});
