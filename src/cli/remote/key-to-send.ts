import { ConfigError } from '../../config/config-error.js';
import type { NamedAdminKey } from '../../config/values/admin-keys.js';

const NO_KEY =
  'ADMIN_API_KEY is not set: put it in .env or the environment. A relay on its devnet prints its key at start';

/**
 * Chooses a key from ADMIN_API_KEYS, for a command that was given no ADMIN_API_KEY. Any key can read. A change is
 * recorded under its key's name, so for a change this refuses to guess which of several admins is at the keyboard.
 */
export function keyToSend(keys: NamedAdminKey[], { isChange }: { isChange: boolean }): string {
  const admins = keys.filter(({ role }) => role === 'admin');
  const chosen = admins[0] ?? keys[0];
  if (!chosen) throw new ConfigError([NO_KEY]);
  if (isChange && admins.some(({ name }) => name !== chosen.name)) {
    throw new ConfigError([
      'ADMIN_API_KEYS names several admins; set ADMIN_API_KEY to your own key, so that the audit log has your name',
    ]);
  }
  return chosen.key;
}
