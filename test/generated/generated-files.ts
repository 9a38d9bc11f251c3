import { readFileSync } from 'node:fs';
import { format, resolveConfig } from 'prettier';
import { commandTable } from './command-table.js';
import { devMethodTable } from './dev-method-table.js';
import { grpcTable, selectorTable } from './devnet-tables.js';
import { envExample } from './env-example.js';
import { methodTables } from './method-tables.js';
import { changedDefaults, namesWithoutEffect } from './migration-tables.js';
import { alertTable, metricTable } from './monitoring-tables.js';
import { multicall3Code } from './multicall3-code.js';
import { settingsTables } from './settings-tables.js';

export const inProject = (path) => new URL(`../../${path}`, import.meta.url);

/** A page that people write, but for what stands between `<!-- generated: NAME -->` and `<!-- end -->`. */
function page(path, parts) {
  const render = async () => {
    let text = readFileSync(inProject(path), 'utf8');
    for (const [name, part] of Object.entries(parts)) {
      const marks = new RegExp(`(<!-- generated: ${name} -->)[^]*?(<!-- end -->)`);
      if (!marks.test(text)) throw new Error(`${path} has no place for ${name}`);
      const content = await part();
      text = text.replace(marks, (_, start, end) => `${start}\n\n${content}\n\n${end}`);
    }
    return format(text, { ...(await resolveConfig(inProject(path))), parser: 'markdown' });
  };
  return { path, render };
}

const alertRules = () => readFileSync(inProject('config/prometheus/alerts.yml'), 'utf8');

/** What `npm run generate` writes. `render` gives a file's whole text, or a promise of it. */
export const generatedFiles = [
  { path: '.env.example', render: envExample },
  { path: 'src/dev/genesis/multicall3-code.ts', render: multicall3Code },
  { path: 'charts/hbar-relay/files/alerts.yml', render: alertRules },
  page('docs/api.md', { methods: methodTables }),
  page('docs/devnet.md', { methods: devMethodTable, selectors: selectorTable, grpc: grpcTable }),
  page('docs/configuration.md', { settings: settingsTables, commands: commandTable }),
  page('docs/metrics.md', { metrics: metricTable, alerts: alertTable }),
  page('docs/migrating.md', { defaults: changedDefaults, 'no-effect': namesWithoutEffect }),
];
