import { ConfigError } from '../../config/config-error.js';

/** An id goes into a URL, and so into proxies' logs, where a key that was given by mistake must not. */
export function keyId(text: string): string {
  if (/^\s*hbr_/.test(text))
    throw new ConfigError(['give the id of the key, as "hbar-relay keys" lists it, and not the key']);
  return text;
}
