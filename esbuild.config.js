import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { build } from 'esbuild';

const root = import.meta.dirname;
const manifestIn = (folder) => JSON.parse(readFileSync(join(root, folder, 'package.json'), 'utf8'));

// What the source imports from devDependencies is bundled, so that nobody installs the 200 MB that lie around that code.
// Dependencies stay outside, where plugins share them and npm updates them. These are in both places: plugins may import
// them, but to find and read their hundreds of small files was a third of the start.
const BUNDLED_TOO = [
  '@koa/cors',
  '@koa/router',
  '@noble/hashes',
  '@scure/base',
  'commander',
  'fastest-levenshtein',
  'ipaddr.js',
  'jsonc-parser',
  'long',
  'lossless-json',
  'lru-cache',
  'uuid',
  'zod',
];
const external = Object.keys(manifestIn('.').dependencies).filter((name) => !BUNDLED_TOO.includes(name));

/**
 * The SDK declares that all of its modules have side effects, which would keep every one. They only register classes
 * for `fromBytes`, and the relay decodes none that it does not also name.
 */
const usedPartsOfSdk = {
  name: 'used-parts-of-sdk',
  setup({ onResolve }) {
    onResolve({ filter: /^\./ }, ({ path, resolveDir }) =>
      /@hiero-ledger[\\/]sdk[\\/]lib/.test(resolveDir)
        ? { path: join(resolveDir, path), sideEffects: false }
        : undefined,
    );
  },
};

const { metafile } = await build({
  absWorkingDir: root,
  entryPoints: ['src/cli/main.ts', 'src/index.ts', 'src/server/plugins/plugin.ts'],
  outdir: 'dist',
  chunkNames: 'chunks/[name]-[hash]',
  bundle: true,
  splitting: true,
  format: 'esm',
  platform: 'node',
  target: 'node20.19',
  // jsonc-parser's `main` is a UMD file, whose imports no bundler can follow.
  mainFields: ['module', 'main'],
  external,
  // An alias is looked up from the root, so the SDK's own copy stays out. Only the relay opens channels.
  alias: { '@grpc/grpc-js': '@grpc/grpc-js' },
  plugins: [usedPartsOfSdk],
  // For bundled CommonJS, which requires Node.js's own modules.
  banner: { js: "const require = process.getBuiltinModule('node:module').createRequire(import.meta.url);" },
  // A quarter less text to parse at the start and to keep in memory. Names stay, for stack traces.
  minifyWhitespace: true,
  lineLimit: 120,
  sourcemap: true,
  sourcesContent: false,
  metafile: true,
});

function noticeOf(folder) {
  const { name, version, license } = manifestIn(folder);
  const files = readdirSync(join(root, folder)).filter((file) => /^(licen[cs]e|notice)/i.test(file));
  const texts = files.map((file) => readFileSync(join(root, folder, file), 'utf8'));
  const text =
    texts.join('\n') || `It comes without a licence file, under ${license}: https://spdx.org/licenses/${license}\n`;
  return `== ${name} ${version} ==\n\n${text}`;
}

const PREFACE = 'The build holds code of these packages. The source of each is its npm package of that version.\n';
const bundled = Object.values(metafile.outputs)
  .flatMap(({ inputs }) => Object.entries(inputs))
  .filter(([, { bytesInOutput }]) => bytesInOutput > 0)
  .flatMap(([path]) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(path)?.[0] ?? []);
const notices = new Set([...new Set(bundled)].map(noticeOf).sort());
writeFileSync(join(root, 'dist/THIRD-PARTY-LICENSES.txt'), [PREFACE, ...notices].join('\n'));
