import { loadConfig } from '../../src/config/load-config.js';
import { adminMethods } from '../../src/methods/families/admin-methods.js';
import { openRpcDocument } from '../../src/methods/openrpc/openrpc.js';
import { readMethods } from '../../src/methods/families/read-methods.js';
import { sendMethods } from '../../src/methods/families/send-methods.js';
import { sponsorshipMethod } from '../../src/methods/families/sponsorship-method.js';
import { subscriptionMethods } from '../../src/methods/families/subscription-methods.js';
import { usageMethod } from '../../src/methods/families/usage-method.js';
import { testRuntime } from '../support/runtime.js';
import { code, prose } from './markdown.js';

/** Declaring a method calls none of the parts that its handler needs. */
function everyMethod() {
  const config = loadConfig({ DEBUG_API_ENABLED: true });
  const parts = { config, runtime: testRuntime(), chain: {}, pending: {}, caches: { open() {} }, simulate() {} };
  return [
    ...readMethods(parts),
    ...subscriptionMethods(config),
    ...sendMethods({ config }),
    sponsorshipMethod({ config }),
    usageMethod({}),
    ...adminMethods(config),
  ];
}

export function methodTables() {
  const methods = everyMethod();
  const rows = new Map();
  for (const { name, params } of openRpcDocument(methods).methods) {
    const { summary, tier, weight = 1, metered } = methods.find((method) => method.name === name);
    const names = params.map((param) => (param.required ? param.name : `${param.name}?`)).join(', ');
    const row = `| ${code(name)} | ${names} | ${prose(summary)} | ${tier} | ${weight}${metered ? '+' : ''} |`;
    const [namespace] = name.split('_');
    rows.set(namespace, [...(rows.get(namespace) ?? []), row]);
  }
  const head = ['| Method | Parameters | Gives | Tier | Weight |', '| - | - | - | - | - |'];
  const namespaces = new Set(['eth', ...rows.keys()]);
  return [...namespaces]
    .map((namespace) => [`### ${namespace}`, '', ...head, ...rows.get(namespace)].join('\n'))
    .join('\n\n');
}
