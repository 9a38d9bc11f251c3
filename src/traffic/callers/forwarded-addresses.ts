import { parseIp, type IpRange } from '../../config/values/ip.js';

/**
 * Splits a header value from right to left, ignoring separators inside quotes. Trusted proxies append their entries on
 * the right, so in this direction an unclosed quote from the client cannot swallow those entries.
 */
function* splitFromRight(text: string, separator: string): Generator<string> {
  let quoted = false;
  let end = text.length;
  for (let index = end - 1; index >= 0; index--) {
    if (text[index] === '"' && !(quoted && text[index - 1] === '\\')) quoted = !quoted;
    else if (text[index] === separator && !quoted) {
      yield text.slice(index + 1, end).trim();
      end = index;
    }
  }
  yield text.slice(0, end).trim();
}

function forParameter(element: string): string {
  const pair = [...splitFromRight(element, ';')].find((item) => /^for=/i.test(item)) ?? '';
  return pair.slice('for='.length).replace(/^"(.*)"$/, '$1');
}

/** Strips the port from an address. Some load balancers append the client's port. */
function withoutPort(node: string): string {
  const [, ipv6, ipv4] = /^(?:\[(.+)\]|([\d.]+))(?::[\w.-]+)?$/.exec(node) ?? [];
  return ipv6 ?? ipv4 ?? node;
}

/**
 * Yields the addresses in a forwarding header, starting with the hop nearest to the relay. Yields undefined for an
 * entry that is not an IP address.
 */
export function* forwardedAddresses(name: string, value: string): Generator<IpRange['address'] | undefined> {
  for (const element of splitFromRight(value, ',')) {
    if (element !== '') yield parseIp(withoutPort(name === 'forwarded' ? forParameter(element) : element));
  }
}
