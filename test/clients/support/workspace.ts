import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, cpSync, mkdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { BUILT_COMMAND } from '../../support/relay-process.js';
import { rpcClient } from '../../support/rpc-client.js';
import { until } from '../../support/until.js';
import { TOKEN_SOURCE } from './network.js';

const require = createRequire(import.meta.url);
const here = (path) => fileURLToPath(new URL(path, import.meta.url));

function commandOf(tool) {
  if (tool === 'node') return [process.execPath];
  if (tool === 'hardhat') return [process.execPath, require.resolve('hardhat/internal/cli/bootstrap.js')];
  if (tool === 'hbar-relay') return [process.execPath, BUILT_COMMAND];
  // The binary itself: npm's wrapper around it loses the exit code.
  const platform = `${process.platform}-${process.arch === 'x64' ? 'amd64' : process.arch}`;
  return [require.resolve(`@foundry-rs/${tool}-${platform}/bin/${tool}`)];
}

/** The tools' proxy for every host but loopback. It lets nothing through, and notes what was asked for. */
async function startDeadEnd() {
  const asked = [];
  const server = createServer((request, response) => {
    asked.push(request.url);
    response.writeHead(403).end();
  }).on('connect', (request, socket) => {
    asked.push(request.url);
    socket.destroy();
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return { asked, url: `http://127.0.0.1:${server.address().port}`, close: () => server.close() };
}

function copyProject(project, folder) {
  cpSync(here(`../projects/${project}`), folder, { recursive: true });
  cpSync(TOKEN_SOURCE, join(folder, project === 'forge' ? 'src' : 'contracts', 'Token.sol'));
  if (project !== 'forge') return symlinkSync(here('../node_modules'), join(folder, 'node_modules'));
  writeFileSync(join(folder, 'solc'), `#!/bin/sh\nexec "${process.execPath}" "${here('solc.cjs')}" "$@"\n`);
  chmodSync(join(folder, 'solc'), 0o755);
}

/** Even offline, `cast send` asks a public service about any error selector that is not in this cache. */
function cacheSignatures(home) {
  const cache = join(home, '.foundry', 'cache');
  mkdirSync(cache, { recursive: true });
  const signatures = {
    functions: { '0x08c379a0': 'Error(string)' },
    errors: { '0x08c379a0': 'Error(string)' },
    events: {},
  };
  writeFileSync(join(cache, 'signatures'), JSON.stringify(signatures));
}

/**
 * A temporary folder, empty or with a copy of `projects/<project>`, that is the tools' home and working directory.
 * Closing it fails if a tool tried to reach beyond loopback.
 */
export async function openWorkspace(project) {
  const folder = mkdtempSync(join(tmpdir(), 'hbar-relay-clients-'));
  if (project) copyProject(project, folder);
  cacheSignatures(folder);
  // For commands that are typed into a shell.
  mkdirSync(join(folder, '.bin'));
  for (const tool of ['cast', 'forge']) symlinkSync(commandOf(tool)[0], join(folder, '.bin', tool));
  const deadEnd = await startDeadEnd();
  const environment = {
    PATH: `${join(folder, '.bin')}:${process.env.PATH}`,
    npm_config_update_notifier: 'false',
    HOME: folder,
    NO_COLOR: '1',
    http_proxy: deadEnd.url,
    https_proxy: deadEnd.url,
    no_proxy: '127.0.0.1',
    FOUNDRY_OFFLINE: 'true',
    HARDHAT_DISABLE_TELEMETRY_PROMPT: 'true',
    SOLC_PACKAGE: dirname(createRequire(TOKEN_SOURCE).resolve('solc/package.json')),
  };
  const started = [];

  function start(tool, args, env) {
    const [command, ...first] = commandOf(tool);
    const child = spawn(command, [...first, ...args.map(String)], {
      cwd: folder,
      env: { ...environment, ...env },
      stdio: ['ignore', 'pipe', 'pipe'],
    });
    const output = { stdout: '', stderr: '' };
    for (const name of ['stdout', 'stderr']) child[name].on('data', (chunk) => (output[name] += chunk));
    const exited = once(child, 'close').then(([code]) => ({ code, ...output }));
    const running = { output, exited, close: () => (child.kill('SIGKILL'), exited) };
    started.push(running);
    return running;
  }

  return {
    folder,
    environment,
    start,
    /** What the tool printed. Its failure fails the test. */
    async run(tool, args, env) {
      const { code, stdout, stderr } = await start(tool, args, env).exited;
      if (code !== 0) throw new Error(`${tool} ${args[0]} exited with ${code}:\n${stdout}\n${stderr}`);
      return stdout.trim();
    },
    /** All that the tool printed. Its success fails the test. */
    async failure(tool, args, env) {
      const { code, stdout, stderr } = await start(tool, args, env).exited;
      if (code === 0) throw new Error(`${tool} ${args[0]} did not fail:\n${stdout}`);
      return stdout + stderr;
    },
    /** anvil on a free port, with a client's methods. */
    async anvil(...args) {
      const anvil = start('anvil', ['--port', 0, ...args]);
      const listening = () => /Listening on (\S+)\n/.exec(anvil.output.stdout);
      const [, address] = await until(listening).catch(() => Promise.reject(new Error(anvil.output.stderr)));
      const url = `http://${address}`;
      const client = rpcClient(url);
      started.push(client);
      return { ...client, url };
    },
    async close() {
      await Promise.all(started.map((running) => running.close()));
      deadEnd.close();
      rmSync(folder, { recursive: true, force: true });
      if (deadEnd.asked.length > 0) throw new Error(`A tool tried to reach ${deadEnd.asked.join(', ')}`);
    },
  };
}
