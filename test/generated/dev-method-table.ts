import { devMethods } from '../../src/dev/wire-dev-chain.js';
import { openRpcDocument } from '../../src/methods/openrpc/openrpc.js';
import { code, prose } from './markdown.js';

/** One row for each method, with all its names. */
export function devMethodTable() {
  const methods = devMethods({});
  const rows = new Map();
  for (const { name, params } of openRpcDocument(methods).methods) {
    const { summary } = methods.find((method) => method.name === name);
    const names = params.map((param) => (param.required ? param.name : `${param.name}?`)).join(', ');
    const rest = `| ${names} | ${prose(summary)} |`;
    rows.set(rest, [...(rows.get(rest) ?? []), code(name)]);
  }
  const lines = [...rows].map(([rest, names]) => `| ${names.join(', ')} ${rest}`);
  return ['| Method | Parameters | What it does |', '| - | - | - |', ...lines].join('\n');
}
