import { toChecksumAddress } from '../values/checksum-address.js';

const LEDGER_IDS = { mainnet: 0, testnet: 1, previewnet: 2, 'a local network': 3 };

/** HIP-15's five letters for an id such as 0.0.123, on the ledger with this one-byte id. */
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

/** About the account ids in a text. Without the name of a public network, a checksum of any known ledger will do. */
export function* entityChecksumSlips(text: string, network: string | undefined): Generator<string> {
  for (const [written, numbers = '', checksum] of text.matchAll(/\b(\d+\.\d+\.\d+)-([a-z]{5})\b/g)) {
    const id = numbers.split('.').map(Number).join('.');
    const [fits] = Object.entries(LEDGER_IDS).find(([, ledger]) => entityChecksum(id, ledger) === checksum) ?? [];
    if (fits === undefined)
      yield `has ${written}, whose checksum is wrong; ${id} is used, so check it for a typing mistake`;
    else if (network !== undefined && fits !== network)
      yield `has ${written}, which is an account of ${fits}; ${id} of ${network} is used`;
  }
}

/** About the EVM addresses in a text. One in a single letter case has no checksum. */
export function* addressChecksumSlips(text: string): Generator<string, undefined> {
  for (const [written, digits = ''] of text.matchAll(/\b(?:0x)?([\da-f]{40})\b/gi)) {
    const lower = digits.toLowerCase();
    if (digits === lower || digits === digits.toUpperCase()) continue;
    if (`0x${digits}` !== toChecksumAddress(`0x${lower}`))
      yield `has ${written}, whose EIP-55 checksum is wrong; it is used, so check it for a typing mistake`;
  }
}
