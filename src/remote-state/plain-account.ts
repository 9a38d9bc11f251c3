import { decodeKey, encodeKey } from '../engine/formats/keys.js';
import type { Account } from '../engine/state/account.js';

/**
 * An account in a form that can be cached or sent to another thread. A decoded key would lose its classes on the way,
 * so the key is encoded as protobuf.
 */
export type PlainAccount = Omit<Account, 'key'> & { key?: Uint8Array };

export const toPlain = (account: Account): PlainAccount => ({ ...account, key: account.key && encodeKey(account.key) });

export const fromPlain = (plain: PlainAccount): Account => ({ ...plain, key: plain.key && decodeKey(plain.key) });
