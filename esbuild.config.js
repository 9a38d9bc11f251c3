// Builds dist/. Packages in `dependencies` stay outside the bundle, so operators can update them and plugins can import
// them. Whatever else the source imports is bundled: the relay uses small parts of the Hedera SDK, gRPC, ethers and the
// EVM, whose packages would add over 200 MB to an install.

import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { build } from 'esbuild';

const root = import.meta.dirname;
const readManifest = (folder) => JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));
const manifest = readManifest(root);

/** Returns the major version of the copy of package `name` that Node.js would load for the file `importer`. */
function majorVersionFor(name, importer) {
  const folder = createRequire(importer)
    .resolve.paths(name)
    .map((modules) => join(modules, name))
    .find(existsSync);
  return folder && readManifest(folder).version.split('.')[0];
}

/**
 * Keeps `dependencies` out of the bundle, even where a bundled package imports them, so that only the installed copy
 * runs. The exception is an importer that needs another major version, whose API differs: ethers and ox need
 * `@noble/hashes` 1.x, so their copies are bundled with them. esbuild's `external` option cannot make that distinction.
 */
const externalDependencies = {
  name: 'external-dependencies',
  setup({ onResolve }) {
    for (const name of Object.keys(manifest.dependencies)) {
      const installedMajor = majorVersionFor(name, import.meta.filename);
      onResolve({ filter: new RegExp(`^${name.replaceAll('.', '\\.')}(/|$)`) }, ({ path, importer }) =>
        majorVersionFor(name, importer) === installedMajor ? { path, external: true } : undefined,
      );
    }
  },
};

/**
 * Lets esbuild drop the SDK's unused modules. The SDK declares that all of its modules have side effects, but the only
 * effect is to register classes for `fromBytes`, and the relay imports every class that it decodes.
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
  // Prefer a package's ES module build, from which esbuild can drop unused exports.
  mainFields: ['module', 'main'],
  // esbuild resolves an alias from the project root, so the SDK's nested copy of gRPC is not bundled as well. The SDK
  // does not need its own version, because only the relay opens channels.
  alias: { '@grpc/grpc-js': '@grpc/grpc-js' },
  plugins: [externalDependencies, usedPartsOfSdk],
  // ES modules have no `require`, but bundled CommonJS code calls it to load built-in modules and dependencies.
  banner: { js: "const require = process.getBuiltinModule('node:module').createRequire(import.meta.url);" },
  // Removing whitespace leaves a quarter less text to parse and keep in memory. Names are kept for stack traces.
  minifyWhitespace: true,
  lineLimit: 120,
  sourcemap: true,
  sourcesContent: false,
  metafile: true,
});

function noticeOf(folder) {
  const { name, version, license } = readManifest(join(root, folder));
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
