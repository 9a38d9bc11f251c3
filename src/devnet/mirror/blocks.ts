import { bloomOf } from '../../engine/ethereum/bloom.js';
import { formatTimestamp, hex, max, min, NANOS_PER_MS } from '../../engine/formats/encoding.js';
import { countUpTo } from '../../engine/state/history.js';
import type { Block } from '../ledger/records.js';
import { found, invalid } from './http/mirror-error.js';
import { page } from './http/page.js';
import { parseHash, parseInteger } from './http/query.js';
import type { Route, View } from './view.js';

const EMPTY_FILE_BYTES = 128;

export function parseBlockNumber(text: string): bigint | undefined {
  return /^0x[\da-f]{1,16}$/i.test(text) ? BigInt(text) : parseInteger(text);
}

export const BLOCK_ROUTES: Route[] = [
  {
    path: '/blocks',
    parameters: ['block.number', 'limit', 'order', 'timestamp'],
    answer({ view, query }) {
      const { closed: items, first } = view.ledger.blocks;
      const [numbers, times] = [query.range('block.number', parseBlockNumber), view.times(query)];
      // A timestamp filter is compared with each block's end time.
      const endedBy = (time: bigint): bigint => BigInt(first.number + countUpTo(items, (block) => block.to, time));
      const { rows, links } = page(query, {
        items,
        keyOf: (block) => BigInt(block.number),
        range: { low: max(numbers.low, endedBy(times.low - 1n)), high: min(numbers.high, endedBy(times.high) - 1n) },
        order: 'desc',
        cursor: (last) => [{ name: 'block.number', value: last.number }],
      });
      return { blocks: rows.map((block) => blockJson(block, view)), links };
    },
  },
  {
    path: '/blocks/*',
    parameters: [],
    answer({ view, parts: [text = ''] }) {
      const numberOrHash = parseHash(text) ?? parseBlockNumber(text);
      if (numberOrHash === undefined) throw invalid('hashOrNumber');
      return blockJson(found(view.block(numberOrHash)), view);
    },
  },
];

function blockJson(block: Block, { ledger }: View): object {
  const from = formatTimestamp(block.from);
  const second = new Date(Number(block.from / NANOS_PER_MS)).toISOString().slice(0, 19).replaceAll(':', '_');
  block.bloom ??= block.logs.length === 0 ? '0x' : hex(bloomOf(block.logs));
  return {
    count: block.count,
    hapi_version: ledger.prague ? '0.77.0' : '0.76.1',
    hash: block.hash,
    name: `${second}.${from.slice(-9)}Z.rcd.gz`,
    number: block.number,
    previous_hash: block.previousHash,
    size: EMPTY_FILE_BYTES + block.size,
    timestamp: { from, to: formatTimestamp(block.to) },
    gas_used: block.gasUsed,
    logs_bloom: block.bloom,
  };
}
