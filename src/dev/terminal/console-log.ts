import { format } from 'node:util';
import { decode } from 'ox/AbiParameters';
import { toHex } from '../../rpc/hex.js';
import { keccak256 } from '../../rpc/transaction-codec.js';

/**
 * The address that the Hardhat and forge-std console libraries call to log. It spells "console.log" in ASCII. No
 * contract is deployed there.
 */
export const CONSOLE_ADDRESS = '0x000000000000000000636f6e736f6c652e6c6f67';

/** The types that `console.log` accepts in any combination, with up to four parameters. */
const COMBINABLE_TYPES = ['uint256', 'string', 'bool', 'address'];
/** The other types that `console.log` accepts as its only parameter. */
const SINGLE_TYPES = ['int256', 'bytes', ...Array.from({ length: 32 }, (_, index) => `bytes${index + 1}`)];

let signatures: Map<string, string[]> | undefined;

/** Builds a map from the selector of each `console.log` overload to its parameter types. */
function buildSignatures(): Map<string, string[]> {
  const lists: string[][] = [[]];
  for (const list of lists) if (list.length < 4) lists.push(...COMBINABLE_TYPES.map((type) => [...list, type]));
  lists.push(...SINGLE_TYPES.map((type) => [type]), ['string', 'int256']);
  const selector = (types: string): string => keccak256(Buffer.from(`log(${types})`)).slice(0, 10);
  // Older versions of Hardhat's and forge-std's console libraries compute selectors from `uint` and `int` instead of
  // the canonical `uint256` and `int256`, so register both spellings.
  return new Map(
    lists.flatMap((types) =>
      [types.join(), types.join().replaceAll('int256', 'int')].map((text) => [selector(text), types]),
    ),
  );
}

/** Decodes the call data of a `console.log` call into the text to print. Returns hex if it cannot be decoded. */
export function consoleText(input: Uint8Array): string {
  const types = (signatures ??= buildSignatures()).get(toHex(input.subarray(0, 4)));
  try {
    if (types) {
      const parameters = types.map((type) => ({ type }));
      const [first = '', ...rest] = decode(parameters, input.subarray(4), { checksumAddress: true }).map(String);
      // Replace %d, %i and %o with %s. The values are already strings, and Node.js would convert them to imprecise
      // numbers for %d and %i, or quote them for %o.
      return format(
        first.replace(/%[%dio]/g, (found) => (found === '%%' || rest.length === 0 ? found : '%s')),
        ...rest,
      );
    }
  } catch {
    // A contract can send arbitrary bytes to the console address. Fall back to printing them as hex.
  }
  return toHex(input);
}
