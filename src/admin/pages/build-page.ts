import { hash } from 'node:crypto';
import { STYLE } from './style.js';

export interface Page {
  text: string;
  /** Its Content-Security-Policy. */
  policy: string;
}

interface Source {
  title: string;
  /** Fixed markup. Data goes in through the script. */
  body: string;
  /**
   * Modules of ./browser. The page gets the source text of their exports, so that its script is compiled and linted
   * with everything else and needs no build of its own. Hence such a module holds exported function declarations and
   * types, and nothing else.
   */
  modules: Record<string, (...args: never[]) => unknown>[];
  /** The call that starts the script. */
  start: string;
}

const allow = (text: string): string => `'sha256-${hash('sha256', text, 'base64')}'`;

/** One response with its script and style inside, and a policy that allows just those two. */
export function buildPage({ title, body, modules, start }: Source): Page {
  const functions = modules.flatMap((module) => Object.values(module).map(String));
  // Run from source, functions come with calls to this helper of esbuild's.
  const script = ['const __name = (named) => named;', ...functions, start].join('\n').replaceAll('\r', '');
  const text = [
    '<!doctype html><html lang="en"><meta charset="utf-8">',
    '<meta name="viewport" content="width=device-width, initial-scale=1"><link rel="icon" href="data:,">',
    `<title>${title}</title><style>${STYLE}</style>`,
    `<body>${body}<script type="module">${script}</script></body></html>`,
  ].join('\n');
  const policy = [
    "default-src 'none'",
    `script-src ${allow(script)}`,
    `style-src ${allow(STYLE)}`,
    "connect-src 'self'",
    'img-src data:',
    "base-uri 'none'",
    "form-action 'none'",
    "frame-ancestors 'none'",
    "require-trusted-types-for 'script'",
  ].join('; ');
  return { text, policy };
}
