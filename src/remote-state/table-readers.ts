import { entityId } from '../engine/formats/encoding.js';
import type { Rows } from '../engine/state/rows.js';
import { AIRDROPS } from './airdrops.js';
import { ALLOWANCES, NFTS, RELATIONS } from './holdings.js';
import { RemoteStateError } from './mirror-reader.js';
import type { TableReader } from './remote-view.js';
import { readSchedule } from './schedules.js';
import { readToken } from './tokens.js';
import { readTopic } from './topics.js';

/** Lists no remote rows. A network has too many entities to fetch, so a list of all tokens shows only local ones. */
const none = (): Promise<never[]> => Promise.resolve([]);

export const TABLE_READERS: { [T in keyof Rows]?: TableReader<T> } = {
  tokens: { row: ({ mirror }, { id }) => readToken(mirror, Number(id)), candidates: none },
  relations: RELATIONS,
  nfts: NFTS,
  allowances: ALLOWANCES,
  airdrops: AIRDROPS,
  topics: { row: ({ mirror }, { id }) => readTopic(mirror, Number(id)), candidates: none },
  schedules: { row: ({ mirror }, { id }) => readSchedule(mirror, Number(id)), candidates: none },
  files: {
    row: (_, { id }) => {
      const reason = `a mirror node does not show files, so file ${entityId(Number(id))} cannot be read`;
      return Promise.reject(new RemoteStateError(reason));
    },
    candidates: none,
  },
};
