import { format, integer, list, text } from '../formats.js';
import { setting } from '../setting.js';

const mirrorUrl = format('an http or https URL', (value) => {
  const url = URL.parse(value);
  return url && /^https?:$/.test(url.protocol) ? url : undefined;
});

/** Providers put keys in the user name, the path and the query. */
const originsOnly = (value: string): string =>
  (list(mirrorUrl).safeParse(value).data ?? []).map((url) => url.origin).join(',');

export const mirrorSettings = {
  title: 'Mirror nodes',
  shape: {
    MIRROR_NODE_URL: setting(list(mirrorUrl), {
      default: '[]',
      derivedDefault: "the named network's public mirror",
      secret: originsOnly,
      description: 'The mirror node that answers reads.',
    }),
    MIRROR_NODE_TIMEOUT: setting(integer(100), {
      default: '10000',
      description: 'Milliseconds that one read from the mirror may take, retries included.',
    }),
    MIRROR_NODE_AUTH_HEADER: setting(text, { secret: true, description: 'Sent to the mirror as Authorization.' }),
    MIRROR_NODE_URL_HEADER_X_API_KEY: setting(text, { secret: true, description: 'Sent to the mirror as X-Api-Key.' }),
  },
};
