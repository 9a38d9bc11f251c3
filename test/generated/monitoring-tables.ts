import { readFileSync } from 'node:fs';
import { parse } from 'yaml';
import { loadConfig } from '../../src/config/load-config.js';
import { startDevnet } from '../../src/devnet/devnet.js';
import { createRelay } from '../../src/relay.js';
import { startRedis } from '../support/redis.js';
import { settingsFor } from '../support/relay.js';
import { testRuntime } from '../support/runtime.js';
import { code, prose, table } from './markdown.js';

/** Each part registers its own metrics, so only a relay with all of its parts knows them. */
export async function metricTable() {
  const [devnet, redis] = await Promise.all([startDevnet(), startRedis()]);
  const runtime = testRuntime();
  try {
    await (await createRelay(loadConfig({ ...settingsFor(devnet), REDIS_URL: redis.url }), runtime)).close();
  } finally {
    await Promise.all([devnet.close(), redis.close()]);
  }
  const rows = runtime.registry
    .getMetricsAsArray()
    .sort((a, b) => (a.name < b.name ? -1 : 1))
    .map(({ name, type, labelNames, help, aggregator }) => {
      return [code(name), type, labelNames.map(code).join(', '), prose(help), code(aggregator)];
    });
  return table(['Metric', 'Type', 'Labels', 'Meaning', 'Across replicas'], rows);
}

export function alertTable() {
  const { groups } = parse(readFileSync(new URL('../../config/prometheus/alerts.yml', import.meta.url), 'utf8'));
  const rows = groups
    .flatMap(({ rules }) => rules)
    .map(({ alert, labels, annotations }) => [code(alert), labels.severity, prose(annotations.description)]);
  return table(['Alert', 'Severity', 'When it fires, and what to do'], rows);
}
