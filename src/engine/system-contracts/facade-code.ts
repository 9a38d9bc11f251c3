import { fromHex, longZero } from '../formats/encoding.js';

const METADATA =
  'a2646970667358221220d8378feed472ba49a0005514ef7087017f707b45fb9bf56bb81bb93ff19a238b64736f6c634300080b0033';

/**
 * Builds the proxy code (the facade) that lets a token's or an account's address be called like a contract. The code
 * forwards its own address and its call data to the function `selector` of a system contract, with DELEGATECALL.
 *
 * These are the bytes that Hedera's standard HIP-719 defines. They must be exact, because a caller pays gas for each
 * instruction, and a contract can read the code's size and hash.
 */
export function facadeCode(contract: number, selector: string, address: string): Uint8Array {
  const parts = [
    '6080604052348015600f57600080fd5b50', // revert if the call has value
    `600061${longZero(contract).slice(-4)}9050`, // push the system contract's address
    `77${selector.slice(2)}${address.slice(2)}600052`, // memory[8..32] = selector, address
    '366000602037', // memory[32..] = call data
    '600080366018016008845af4', // DELEGATECALL
    '3d806000803e8160008114605857816000f35b816000fd', // return the system contract's output, or revert with it
    `fe${METADATA}`, // the Solidity compiler's trailer, which never runs
  ];
  return new Uint8Array(fromHex(parts.join('')));
}
