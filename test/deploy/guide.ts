import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { until } from '../support/until.js';
import { read } from './project.js';

/** The commands that start a server, each with the output that shows that the server is ready. */
const SERVERS = [
  { command: /^npx hbar-relay dev\b/, up: /Private key[^]*0x\w{64}/ },
  { command: /^npx hbar-relay devnet\b/, up: /Private key[^]*0x\w{64}/ },
  { command: /^npx hbar-relay$/, up: /The relay is listening/ },
  { command: /^redis-server/, up: /Ready to accept connections/ },
  { command: /^prometheus/, up: /Server is ready/ },
  // nginx prints this line only if its log level is `notice` or lower.
  { command: /^nginx/, up: /start worker process \d/ },
];

/**
 * Returns a page's code blocks, each with the paragraph before it. Each key of `replacements` that occurs in the page
 * is first replaced by its value.
 */
export function blocksOf(path, replacements) {
  const pattern = new RegExp(Object.keys(replacements).join('|'), 'g');
  const page = read(path).replace(pattern, (text) => replacements[text]);
  return [...page.matchAll(/((?:^(?!```).+\n)*)\n```(\w+)\n([^]*?)^```$/gm)].map(([, intro, language, text]) => ({
    intro: intro.replace(/\s+/g, ' ').trim(),
    language,
    text,
  }));
}

/** Whether the output contains a line shown in a guide. In that line, … matches any text and spacing is ignored. */
export function shows(output, line) {
  const parts = line.split('…').map((part) =>
    part
      .trim()
      .replace(/[.*+?^${}()|[\]\\]/g, '\\$&')
      .replace(/\s+/g, '\\s+'),
  );
  return new RegExp(parts.join('.*')).test(output);
}

/** Runs a guide's commands as its reader would, with a terminal for each server. */
export function openTerminals() {
  const exported = [];
  const servers = new Map();
  const outputs = [];

  function start(command, { cwd, env }) {
    const script = [...exported, command].join('\n');
    const child = spawn('bash', ['-ec', script], { cwd, env, detached: true, stdio: ['ignore', 'pipe', 'pipe'] });
    const running = { output: '', ended: false };
    for (const stream of [child.stdout, child.stderr]) stream.on('data', (chunk) => (running.output += chunk));
    outputs.push(running);
    const exited = once(child, 'close').then(([code]) => ((running.ended = true), code));
    // Signal the whole process group, as Ctrl-C does.
    const stop = () => (running.ended || process.kill(-child.pid, 'SIGINT'), exited);
    return Object.assign(running, { exited, stop });
  }

  return {
    /** Runs a command and returns its output. If the command starts a server that is already running, restarts it. */
    async run(command, place) {
      if (command.startsWith('export ')) return (exported.push(command), '');
      const server = SERVERS.find((one) => one.command.test(command));
      await servers.get(server)?.stop();
      const running = start(command, place);
      if (server) {
        servers.set(server, running);
        await until(() => running.ended || server.up.test(running.output), 120_000);
      }
      if (server ? running.ended : (await running.exited) !== 0)
        throw new Error(`${command} failed:\n${running.output}`);
      return running.output;
    },
    /** All that has been printed so far. */
    output: () => outputs.map(({ output }) => output).join('\n'),
    async close() {
      for (const server of [...servers.values()].reverse()) await server.stop();
    },
  };
}
