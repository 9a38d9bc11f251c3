import { spawn } from 'node:child_process';
import { generateKeyPairSync, randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Agent, request } from 'undici';
import { stringify } from 'yaml';
import { freePort } from '../support/free-port.js';
import { until } from '../support/until.js';
import { kubernetesPath } from './helm.js';

function startProgram(program, flags, env) {
  const args = Object.entries(flags).map(([name, value]) => `--${name}=${value}`);
  const child = spawn(program, args, { env, stdio: ['ignore', 'ignore', 'pipe'] });
  let log = '';
  child.stderr.on('data', (chunk) => (log += chunk));
  const exited = once(child, 'close');
  return {
    /** The end of the log if the program has exited, and otherwise undefined. */
    failure: () => (child.exitCode === null ? undefined : `${program} exited:\n${log.slice(-2000)}`),
    async close() {
      child.kill('SIGKILL');
      await exited;
    },
  };
}

/** Writes the files with which the API server authenticates its one user, and signs service account tokens. */
function writeCredentials(folder, token) {
  const { privateKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' });
  const files = { signingKey: join(folder, 'signing.key'), tokens: join(folder, 'tokens.csv') };
  writeFileSync(files.signingKey, privateKey.export({ type: 'sec1', format: 'pem' }));
  writeFileSync(files.tokens, `${token},admin,admin,system:masters\n`);
  return files;
}

/**
 * Starts a real kube-apiserver and etcd on loopback, with their files in `folder`. Objects are validated, admitted and
 * stored as in any cluster. There is no controller or kubelet, so no pod runs.
 */
export async function startApiServer(folder) {
  const env = { PATH: await kubernetesPath() };
  const [etcdUrl, peerUrl] = [`http://127.0.0.1:${await freePort()}`, `http://127.0.0.1:${await freePort()}`];
  const port = await freePort();
  const server = `https://127.0.0.1:${port}`;
  const token = randomUUID();
  const { signingKey, tokens } = writeCredentials(folder, token);

  const etcdFlags = {
    'data-dir': join(folder, 'etcd'),
    'listen-client-urls': etcdUrl,
    'advertise-client-urls': etcdUrl,
    'listen-peer-urls': peerUrl,
    'initial-advertise-peer-urls': peerUrl,
    'initial-cluster': `default=${peerUrl}`,
  };
  const apiServerFlags = {
    'etcd-servers': etcdUrl,
    'bind-address': '127.0.0.1',
    'secure-port': port,
    'advertise-address': '127.0.0.1',
    // The default reconciler refuses to advertise a loopback address.
    'endpoint-reconciler-type': 'none',
    'cert-dir': folder,
    'token-auth-file': tokens,
    'authorization-mode': 'RBAC',
    'service-account-issuer': server,
    'service-account-key-file': signingKey,
    'service-account-signing-key-file': signingKey,
    'service-cluster-ip-range': '10.0.0.0/24',
  };
  const programs = [startProgram('etcd', etcdFlags, env), startProgram('kube-apiserver', apiServerFlags, env)];

  // The API server writes its self-signed certificate while it starts.
  const certificate = join(folder, 'apiserver.crt');
  let dispatcher;

  /** Calls the API and returns the response's JSON, or its text if it is not JSON. Throws if the call is refused. */
  async function api(method, path, body?) {
    const type = method === 'PATCH' ? 'application/merge-patch+json' : 'application/json';
    const headers = { authorization: `Bearer ${token}`, 'content-type': type };
    const response = await request(server + path, { dispatcher, method, headers, body: body && JSON.stringify(body) });
    const text = await response.body.text();
    if (response.statusCode >= 300) throw new Error(`${method} ${path} gave ${response.statusCode}: ${text}`);
    return response.headers['content-type'].includes('json') ? JSON.parse(text) : text;
  }

  async function close() {
    await dispatcher?.destroy();
    await Promise.all(programs.map((program) => program.close()));
  }

  const failure = () => programs.map((program) => program.failure()).find(Boolean);
  try {
    const ca = await until(() => failure() ?? readFileSync(certificate, 'utf8'), 120_000);
    dispatcher = new Agent({ connect: { ca } });
    await until(() => failure() ?? api('GET', '/readyz'), 120_000);
    if (failure()) throw new Error(failure());
  } catch (error) {
    await close();
    throw error;
  }

  const kubeconfig = join(folder, 'kubeconfig');
  const config = {
    apiVersion: 'v1',
    kind: 'Config',
    clusters: [{ name: 'test', cluster: { server, 'certificate-authority': certificate } }],
    users: [{ name: 'admin', user: { token } }],
    contexts: [{ name: 'test', context: { cluster: 'test', user: 'admin' } }],
    'current-context': 'test',
  };
  writeFileSync(kubeconfig, stringify(config), { mode: 0o600 });
  return { api, kubeconfig, close };
}
