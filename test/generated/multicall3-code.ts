import { compile } from '../support/solidity.js';

export function multicall3Code() {
  const { Multicall3 } = compile(new URL('../../src/dev/genesis/Multicall3.sol', import.meta.url));
  // The init code ends in RETURN and INVALID, and the runtime code follows.
  const code = Multicall3.bytecode.slice(Multicall3.bytecode.indexOf('f3fe') + 4);
  return `// Written by \`npm run generate\`, from Multicall3.sol.\nexport const MULTICALL3_CODE =\n  '0x${code}';\n`;
}
