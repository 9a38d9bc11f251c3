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

const server = await build({
  absWorkingDir: root,
  entryPoints: ['src/cli/main.ts', 'src/index.ts', 'src/server/plugins/plugin.ts', 'src/simulate/worker/main.ts'],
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

// The scripts and the stylesheet of the two web pages. The relay reads these files when a page is first requested.
const pages = await build({
  absWorkingDir: root,
  entryPoints: {
    admin: 'src/admin/pages/browser/admin.tsx',
    home: 'src/admin/pages/browser/home.ts',
    style: 'src/admin/pages/browser/style/index.css',
  },
  outdir: 'dist/pages',
  bundle: true,
  format: 'esm',
  target: 'es2022',
  minify: true,
  // The scripts are inlined in the HTML, where a link to their source maps would not resolve.
  sourcemap: 'external',
  sourcesContent: false,
  metafile: true,
});

/** Lists the packages that have code in the bundles, sorted, with one entry for each name and version. */
function bundledPackages() {
  const folders = [server, pages]
    .flatMap(({ metafile }) => Object.values(metafile.outputs))
    .flatMap(({ inputs }) => Object.entries(inputs))
    .filter(([, { bytesInOutput }]) => bytesInOutput > 0)
    .flatMap(([path]) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(path)?.[0] ?? [])
    .map((folder) => join(root, folder));
  const byId = new Map();
  for (const folder of new Set(folders)) {
    const { name, version, license } = readManifest(folder);
    if (typeof license !== 'string')
      throw new Error(`Cannot bundle ${name}: its package.json has no "license" string.`);
    byId.set(`${name}@${version}`, { name, version, license, folder });
  }
  return [...byId.keys()].sort().map((id) => byId.get(id));
}

function licenseNotice({ name, version, license, folder }) {
  const files = readdirSync(folder).filter((file) => /^(licen[cs]e|notice)/i.test(file));
  const texts = files.map((file) => readFileSync(join(folder, file), 'utf8'));
  const text =
    texts.join('\n') || `It comes without a licence file, under ${license}: https://spdx.org/licenses/${license}\n`;
  return `== ${name} ${version} ==\n\n${text}`;
}

function sbomComponent({ name, version, license }, type) {
  const purl = `pkg:npm/${name.replace('@', '%40')}@${encodeURIComponent(version)}`;
  // CycloneDX has one field for a single SPDX id, and another for an expression such as "(MIT OR Apache-2.0)".
  const licenses = [license.includes(' ') ? { expression: license } : { license: { id: license } }];
  return { type, 'bom-ref': purl, name, version, purl, licenses };
}

const bundled = bundledPackages();

const PREFACE = 'The build holds code of these packages. The source of each is its npm package of that version.\n';
writeFileSync(join(root, 'dist/THIRD-PARTY-LICENSES.txt'), [PREFACE, ...bundled.map(licenseNotice)].join('\n'));

// Vulnerability scanners cannot find bundled packages in node_modules, so list them in a CycloneDX SBOM. The optional
// timestamp and serial number are left out, so that the same input always builds the same file.
const sbom = {
  bomFormat: 'CycloneDX',
  specVersion: '1.6',
  version: 1,
  metadata: { component: sbomComponent(manifest, 'application') },
  components: bundled.map((bundledPackage) => sbomComponent(bundledPackage, 'library')),
};
writeFileSync(join(root, 'dist/sbom.cdx.json'), `${JSON.stringify(sbom, null, 2)}\n`);
