import { createInterface } from 'node:readline';
import { ConfigError } from '../../config/config-error.js';
import type { Environment } from '../../config/load-config.js';
import { parsePrivateKey, type PrivateKey } from '../../config/values/private-key.js';
import { readText } from '../../config/files/read-text.js';
import { quoteLines } from './live-text.js';
import { runLive, type LiveResult, type Quote } from './run-live.js';

export { outcomeJson, reportLines } from './live-text.js';

function readSenderKey(file: string): PrivateKey {
  const text = readText(file);
  if (text === undefined) throw new ConfigError([`--sender-key-file names a file that does not exist`]);
  const key = parsePrivateKey(text.trim(), 'HEX_ECDSA');
  if (!key) throw new ConfigError([`${file} does not hold an ECDSA private key, as 64 hex digits or in DER`]);
  return key;
}

/** Asks for confirmation on the terminal. Ctrl-C and end of input count as "no". */
function askTerminal(): Promise<boolean> {
  const terminal = createInterface({ input: process.stdin, output: process.stderr });
  return new Promise((resolve) => {
    terminal.once('close', () => resolve(false));
    terminal.question('Send them? [y/N] ', (answer) => {
      resolve(/^y(es)?$/i.test(answer.trim()));
      terminal.close();
    });
  });
}

/** Runs `check --live`: prints the maximum cost, asks the operator to confirm, and then sends the transactions. */
export function liveCommand(
  settings: Environment,
  { yes, json, senderKeyFile }: { yes: boolean; json: boolean; senderKeyFile?: string },
): Promise<LiveResult> {
  async function confirm(quote: Quote): Promise<boolean> {
    (json ? process.stderr : process.stdout).write(`${quoteLines(quote).join('\n')}\n`);
    return yes || (process.stdin.isTTY && askTerminal());
  }
  return runLive(settings, {
    senderKey: senderKeyFile === undefined ? undefined : readSenderKey(senderKeyFile),
    confirm,
  });
}
