import { expect } from 'chai';
import fc from 'fast-check';
import { duration, formatDuration, readDuration } from '../../src/config/values/duration.js';
import * as formats from '../../src/config/values/formats.js';
import { formatIpRange, parseIp, parseIpRange, rangeContains } from '../../src/config/values/ip.js';
import { parseRedisUrl } from '../../src/config/values/redis-url.js';
import { formatHbar } from '../../src/hedera/units.js';

/** `good` pairs texts with their values. */
function reads(name, read, good, bad) {
  it(`${name} reads what is plain`, () => {
    for (const [text, value] of good) expect(read(text), text).to.deep.equal(value);
  });
  it(`${name} refuses the rest`, () => {
    for (const text of bad) expect(read(text), text).to.equal(undefined);
  });
}

describe('formats', () => {
  const by = (format) => (text) => format.safeParse(text).data;
  const address = 'aB'.repeat(20);

  reads(
    'flag',
    by(formats.flag),
    [
      ['true', true],
      ['FALSE', false],
    ],
    ['1', 'yes', 'off', 'true.', 'constructor'],
  );
  reads(
    'oneOf',
    by(formats.oneOf('DER', 'lru')),
    [
      ['der', 'DER'],
      ['LRU', 'lru'],
    ],
    ['de', 'lru,der'],
  );
  reads(
    'integer',
    by(formats.integer(1)),
    [
      ['1', 1],
      ['010', 10],
      ['60_000', 60_000],
      ['2147483647', 2 ** 31 - 1],
      ['1.0', 1],
      ['1e6', 1_000_000],
      ['2.50E+1', 25],
    ],
    [
      '0',
      '-1',
      '2147483648',
      '1.5',
      '1.000',
      '1,000',
      '1 000',
      '1.25e1',
      '1e-1',
      '1e99',
      '0x10',
      '10s',
      '1__0',
      '_1',
      '1_',
      '１',
    ],
  );
  reads(
    'tinybars',
    by(formats.tinybars),
    [
      ['0', 0n],
      ['9007199254740993', 2n ** 53n + 1n],
      ['5_000_000_000_000_000_000', 5n * 10n ** 18n],
      ['9.007199254740993e15', 2n ** 53n + 1n],
      ['250 HBAR', 25_000_000_000n],
      ['0.5hbar', 50_000_000n],
      ['1.125 ℏ', 112_500_000n],
      ['250 tinybars', 250n],
    ],
    [
      '5000000000000000001',
      '1.5',
      '1.000',
      '1,000',
      '-1',
      'HBAR',
      '1,000 HBAR',
      '2.500 HBAR',
      '1 000 HBAR',
      '0.5 tinybar',
      '1 ETH',
    ],
  );
  reads(
    'hbars',
    by(formats.hbars),
    [
      ['0.5', 50_000_000n],
      ['.5', 50_000_000n],
      ['.5 HBAR', 50_000_000n],
      ['1_000', 10n ** 11n],
      ['0.00000001', 1n],
      ['2 HBAR', 200_000_000n],
      ['2 tinybar', 2n],
    ],
    ['0.000000001', '0,5', '.', '1.', '1.2.3', '1e2', '50000000001', '_'],
  );
  reads(
    'duration',
    by(duration(1)),
    [
      ['86400', 86_400],
      ['750ms', 750],
      ['24h', 86_400_000],
      ['1h30m', 5_400_000],
      ['1.1 Days', 95_040_000],
      ['2 min 5 s', 125_000],
    ],
    ['0', '0s', '25d', '1M', '1 month', '1.000s', '1,5h', '0.5ms', '1h30', 'h', '-1s', '1s ago'],
  );
  reads(
    'megabytes',
    by(formats.megabytes),
    [
      ['1', 2 ** 20],
      ['0.5mb', 2 ** 19],
      ['2 MB', 2 ** 21],
    ],
    ['0', '1kb', '1,5', '1025'],
  );
  reads(
    'entityId',
    by(formats.entityId),
    [
      ['0.0.012', '0.0.12'],
      ['1.2.3-vfmkw', '1.2.3'],
    ],
    ['12', '0.0', '0.0.x', `0x${address}`],
  );
  reads(
    'evmAddress',
    by(formats.evmAddress),
    [
      [address, `0x${'ab'.repeat(20)}`],
      [`0X${address}`, `0x${'ab'.repeat(20)}`],
    ],
    ['0x123', `0x${address}0`, `0x${'g'.repeat(40)}`],
  );
  reads(
    'list',
    by(formats.list(formats.text)),
    [
      ['a', ['a']],
      ['a, b,', ['a', 'b']],
      ['[ "a", " b", ]', ['a', 'b']],
      ['["a,b"]', ['a,b']],
      ['[]', []],
    ],
    ['[a]', "['a']", '["a"', '"a"]', '"a","b"', '[1]', '[["a"]]'],
  );

  it('reads every duration as it is printed', () => {
    const ms = fc.tuple(fc.nat(5000), fc.constantFrom(1, 10, 1000, 60_000, 86_400_000)).map(([a, b]) => a * b);
    fc.assert(
      fc.property(ms, (value) => readDuration(formatDuration(value)) === value),
      { seed: 1 },
    );
  });

  it('reads every amount of HBAR as it is printed', () => {
    const exact = (tinybars) =>
      formats.hbars.parse(formatHbar(tinybars)) === tinybars &&
      formats.tinybars.parse(`${formatHbar(tinybars)} HBAR`) === tinybars;
    fc.assert(fc.property(fc.bigInt(0n, 5n * 10n ** 18n), exact), { seed: 1 });
  });
});

