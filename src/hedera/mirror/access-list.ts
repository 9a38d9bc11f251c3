import { RLP, type NestedUint8Array } from '@ethereumjs/rlp';
import * as z from 'zod';
import { fromHex, toHex } from '../../rpc/hex.js';
import { hex, listOrEmpty } from './fields.js';

type Item = Uint8Array | NestedUint8Array;

/**
 * Decodes the entries of an RLP access list. The mirror node stores the entries concatenated, without the enclosing
 * list header. A properly wrapped list is accepted too.
 */
function entriesIn(rlp: Uint8Array): Item[] {
  const items: Item[] = [];
  for (let rest = rlp; rest.length > 0;) {
    const { data, remainder } = RLP.decode(rest, true);
    items.push(data);
    rest = remainder;
  }
  const [first] = items;
  return items.length === 1 && Array.isArray(first) && first.every(Array.isArray) ? first : items;
}

const asText = (item: Item): unknown => (Array.isArray(item) ? item.map(asText) : toHex(item));

/**
 * Converts an access list from hex-encoded RLP, which mirror nodes before version 0.156 return, to the JSON array that
 * later versions return. Any other value is returned unchanged.
 */
function decoded(value: unknown): unknown {
  const text = typeof value === 'string' ? hex.safeParse(value).data : undefined;
  if (text === undefined) return value;
  try {
    return entriesIn(fromHex(text))
      .map(asText)
      .map((entry) => Array.isArray(entry) && { address: entry[0] as unknown, storage_keys: entry[1] as unknown });
  } catch {
    return [];
  }
}

/**
 * A transaction's access list, exactly as it was signed. Addresses and keys are not padded or checked for length:
 * Hedera accepts any length, and changing them would change the transaction hash.
 */
export const accessList = z
  .unknown()
  .optional()
  .transform(decoded)
  .pipe(listOrEmpty(z.object({ address: hex, storage_keys: listOrEmpty(hex) })));
