import type { Command } from 'commander';
import { Agent } from 'undici';
import { format } from '../config/values/formats.js';
import { readSpecs, type Spec } from './e2e/read-specs.js';
import { runSpec } from './e2e/run-spec.js';
import { EXIT, exitSoon } from './exit.js';
import { optionParser } from './option-parser.js';
import { print } from './print.js';
import { readCommandSettings } from './read-command-settings.js';

const httpUrl = format('an http or https URL', (text) =>
  /^https?:$/.test(URL.parse(text)?.protocol ?? '') ? text : undefined,
);

async function runAll(specs: Spec[], url: string): Promise<void> {
  const dispatcher = new Agent();
  let failed = 0;
  for (const spec of specs) {
    const differences = await runSpec(spec, { url, dispatcher });
    print(`[${differences.length === 0 ? 'OK' : 'KO'}] ${spec.name}`, ...differences.map((line) => `     ${line}`));
    if (differences.length > 0) failed++;
  }
  await dispatcher.close();
  print(`${specs.length - failed} of ${specs.length} specs passed`);
  if (failed > 0) process.exitCode = EXIT.failed;
}

export function define(command: Command): void {
  command
    .option('-s, --specs <folder>', 'the folder of *.json specs', 'specs')
    .option('--url <url>', 'test this running relay, instead of starting one on the devnet', optionParser(httpUrl))
    .action(async ({ specs: folder, url }: { specs: string; url?: string }) => {
      const specs = readSpecs(folder);
      if (url !== undefined) return runAll(specs, url);
      const { withTrialRelay } = await import('./e2e/with-trial-relay.js');
      return withTrialRelay(readCommandSettings(command), (trialUrl) => runAll(specs, trialUrl)).finally(exitSoon);
    });
}
