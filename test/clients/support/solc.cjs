// The two commands of the native solc that forge uses, over the compiler from npm, so that forge downloads none.
const { readFileSync } = require('node:fs');

const solc = process.env.SOLC_PACKAGE;
if (process.argv.includes('--version')) {
  // From package.json, since the compiler takes a second to load.
  console.log(`solc, the solidity compiler\nVersion: ${require(`${solc}/package.json`).version}+commit.00000000`);
} else {
  process.stdout.write(require(solc).compile(readFileSync(0, 'utf8')));
}