describe('IP ranges', () => {
  const canonical = (text) => {
    const range = parseIpRange(text);
    return range && formatIpRange(range);
  };
  reads(
    'parseIpRange',
    canonical,
    [
      ['10.1.2.3/32', '10.1.2.3'],
      ['10.1.255.3/17', '10.1.128.0/17'],
      ['1.2.3.4/0', '0.0.0.0/0'],
      ['2001:0DB8:0:0::1', '2001:db8::1'],
      ['2001:db8:0:1ff::1/56', '2001:db8:0:100::/56'],
      ['::ffff:10.0.0.1', '10.0.0.1'],
      ['::ffff:a00:1/104', '10.0.0.0/8'],
      ['fe80::1%br_lan', 'fe80::1'],
    ],
    [
      '',
      '010.1.1.1',
      '1.2.3',
      '0x7f.0.0.1',
      '256.0.0.1',
      '1.2.3.4:80',
      '1.2.3.4%x',
      '1.2.3.4/',
      '1.2.3.4/33',
      '::/129',
      '::ffff:1.2.3.4/64',
      'localhost',
    ],
  );

  it('hold the addresses of their own kind and prefix', () => {
    const holds = (range, address) => rangeContains(parseIpRange(range), parseIp(address));
    const inside = ['9.255.255.255', '10.0.0.0', '::ffff:10.255.255.255', '11.0.0.0', '::1'].map((ip) =>
      holds('10.0.0.0/8', ip),
    );
    expect(inside).to.deep.equal([false, true, true, false, false]);
    expect(holds('::/0', '10.0.0.1')).to.equal(false);
  });

  it('hold the address that they were written with, and keep their spelling', () => {
    const written = fc.oneof(fc.tuple(fc.ipV4(), fc.nat(32)), fc.tuple(fc.ipV6(), fc.integer({ min: 96, max: 128 })));
    const sound = ([ip, bits]) => {
      const range = parseIpRange(`${ip}/${bits}`);
      return rangeContains(range, parseIp(ip)) && canonical(formatIpRange(range)) === formatIpRange(range);
    };
    fc.assert(fc.property(written, sound), { seed: 1, numRuns: 500 });
  });
});

describe('Redis URLs', () => {
  const plain = {
    topology: 'standalone',
    tls: false,
    master: undefined,
    db: 0,
    username: undefined,
    password: undefined,
  };
  const at = (hosts, more?) => ({
    ...plain,
    hosts: Object.entries(hosts).map(([host, port]) => ({ host, port })),
    ...more,
  });
  reads(
    'parseRedisUrl',
    parseRedisUrl,
    [
      ['redis://cache', at({ cache: 6379 })],
      ['REDISS://[::1]:6380/2', at({ '::1': 6380 }, { tls: true, db: 2 })],
      ['redis://me:p%40ss@cache/', at({ cache: 6379 }, { username: 'me', password: 'p@ss' })],
      ['redis://:p@/#?:%@cache', at({ cache: 6379 }, { password: 'p@/#?:%' })],
      ['redis+sentinel://a,b:1/main/3', at({ a: 26379, b: 1 }, { topology: 'sentinel', master: 'main', db: 3 })],
      ['rediss+cluster://:p@a:1,b:2', at({ a: 1, b: 2 }, { topology: 'cluster', tls: true, password: 'p' })],
    ],
    [
      'cache:6379',
      'http://cache',
      'redis://',
      'redis://a,b',
      'redis://a:0',
      'redis://a:65536',
      'redis://a/x',
      'redis://a/0/1',
      'redis://a?tls=true',
      'redis+sentinel://a',
      'redis+cluster://a/1',
    ],
  );
});
