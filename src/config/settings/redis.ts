import { duration } from '../values/duration.js';
import { flag, format, text } from '../values/formats.js';
import { parseRedisUrl } from '../values/redis-url.js';
import { setting } from '../setting.js';

const URL_FORMS = 'redis://host:6379, redis+sentinel://host1,host2/master or redis+cluster://host1,host2';

export const redisSettings = {
  title: 'Redis',
  shape: {
    REDIS_ENABLED: setting(flag, {
      default: 'false',
      derivedDefault: 'true if REDIS_URL is set',
      description: 'Share limits, plans, holds, queues, filters and keys between replicas.',
    }),
    REDIS_URL: setting(format(`a URL such as ${URL_FORMS}`, parseRedisUrl), {
      default: 'redis://127.0.0.1:6379',
      secret: true,
      description: `${URL_FORMS}. Write rediss for TLS, and user:password@ before the hosts.`,
    }),
    REDIS_PASSWORD: setting(text, { secret: true, description: "Redis's password, if REDIS_URL does not have one." }),
    REDIS_SENTINEL_PASSWORD: setting(text, { secret: true, description: "The sentinels' own password." }),
    // Braces are not allowed, because Redis Cluster uses the text in braces to choose the server that stores a key.
    REDIS_KEY_PREFIX: setting(
      format('letters, digits and - _ . :', (value) => (/^[\w.:-]+$/.test(value) ? value : undefined)),
      {
        default: 'hbar-relay',
        description:
          'The prefix of every Redis key. Give deployments different prefixes if they share a Redis and a chain id.',
      },
    ),
    REDIS_TIMEOUT_MS: setting(duration(10, 60_000), {
      default: '750ms',
      description: 'A Redis that takes longer to answer is treated as down.',
    }),
    BLOCK_CACHE_URL: setting(format(`a URL such as ${URL_FORMS}`, parseRedisUrl), {
      secret: true,
      description:
        'A second Redis or Valkey that keeps final blocks, so that replicas and restarts do not read them from the mirror again. It may evict keys and lose its data. Written like REDIS_URL.',
    }),
  },
};
