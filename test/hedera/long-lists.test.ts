import { gzipSync } from 'node:zlib';
import { expect } from 'chai';
import fc from 'fast-check';
import sinon from 'sinon';
import * as z from 'zod';
import { collect } from '../../src/chain/collect.js';
import { MirrorNodeClient } from '../../src/hedera/mirror-node-client.js';
import { ListSplitter } from '../../src/hedera/mirror/list-splitter.js';
import { MirrorReader } from '../../src/hedera/mirror/mirror-reader.js';
import { MAX_ANSWER_BYTES } from '../../src/hedera/mirror/pool/decode-answer.js';
import { newestOf } from '../../src/hedera/mirror/pool/shown-blocks.js';
import { cleanup } from '../support/cleanup.js';
import { openPool, reply, stubMirror } from './mirror-pool/stub-mirror.js';

describe('ListSplitter', () => {
  it('gives the same items and rest wherever the text is cut', () => {
    const awkward = fc.string({ unit: fc.constantFrom(...'"\\,[]{}: é', 'list', '"list":[') });
    const value = fc.oneof(fc.jsonValue({ maxDepth: 2 }), awkward, fc.record({ list: fc.array(awkward) }));
    const members = fc.dictionary(
      fc.oneof(awkward, fc.constant('"list')).filter((name) => name !== 'list'),
      fc.oneof(value, fc.array(value)),
    );
    const sizes = fc.array(fc.integer({ min: 1, max: 60 }), { minLength: 1 });
    const property = fc.property(
      members,
      fc.array(value),
      members,
      fc.nat(2),
      sizes,
      (...[before, list, after, indent, sizes]) => {
        const text = JSON.stringify({ ...before, list, ...after }, undefined, indent);
        const splitter = new ListSplitter('list');
        const items = [];
        for (let at = 0, part = 0; at < text.length; part++) {
          items.push(...JSON.parse(splitter.add(text.slice(at, (at += sizes[part % sizes.length])))));
        }
        const whole = JSON.parse(text);
        expect(items).to.eql(whole.list);
        expect(JSON.parse(splitter.rest)).to.eql({ ...whole, list: [] });
      },
    );
    fc.assert(property, { seed: 20_261_220, numRuns: 300 });
  });
});

describe('a long page from the mirror', () => {
  const own = cleanup();
  const data = `0x${'ab'.repeat(50_000)}`;
  const results = Array.from({ length: 30 }, (_, index) => {
    return { timestamp: `${index + 1}.0`, result: 'SUCCESS', function_parameters: data, block_number: 70 + index };
  });
  const page = JSON.stringify({ results, links: { next: null } });
  const read = (pool) => collect(new MirrorNodeClient(pool).contractResults({}));

  it('is parsed a few items at a time', async () => {
    const mirror = own(await stubMirror());
    const pool = own(await openPool([mirror.url]));
    mirror.next.push(reply(200, { 'content-encoding': 'gzip' }, gzipSync(page)));
    const parse = sinon.spy(JSON, 'parse');
    const found = await read(pool).finally(() => parse.restore());
    expect(found.map((result) => [result.block_number, result.function_parameters === data])).to.eql(
      results.map((result) => [BigInt(result.block_number), true]),
    );
    expect(Math.max(...parse.args.map(([text]) => text.length))).to.be.below(page.length / 5);
  });

  it('is asked for again if it is cut short, or has an item amiss', async () => {
    const mirror = own(await stubMirror());
    const pool = own(await openPool([mirror.url]));
    const faulty = [page.slice(0, -200_000), page.replace('"25.0"', 'null')];
    mirror.next.push(...[...faulty, page].map((text) => reply(200, {}, text)));
    expect(await read(pool)).to.have.length(results.length);
  });

  it('names its newest block wherever it is cut', async () => {
    const text = '{"block_number":12345},{"block_number":99}';
    const list = { member: 'results', item: z.object({ block_number: z.int() }), blockOf: (item) => item.block_number };
    for (let cut = 0; cut < text.length; cut++) {
      const seen = { named: -1 };
      const halves = [`{"results":[${text.slice(0, cut)}`, `${text.slice(cut)}],"links":{"next":null}}`];
      const request = async (_, read, blocksIn) => {
        const value = await read({ status: 200, body: '', parts: halves });
        seen.named = newestOf(blocksIn(value));
        return value;
      };
      const items = await collect(new MirrorReader({ request }).pages({ route: 'contracts/results' }, list));
      const parts = items.map((item, index) => `${index > 0 ? ',' : ''}${JSON.stringify(item)}`);
      expect([parts.join(''), seen.named]).to.eql([text, 12_345]);
    }
  });
});

