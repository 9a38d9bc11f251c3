import { hash } from 'node:crypto';
import { STYLE } from './style.js';

export interface Page {
  /** The complete HTML document. */
  text: string;
  /** The value of the page's Content-Security-Policy header. */
  policy: string;
}

interface PageSource {
  title: string;
  /** The static HTML of the body. It is not escaped, so dynamic data must be inserted by the script instead. */
  body: string;
  /**
   * The modules from `./browser` that make up the page's script. The source text of each exported function is inlined
   * in the page. This lets the browser code be compiled and linted with the server code, without a separate build.
   *
   * These modules may therefore contain only exported function declarations and types. Anything else, such as a
   * top-level constant, would be missing in the browser.
   */
  modules: Record<string, (...args: never[]) => unknown>[];
  /** The JavaScript statement that starts the script. */
  start: string;
}

/** Returns the Content-Security-Policy hash source that allows an inline script or style. */
const cspHash = (text: string): string => `'sha256-${hash('sha256', text, 'base64')}'`;

/**
 * Builds a self-contained HTML page with an inline script and stylesheet, and a Content-Security-Policy that allows no
 * other script or style.
 */
export function buildPage({ title, body, modules, start }: PageSource): Page {
  const functions = modules.flatMap((module) => Object.values(module).map(String));
  // When the relay runs from its TypeScript source, esbuild inserts calls to its `__name` helper into the functions.
  // Define a no-op version, so that those calls work in the browser.
  const script = ['const __name = (named) => named;', ...functions, start].join('\n').replaceAll('\r', '');
  const text = [
    '<!doctype html><html lang="en"><meta charset="utf-8">',
    '<meta name="viewport" content="width=device-width, initial-scale=1"><link rel="icon" href="data:,">',
    `<title>${title}</title><style>${STYLE}</style>`,
    `<body>${body}<script type="module">${script}</script></body></html>`,
  ].join('\n');
  const policy = [
    "default-src 'none'",
    `script-src ${cspHash(script)}`,
    `style-src ${cspHash(STYLE)}`,
    "connect-src 'self'",
    'img-src data:',
    "base-uri 'none'",
    "form-action 'none'",
    "frame-ancestors 'none'",
    "require-trusted-types-for 'script'",
  ].join('; ');
  return { text, policy };
}
