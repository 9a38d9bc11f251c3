import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { build } from 'esbuild';

// To find and read hundreds of small files was a third of the start. These libraries are many of them, and depend on
// nothing. All else stays outside, where plugins share it and npm updates it.
const BUNDLED = ['@noble/hashes', 'jsonc-parser', 'lossless-json', 'lru-cache', 'uuid', 'zod'];

const root = import.meta.dirname;
const { dependencies } = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));

await build({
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
  external: Object.keys(dependencies).filter((name) => !BUNDLED.includes(name)),
  sourcemap: true,
  sourcesContent: false,
});

function noticeOf(name) {
  const folder = join(root, 'node_modules', name);
  const { version } = JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));
  const file = readdirSync(folder).find((file) => file.startsWith('LICENSE'));
  return `== ${name} ${version} ==\n\n${readFileSync(join(folder, file), 'utf8')}`;
}
writeFileSync(join(root, 'dist/THIRD-PARTY-LICENSES.txt'), BUNDLED.map(noticeOf).join('\n'));
