import { fromHex, NANOS_PER_SECOND } from '../formats/encoding.js';
import { hederaHash } from '../formats/hedera-hash.js';
import type { TopicMessage } from '../state/topic.js';

export const RUNNING_HASH_VERSION = 3;
/** The running hash of a topic that has no messages. */
export const INITIAL_RUNNING_HASH = new Uint8Array(48);

// Hedera hashes a message's fields in Java's serialization format (`ObjectOutputStream`), which adds a header and a
// prefix for each group of fields. To get the same hash, we must add the same bytes, which are the constants below.
const STREAM_HEADER = fromHex('aced0005');
/** Java's prefix for the first 48-byte array: a descriptor of the class `byte[]`, and the array's length. */
const FIRST_ARRAY = fromHex('757200025b42acf317f8060854e0020000787000000030');
/** Java's prefix for 76 bytes of integers. */
const INTEGERS = fromHex('774c');
/** Java's prefix for the second 48-byte array: a reference to the `byte[]` descriptor, and the array's length. */
const SECOND_ARRAY = fromHex('7571007e000000000030');

/** Returns a topic's running hash after `message`, given the running hash before that message. */
export function nextRunningHash(previous: Uint8Array, message: Omit<TopicMessage, 'runningHash'>): Uint8Array {
  const { payer, topic, timestamp, sequence, contents } = message;
  const shardAndRealm = Buffer.alloc(16);
  return hederaHash(
    Buffer.concat([
      STREAM_HEADER,
      FIRST_ARRAY,
      previous,
      INTEGERS,
      bigEndian(RUNNING_HASH_VERSION, 8),
      shardAndRealm,
      bigEndian(payer, 8),
      shardAndRealm,
      bigEndian(topic, 8),
      bigEndian(timestamp / NANOS_PER_SECOND, 8),
      bigEndian(timestamp % NANOS_PER_SECOND, 4),
      bigEndian(sequence, 8),
      SECOND_ARRAY,
      hederaHash(contents),
    ]),
  );
}

function bigEndian(value: bigint | number, bytes: number): Buffer {
  return fromHex(value.toString(16).padStart(bytes * 2, '0'));
}
