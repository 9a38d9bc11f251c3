import { flag, integer, text } from '../formats.js';
import { setting } from '../setting.js';

export const trafficSettings = {
  title: 'Request limits',
  shape: {
    RATE_LIMIT_DISABLED: setting(flag, {
      default: 'false',
      derivedDefault: 'false; true on the devnet until a setting of this group is given',
      description: 'Turn request limits off.',
    }),
    LIMIT_DURATION: setting(integer(1), { default: '60000', description: 'The window, in milliseconds.' }),
    TIER_1_RATE_LIMIT: setting(integer(0), {
      default: '100',
      description: 'Calls a window for each IP and method: eth_call, eth_sendRawTransaction and traces.',
    }),
    TIER_2_RATE_LIMIT: setting(integer(0), { default: '800', description: 'The same for other eth_ methods.' }),
    TIER_3_RATE_LIMIT: setting(integer(0), { default: '1600', description: 'The same for net_ and web3_ methods.' }),
    DEFAULT_RATE_LIMIT: setting(integer(0), { default: '200', description: 'The same for all other methods.' }),
    IP_RATE_LIMIT_STORE: setting(text, {
      derivedDefault: 'REDIS if Redis is enabled, else LRU',
      description: "Where calls are counted: LRU, REDIS, or the name of a plugin's store.",
    }),
  },
};
