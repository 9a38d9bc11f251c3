import { ConfigError } from '../../config/config-error.js';

/**
 * Returns `text` for use as an API key's id, and throws if it is the key itself. The id is sent in a URL, so a key
 * passed by mistake would end up in proxy logs.
 */
export function keyId(text: string): string {
  if (/^\s*hbr_/.test(text))
    throw new ConfigError(['give the id of the key, as "hbar-relay keys" lists it, and not the key']);
  return text;
}
