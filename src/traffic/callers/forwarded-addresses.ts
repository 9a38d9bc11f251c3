import { parseIp, type IpRange } from '../../config/values/ip.js';

/**
 * Splits from the right, where the trusted proxies wrote, so that a quote which the client left open cannot swallow
 * their part. Separators inside quotes do not count.
 */
function* fromTheRight(text: string, separator: string): Generator<string> {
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
  const pair = [...fromTheRight(element, ';')].find((item) => /^for=/i.test(item)) ?? '';
  return pair.slice('for='.length).replace(/^"(.*)"$/, '$1');
}

/** Some load balancers add the client's port. */
function withoutPort(node: string): string {
  const [, ipv6, ipv4] = /^(?:\[(.+)\]|([\d.]+))(?::[\w.-]+)?$/.exec(node) ?? [];
  return ipv6 ?? ipv4 ?? node;
}

/** The addresses in a forwarding header, nearest first. Undefined stands for an entry that is not an address. */
export function* forwardedAddresses(name: string, value: string): Generator<IpRange['address'] | undefined> {
  for (const element of fromTheRight(value, ',')) {
    if (element !== '') yield parseIp(withoutPort(name === 'forwarded' ? forParameter(element) : element));
  }
}
