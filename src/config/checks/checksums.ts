import { toChecksumAddress } from '../values/checksum-address.js';

const LEDGER_IDS = { mainnet: 0, testnet: 1, previewnet: 2, 'a local network': 3 };

/**
 * Computes the five-letter checksum (HIP-15) that may follow a Hedera account id, as in 0.0.123-vfmkw. The checksum
 * depends on `ledgerId`, the number that identifies the network.
 */
function entityChecksum(id: string, ledgerId: number): string {
  const [p3, p5] = [26 ** 3, 26 ** 5];
  const digits = Array.from(id, (character) => (character === '.' ? 10 : Number(character)));
  const weighted = (values: number[], modulus: number): number =>
    values.reduce((sum, value) => (31 * sum + value) % modulus, 0);
  const sumAt = (parity: number): number =>
    digits.reduce((sum, digit, at) => (at % 2 === parity ? sum + digit : sum), 0) % 11;
  const ofId = (((id.length % 5) * 11 + sumAt(0)) * 11 + sumAt(1)) * p3 + weighted(digits, p3);
  const value = (((ofId + weighted([ledgerId, 0, 0, 0, 0, 0, 0], p5)) % p5) * 1_000_003) % p5;
  return Array.from(value.toString(26).padStart(5, '0'), (digit) => String.fromCharCode(97 + parseInt(digit, 26))).join(
    '',
  );
}

/**
 * Yields a warning for each account id in `text` whose checksum is wrong or belongs to another network. If `network` is
 * undefined, a checksum that is valid for any known network is accepted.
 */
export function* entityChecksumWarnings(text: string, network: string | undefined): Generator<string> {
  for (const [written, numbers = '', checksum] of text.matchAll(/\b(\d+\.\d+\.\d+)-([a-z]{5})\b/g)) {
    const id = numbers.split('.').map(Number).join('.');
    const [matchingNetwork] =
      Object.entries(LEDGER_IDS).find(([, ledger]) => entityChecksum(id, ledger) === checksum) ?? [];
    if (matchingNetwork === undefined)
      yield `has ${written}, whose checksum is wrong; ${id} is used, so check it for a typing mistake`;
    else if (network !== undefined && matchingNetwork !== network)
      yield `has ${written}, which is an account of ${matchingNetwork}; ${id} of ${network} is used`;
  }
}

/**
 * Yields a warning for each EVM address in `text` whose EIP-55 checksum is wrong. An address that is all lower case or
 * all upper case has no checksum, and is skipped.
 */
export function* addressChecksumWarnings(text: string): Generator<string, undefined> {
  for (const [written, digits = ''] of text.matchAll(/\b(?:0x)?([\da-f]{40})\b/gi)) {
    const lower = digits.toLowerCase();
    if (digits === lower || digits === digits.toUpperCase()) continue;
    if (`0x${digits}` !== toChecksumAddress(`0x${lower}`))
      yield `has ${written}, whose EIP-55 checksum is wrong; it is used, so check it for a typing mistake`;
  }
}
