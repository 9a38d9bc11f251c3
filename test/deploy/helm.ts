import { writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { parseAllDocuments, stringify } from 'yaml';
import { root, run } from './project.js';

/** Returns a PATH that has helm, kube-apiserver and etcd, after installing them if necessary. */
export async function kubernetesPath() {
  const folder = await run(join(root, '.ci/install-kubernetes'), []);
  return [process.env.PATH, folder.trim()].join(delimiter);
}

/**
 * Runs Helm on the project's chart, in the namespace `rpc`. Helm keeps its files in `folder`, and can reach only the
 * cluster in `kubeconfig`, if one is given. The developer's own clusters are never used.
 */
export async function helmIn(folder, kubeconfig = join(folder, 'no-cluster')) {
  const env = { PATH: await kubernetesPath(), HOME: folder, KUBECONFIG: kubeconfig };
  const command = (...args) => run('helm', [...args, '--namespace', 'rpc'], { env, maxBuffer: 2 ** 24 });
  let fileCount = 0;
  const withChart = (args, values) => {
    const file = join(folder, `values-${++fileCount}.yaml`);
    writeFileSync(file, stringify(values));
    return command(...args, 'charts/hbar-relay', '--values', file);
  };
  return {
    command,
    lint: (values) => withChart(['lint', '--strict'], values),
    /** Installs or upgrades a release, and returns what Helm printed. */
    apply: (release, values, ...flags) => withChart(['upgrade', '--install', release, ...flags], values),
    /** Returns the rendered manifests, by kind. The block cache's are listed as `BlockCacheService` and so on. */
    async render(values) {
      const manifests = parseAllDocuments(await withChart(['template', 'main'], values)).map((document) => {
        if (document.errors.length > 0) throw document.errors[0];
        return document.toJS();
      });
      const keyOf = ({ kind, metadata }) => (metadata.name.endsWith('-block-cache') ? `BlockCache${kind}` : kind);
      return Object.fromEntries(manifests.map((manifest) => [keyOf(manifest), manifest]));
    },
  };
}