describe('a long opcode trace from the mirror', () => {
  const own = cleanup();
  const GZIP = { 'content-encoding': 'gzip' };
  const step = (pc) => ({ pc, op: 'JUMP', gas: 9, gas_cost: 8, depth: 0, reason: '€'.repeat(20) });
  const steps = Array.from({ length: 20_000 }, (_, pc) => step(pc));
  const answer = JSON.stringify({ failed: true, opcodes: steps, return_value: '0x01' });
  let mirror, client, taken;

  beforeEach(async () => {
    mirror = own(await stubMirror());
    client = new MirrorNodeClient(own(await openPool([mirror.url])));
    taken = [];
  });
  const replay = () => client.opcodes('0x1', {}, (some) => taken.push(some));
  const failure = () => replay().then(expect.fail, ({ code, message }) => [code, message]);

  for (const [form, headers, encode] of [
    ['plain', {}, String],
    ['compressed', GZIP, gzipSync],
  ]) {
    it(`is read a few steps at a time, ${form}, with turns for other work between`, async () => {
      mirror.next.push(reply(200, headers, encode(answer)));
      const countsSeen = new Set();
      let watching = setImmediate(function watch() {
        countsSeen.add(taken.length);
        watching = setImmediate(watch);
      });
      expect(await replay().finally(() => clearImmediate(watching))).to.eql({ failed: true, return_value: '0x01' });
      expect(taken.flat()).to.eql(steps);
      expect(Math.max(...taken.map(({ length }) => length))).to.be.below(2000);
      expect(countsSeen.size).to.be.at.least(taken.length - 2);
    });
  }

  it('takes no more turns for arriving in tiny chunks', async () => {
    mirror.next.push((response) => {
      for (let at = 0; at < answer.length; at += 1000) response.write(answer.slice(at, at + 1000));
      response.end();
    });
    await replay();
    expect([taken.flat().length, taken.length < 30]).to.eql([steps.length, true]);
  });

  it('keeps a cost that no double holds', async () => {
    mirror.next.push(reply(200, {}, answer.replace('"gas_cost":8', '"gas_cost":9223372036854775807')));
    await replay();
    expect(taken.flat()[0].gas_cost).to.equal(2n ** 63n - 1n);
  });

  it('is asked for again after a short page from a proxy', async () => {
    mirror.next.push(reply(200, {}, '<html>'), reply(200, {}, answer));
    await replay();
    expect(taken.flat()).to.have.length(steps.length);
  });

  for (const [name, fault, reason] of [
    ['is cut short', () => reply(200, {}, answer.slice(0, -1000)), 'could not be read'],
    ['has a step amiss', () => reply(200, {}, answer.replace('"pc":15000', '"pc":null')), 'could not be read'],
    ['has no steps', () => reply(200, {}, answer.replace('"opcodes"', '"other"')), 'could not be read'],
    ['is broken gzip', () => reply(200, GZIP, gzipSync(answer).subarray(0, -100)), 'could not be decompressed'],
    [
      'inflates past the limit',
      () => reply(200, GZIP, gzipSync(' '.repeat(MAX_ANSWER_BYTES + 1))),
      'is larger than 32 MiB',
    ],
  ]) {
    it(`fails if it ${name}`, async () => {
      mirror.next.push(fault());
      expect(await failure()).to.eql([-32002, `mirror node unavailable: its answer ${reason}`]);
    });
  }
});
