import { fromHex, NANOS_PER_SECOND } from '../formats/encoding.js';
import { hederaHash } from '../formats/hedera-hash.js';
import type { TopicMessage } from '../state/topic.js';

export const RUNNING_HASH_VERSION = 3;
/** The running hash of a topic that has no messages. */
export const INITIAL_RUNNING_HASH = new Uint8Array(48);

// A Hedera node writes the hashed fields with Java's `ObjectOutputStream`, so the bytes that Java puts around the
// fields are hashed too. These constants are those bytes.
const STREAM_HEADER = fromHex('aced0005');
/** Starts the first array of 48 bytes: a description of the class `byte[]`, and the array's length. */
const FIRST_ARRAY = fromHex('757200025b42acf317f8060854e0020000787000000030');
/** Starts a block of 76 bytes of integers. */
const INTEGERS = fromHex('774c');
/** Starts the second array of 48 bytes: a reference to the class description above, and the array's length. */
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
