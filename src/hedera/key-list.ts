/** Protobuf field numbers of Hedera's `Key`, `ThresholdKey` and `KeyList` messages. */
const KEY = { ed25519: 2, threshold: 5, list: 6, secp256k1: 7 };
const THRESHOLD = { count: 1, list: 2 };
const LIST_MEMBER = 1;
/** The maximum nesting depth of keys that a consensus node allows. */
const MAX_DEPTH = 15;

/**
 * Returns all the values of one field in a protobuf message. Keys contain only varint and length-delimited fields, so
 * this small decoder is enough and the SDK is not needed.
 */
function valuesOf(message: number | Buffer | undefined, field: number): (number | Buffer)[] {
  if (typeof message !== 'object') return [];
  let at = 0;
  const varint = (): number => {
    const byte = message[at++] ?? 0;
    return byte < 128 ? byte : byte - 128 + 128 * varint();
  };
  const values: (number | Buffer)[] = [];
  while (at < message.length) {
    const [tag, number] = [varint(), varint()];
    const value = tag % 8 === 2 ? message.subarray(at, (at += number)) : number;
    if (tag >> 3 === field) values.push(value);
  }
  return values;
}

/**
 * Whether one signature is enough to satisfy a Hedera account key, which can be a list of keys or an m-of-n threshold
 * key. `key` is protobuf-encoded, as the mirror node returns it. `isSigner` tests whether a public key on the signer's
 * curve belongs to the signer.
 */
export function isMetBy(
  key: Buffer,
  isSigner: (publicKey: Buffer) => boolean,
  curve: 'secp256k1' | 'ed25519' = 'secp256k1',
): boolean {
  const isMet = (member: number | Buffer, depth: number): boolean => {
    const [publicKey] = valuesOf(member, KEY[curve]);
    if (typeof publicKey === 'object') return isSigner(publicKey);
    const [threshold] = valuesOf(member, KEY.threshold);
    const [list] = threshold === undefined ? valuesOf(member, KEY.list) : valuesOf(threshold, THRESHOLD.list);
    const members = depth < MAX_DEPTH ? valuesOf(list, LIST_MEMBER) : [];
    const [needed = members.length] = valuesOf(threshold, THRESHOLD.count);
    return members.filter((each) => isMet(each, depth + 1)).length >= Math.max(1, Number(needed));
  };
  return isMet(key, 1);
}
