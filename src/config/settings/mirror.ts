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
        'The mirror nodes to read from, separated by commas. Each URL may be followed by options: ;weight=2 (its share of the reads, or 0 for a standby), ;rate=100 (the most requests a second; by default 50 for a public mirror, and no limit for others), ;authorization=… and ;x-api-key=….',
    }),
    MIRROR_NODE_URL_WEB3: setting(list(mirrorAddress), {
      default: '[]',
      derivedDefault: 'MIRROR_NODE_URL',
      secret: originsOnly,
      description: 'Where contract calls, gas estimates and opcode traces go. Written like MIRROR_NODE_URL.',
    }),
    MIRROR_NODE_AUTH_HEADER: setting(headerValue, {
      secret: true,
      description:
        "The Authorization header for the first mirror in MIRROR_NODE_URL and the first in MIRROR_NODE_URL_WEB3. A URL's own ;authorization= option overrides it.",
    }),
    MIRROR_NODE_URL_HEADER_X_API_KEY: setting(headerValue, {
      secret: true,
      description:
        "The X-Api-Key header for the first mirror in MIRROR_NODE_URL and the first in MIRROR_NODE_URL_WEB3. A URL's own ;x-api-key= option overrides it.",
    }),
    MIRROR_NODE_TIMEOUT: setting(duration(100), {
      default: '10s',
      description:
        "How long one read from the mirrors may take, with retries. Also the longest wait for a mirror's rate that a new call may face.",
    }),
    MIRROR_NODE_HTTP_MAX_SOCKETS: setting(integer(1, 65_535), {
      default: '300',
      description: 'The most connections to each mirror, which is also the most requests in flight to it.',
    }),
    MIRROR_NODE_PROBE_INTERVAL_MS: setting(duration(10), {
      default: '5s',
      description:
        'The time between health checks of a healthy mirror. An unhealthy mirror is checked at least every second.',
    }),
    MIRROR_NODE_MAX_LAG_BLOCKS: setting(integer(1), {
      default: '5',
      description:
        'The relay stops using a mirror that is more than this many blocks behind another mirror, until it catches up.',
    }),
  },
};
