import { format } from 'node:util';
import { AbiCoder } from 'ethers/abi';
import { toHex } from '../../rpc/hex.js';
import { keccak256 } from '../../rpc/transaction-codec.js';

/** "console.log" in ASCII. Hardhat's and forge-std's libraries call it, and no code is there. */
export const CONSOLE_ADDRESS = '0x000000000000000000636f6e736f6c652e6c6f67';

const MIXED = ['uint256', 'string', 'bool', 'address'];
const ALONE = ['int256', 'bytes', ...Array.from({ length: 32 }, (_, index) => `bytes${index + 1}`)];

let signatures: Map<string, string[]> | undefined;

/** The parameter types of each `log` function, by selector. */
function everySignature(): Map<string, string[]> {
  const lists: string[][] = [[]];
  for (const list of lists) if (list.length < 4) lists.push(...MIXED.map((type) => [...list, type]));
  lists.push(...ALONE.map((type) => [type]), ['string', 'int256']);
  const selector = (types: string): string => keccak256(Buffer.from(`log(${types})`)).slice(0, 10);
  // Older versions of both libraries hash `uint` and `int` as they are written.
  return new Map(
    lists.flatMap((types) =>
      [types.join(), types.join().replaceAll('int256', 'int')].map((text) => [selector(text), types]),
    ),
  );
}

/** What a call to the console prints. */
export function consoleText(input: Uint8Array): string {
  const types = (signatures ??= everySignature()).get(toHex(input.subarray(0, 4)));
  try {
    if (types) {
      const [first = '', ...rest] = [...AbiCoder.defaultAbiCoder().decode(types, input.subarray(4))].map(String);
      // Every value is text by now, which Node.js would round under %d and quote under %o.
      return format(
        first.replace(/%[%dio]/g, (found) => (found === '%%' || rest.length === 0 ? found : '%s')),
        ...rest,
      );
    }
  } catch {
    // A contract can send the console any bytes.
  }
  return toHex(input);
}
