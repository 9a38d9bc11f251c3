import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';

const require = createRequire(import.meta.url);
const cache = fileURLToPath(new URL('../../node_modules/.cache/solidity/', import.meta.url));

/** Compiles a Solidity file, given as a URL, into `{ [contract]: { abi, bytecode } }`. solc is slow, so output is kept. */
export function compile(file) {
  const input = JSON.stringify({
    language: 'Solidity',
    sources: { 'source.sol': { content: readFileSync(file, 'utf8') } },
    settings: {
      evmVersion: 'cancun',
      optimizer: { enabled: true },
      outputSelection: { '*': { '*': ['abi', 'evm.bytecode.object'] } },
    },
  });
  const kept =
    cache +
    createHash('sha256')
      .update(require('solc/package.json').version + input)
      .digest('hex');
  if (!existsSync(kept)) {
    mkdirSync(cache, { recursive: true });
    writeFileSync(`${kept}.${process.pid}`, require('solc').compile(input));
    renameSync(`${kept}.${process.pid}`, kept);
  }
  const { errors = [], contracts } = JSON.parse(readFileSync(kept, 'utf8'));
  const failure = errors.find((error) => error.severity === 'error');
  if (failure) throw new Error(failure.formattedMessage);
  return Object.fromEntries(
    Object.entries(contracts['source.sol']).map(([name, { abi, evm }]) => [
      name,
      { abi, bytecode: `0x${evm.bytecode.object}` },
    ]),
  );
}
