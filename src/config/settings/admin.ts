import { flag, format } from '../values/formats.js';
import { setting } from '../setting.js';

const adminKey = format('at least 16 characters, without spaces', (value) =>
  /^[!-~]{16,}$/.test(value) ? value : undefined,
);

export const adminSettings = {
  title: 'Administration',
  shape: {
    ADMIN_API_KEY: setting(adminKey, {
      secret: true,
      derivedDefault: 'none; a generated one on the loopback devnet',
      description:
        'Turns on /admin. Requests to /admin, /config and admin_config must then carry this key as a bearer token.',
    }),
    DISABLE_ADMIN_NAMESPACE: setting(flag, { default: 'false', description: 'Remove /config and admin_config.' }),
  },
};
