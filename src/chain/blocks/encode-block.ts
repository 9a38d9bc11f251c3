import { RLP, type Input } from '@ethereumjs/rlp';
import { fromHex } from '../../rpc/hex.js';
import { HEADER_FIELDS, type HeaderJson, type LogJson, type ReceiptJson } from './block-json.js';

/**
 * Converts a hex field to RLP input. RLP encodes the number zero as an empty string, so `0x0` needs a special case.
 * Byte strings are not affected: they have an even number of digits, so they are never `0x0`.
 */
const item = (hex: string): Input => (hex === '0x0' ? 0 : hex);

const headerItems = (header: HeaderJson): Input => HEADER_FIELDS.map((name) => item(header[name]));

/** The members of a receipt that its binary form has. */
interface Receipt extends Pick<ReceiptJson, 'type' | 'status' | 'cumulativeGasUsed' | 'logsBloom'> {
  logs: Pick<LogJson, 'address' | 'topics' | 'data'>[];
}

interface Block {
  header: HeaderJson;
  transactions: { raw: string; receipt: Receipt }[];
}

export function encodeReceipt({ type, status, cumulativeGasUsed, logsBloom, logs }: Receipt): Uint8Array {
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

export function encodeBlock({ header, transactions }: Block): Uint8Array {
  const bodies = transactions.map(({ raw, receipt }) =>
    receipt.type === '0x0' ? RLP.decode(fromHex(raw)) : fromHex(raw),
  );
  return RLP.encode([headerItems(header), bodies, [], []]);
}
