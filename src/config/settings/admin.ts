import { adminKey, namedAdminKeys, type NamedAdminKey } from '../values/admin-keys.js';
import { flag } from '../values/formats.js';
import { setting } from '../setting.js';

export const adminSettings = {
  title: 'Administration',
  shape: {
    ADMIN_API_KEY: setting(adminKey, {
      secret: true,
      derivedDefault: 'none; a generated one on the loopback devnet',
      description:
        'Turns on /admin. Requests to /admin, /config and admin_config must then carry this key as a bearer token.',
    }),
    ADMIN_API_KEYS: setting(namedAdminKeys, {
      secret: true,
      description:
        'Named admin keys, instead of ADMIN_API_KEY or beside it, such as alice:admin:KEY,bob:viewer:KEY. A viewer can only read. The audit log records each change under the name of its key.',
    }),
    DISABLE_ADMIN_NAMESPACE: setting(flag, { default: 'false', description: 'Remove /config and admin_config.' }),
  },
};

interface AdminKeySettings {
  ADMIN_API_KEY?: string;
  ADMIN_API_KEYS?: NamedAdminKey[];
}

/**
 * Returns every key that opens the admin API. ADMIN_API_KEY has the name and the role `admin`, unless ADMIN_API_KEYS
 * lists the same key. That happens when someone sets ADMIN_API_KEY to their own key for the command line.
 */
export function adminKeysOf({ ADMIN_API_KEY: key, ADMIN_API_KEYS: named = [] }: AdminKeySettings): NamedAdminKey[] {
  if (key === undefined || named.some((other) => other.key === key)) return named;
  return [...named, { name: 'admin', role: 'admin', key }];
}

/** Whether the relay serves the admin API. */
export const hasAdminKey = (settings: AdminKeySettings): boolean => adminKeysOf(settings).length > 0;
