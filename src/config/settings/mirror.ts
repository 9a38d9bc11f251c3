import { duration } from '../values/duration.js';
import { integer, list } from '../values/formats.js';
import { headerValue, mirrorAddress } from '../values/mirror-address.js';
import { setting } from '../setting.js';

const originsOnly = (value: string): string =>
  (list(mirrorAddress).safeParse(value).data ?? []).map(({ origin }) => origin).join(',');

export const mirrorSettings = {
  title: 'Mirror nodes',
  shape: {
    MIRROR_NODE_URL: setting(list(mirrorAddress), {
      default: '[]',
      derivedDefault: "the named network's public mirror",
      secret: originsOnly,
      description:
        'The mirror nodes that answer reads, with commas between them. A URL may be followed by ;weight=2 (0 for a standby), ;rate=100 (requests a second; 50 for a public mirror, else no limit), ;authorization=… and ;x-api-key=….',
    }),
    MIRROR_NODE_URL_WEB3: setting(list(mirrorAddress), {
      default: '[]',
      derivedDefault: 'MIRROR_NODE_URL',
      secret: originsOnly,
      description: 'Where contract calls, gas estimates and opcode traces go. Written like MIRROR_NODE_URL.',
    }),
    MIRROR_NODE_AUTH_HEADER: setting(headerValue, {
      secret: true,
      description: 'Sent as Authorization to the first URL of each of the two lists, unless that has its own.',
    }),
    MIRROR_NODE_URL_HEADER_X_API_KEY: setting(headerValue, {
      secret: true,
      description: 'Sent as X-Api-Key to the first URL of each of the two lists, unless that has its own.',
    }),
    MIRROR_NODE_TIMEOUT: setting(duration(100), {
      default: '10s',
      description: 'How long one read from the mirrors may take, queueing and retries included.',
    }),
    MIRROR_NODE_HTTP_MAX_SOCKETS: setting(integer(1, 65_535), {
      default: '300',
      description: 'Connections, and so requests in flight, to each mirror.',
    }),
    MIRROR_NODE_PROBE_INTERVAL_MS: setting(duration(10), {
      default: '5s',
      description: 'The time between health checks of a healthy mirror. Others are checked at least every second.',
    }),
    MIRROR_NODE_MAX_LAG_BLOCKS: setting(integer(1), {
      default: '5',
      description: 'A mirror that is more blocks than this behind another is ejected until it catches up.',
    }),
  },
};
