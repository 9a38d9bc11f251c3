import { hash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';

export interface Page {
  /** The complete HTML document. */
  text: string;
  /** The value of the page's Content-Security-Policy header. */
  policy: string;
}

interface PageSource {
  title: string;
  /** The HTML of the body. It is not escaped, so it must not contain text from users or from the API. */
  body: string;
  /** The page's script, which the build bundles from `./browser`. */
  script: 'admin.js' | 'home.js';
}

/** Reads a file that the build wrote to dist/pages. */
function readBuilt(name: string): string {
  // Start from package.json, because this code is at one directory depth in the source and at another in the build.
  const root = dirname(createRequire(import.meta.url).resolve('#package'));
  return readFileSync(join(root, 'dist/pages', name), 'utf8');
}

/** Returns the Content-Security-Policy hash source that allows an inline script or style. */
const cspHash = (text: string): string => `'sha256-${hash('sha256', text, 'base64')}'`;

/**
 * Builds a self-contained HTML page with an inline script and stylesheet, and a Content-Security-Policy that allows no
 * other script or style.
 */
export function buildPage({ title, body, script: scriptName }: PageSource): Page {
  const script = readBuilt(scriptName);
  const style = readBuilt('style.css');
  const text = [
    '<!doctype html><html lang="en"><meta charset="utf-8">',
    '<meta name="viewport" content="width=device-width, initial-scale=1"><link rel="icon" href="data:,">',
    `<title>${title}</title><style>${style}</style>`,
    `<body>${body}<script type="module">${script}</script></body></html>`,
  ].join('\n');
  const policy = [
    "default-src 'none'",
    `script-src ${cspHash(script)}`,
    `style-src ${cspHash(style)}`,
    "connect-src 'self'",
    'img-src data:',
    "base-uri 'none'",
    "form-action 'none'",
    "frame-ancestors 'none'",
    "require-trusted-types-for 'script'",
  ].join('; ');
  return { text, policy };
}
