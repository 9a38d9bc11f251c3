import { RLP, type Input } from '@ethereumjs/rlp';
import { fromHex } from '../../rpc/hex.js';
import { HEADER_FIELDS, type BlockData, type HeaderJson, type ReceiptJson } from './block-json.js';

/**
 * Converts a hex field to RLP input. RLP encodes the number zero as an empty string, so `0x0` needs a special case.
 * Byte strings are not affected: they have an even number of digits, so they are never `0x0`.
 */
const item = (hex: string): Input => (hex === '0x0' ? 0 : hex);

const headerItems = (header: HeaderJson): Input => HEADER_FIELDS.map((name) => item(header[name]));

export function encodeReceipt({ type, status, cumulativeGasUsed, logsBloom, logs }: ReceiptJson): Uint8Array {
  const body = RLP.encode([
    item(status),
    item(cumulativeGasUsed),
    fromHex(logsBloom),
    logs.map(({ address, topics, data }) => [fromHex(address), topics.map(fromHex), fromHex(data)]),
  ]);
  return type === '0x0' ? body : Buffer.concat([Buffer.of(Number(type)), body]);
}

export function encodeHeader(header: HeaderJson): Uint8Array {
  return RLP.encode(headerItems(header));
}

export function encodeBlock({ header, transactions }: BlockData): Uint8Array {
  const bodies = transactions.map(({ raw, receipt }) =>
    receipt.type === '0x0' ? RLP.decode(fromHex(raw)) : fromHex(raw),
  );
  return RLP.encode([headerItems(header), bodies, [], []]);
}
