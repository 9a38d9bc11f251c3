import { RLP, type NestedUint8Array } from '@ethereumjs/rlp';
import * as z from 'zod';
import { fromHex, toHex } from '../../rpc/hex.js';
import { hex, listOrEmpty } from './fields.js';

type Item = Uint8Array | NestedUint8Array;

/** The mirror keeps the entries one after another, without the header of their list. A whole list is read too. */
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

/** Before version 0.156 the mirror gives RLP in hex. This is the list that later versions give. */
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

/** As it was signed. Hedera does not check the length of an address or a key, and the hash covers them as they are. */
export const accessList = z
  .unknown()
  .optional()
  .transform(decoded)
  .pipe(listOrEmpty(z.object({ address: hex, storage_keys: listOrEmpty(hex) })));
