import { expect } from 'chai';
import { loadPlans } from '../../src/config/plans/plans-file.js';
import { cleanup } from '../support/cleanup.js';
import { until } from '../support/until.js';
import { startApiServer } from './api-server.js';
import { EVERYTHING, manyPlans, ONE_POD, withSettings } from './chart-values.js';
import { helmIn } from './helm.js';
import { readYaml, temporaryFolder } from './project.js';

const API_GROUPS = {
  configmaps: '/api/v1',
  pods: '/api/v1',
  secrets: '/api/v1',
  services: '/api/v1',
  serviceaccounts: '/api/v1',
  deployments: '/apis/apps/v1',
  networkpolicies: '/apis/networking.k8s.io/v1',
  prometheusrules: '/apis/monitoring.coreos.com/v1',
};
const REPLICATED = { ...ONE_POD, redis: { url: 'redis://redis' }, replicaCount: 4 };

const pathOf = (resource, name = '') => `${API_GROUPS[resource]}/namespaces/rpc/${resource}/${name}`;

/** Declares one of the Prometheus Operator's kinds, without its schema. */
const monitoringKind = (kind, plural) => ({
  metadata: { name: `${plural}.monitoring.coreos.com` },
  spec: {
    group: 'monitoring.coreos.com',
    scope: 'Namespaced',
    names: { kind, plural },
    versions: [
      {
        name: 'v1',
        served: true,
        storage: true,
        schema: { openAPIV3Schema: { type: 'object', 'x-kubernetes-preserve-unknown-fields': true } },
      },
    ],
  },
});

describe('a release of the Helm chart, on a real API server', function () {
  this.timeout(300_000);
  const own = cleanup(after);
  let api, helm;

  before(async () => {
    const { path } = own(temporaryFolder());
    const server = own(await startApiServer(path));
    api = server.api;
    helm = await helmIn(path, server.kubeconfig);

    const labels = { 'pod-security.kubernetes.io/enforce': 'restricted' };
    await api('POST', '/api/v1/namespaces', { metadata: { name: 'rpc', labels } });
    await api('POST', '/apis/scheduling.k8s.io/v1/priorityclasses', { metadata: { name: 'rpc' }, value: 1000 });
    for (const [kind, plural] of [
      ['ServiceMonitor', 'servicemonitors'],
      ['PrometheusRule', 'prometheusrules'],
    ]) {
      await api('POST', '/apis/apiextensions.k8s.io/v1/customresourcedefinitions', monitoringKind(kind, plural));
      await until(() => api('GET', `/apis/monitoring.coreos.com/v1/${plural}`));
    }
  });

  const get = (resource, name) => api('GET', pathOf(resource, name));
  const exists = (resource, name) =>
    api('GET', `${pathOf(resource)}?fieldSelector=metadata.name=${name}`).then(({ items }) => items.length > 0);
  const replicasOf = async (name) => (await get('deployments', name)).spec.replicas;
  /** Changes the replica count as the autoscaler's controller would. */
  const scale = (name, replicas) =>
    api('PATCH', `${pathOf('deployments', name)}/scale?fieldManager=autoscaler`, { spec: { replicas } });

  it('installs, upgrades to every option, and rolls back', async () => {
    const name = 'main-hbar-relay';
    await helm.apply('main', ONE_POD);
    const installed = await get('deployments', name);

    await helm.apply('main', EVERYTHING);
    const { template } = (await get('deployments', name)).spec;
    // Create a pod as the Deployment's controller would. This checks its account, priority class and pod security.
    const pod = await api('POST', `${pathOf('pods')}?dryRun=All`, { metadata: { name }, spec: template.spec });
    expect(pod.spec).to.include({ serviceAccountName: name, priority: 1000, automountServiceAccountToken: false });
    expect(pod.spec.initContainers[0].name).to.equal('plugins');
    expect(pod.spec.containers[0].image).to.equal(`${EVERYTHING.image.repository}@${EVERYTHING.image.digest}`);
    expect(pod.spec.containers[0].env).to.deep.include.members(EVERYTHING.extraEnv);
    expect((await get('services', name)).spec.externalTrafficPolicy).to.equal('Local');
    expect((await get('serviceaccounts', name)).metadata.annotations).to.include({ role: 'signer' });
    expect((await get('prometheusrules', name)).spec).to.eql(readYaml('config/prometheus/alerts.yml'));
    const { podSelector, policyTypes, ingress, egress } = (await get('networkpolicies', name)).spec;
    expect(template.metadata.labels).to.include(podSelector.matchLabels);
    expect(policyTypes).to.eql(['Ingress', 'Egress']);
    expect(ingress).to.eql([{ from: EVERYTHING.networkPolicy.from, ports: [{ port: 'http', protocol: 'TCP' }] }]);
    expect(egress.flatMap(({ ports }) => ports.map(({ port }) => port))).to.eql([53, 53, 443]);

    await helm.command('rollback', 'main', '1');
    expect((await get('deployments', name)).spec).to.eql(installed.spec);
    expect((await get('services', name)).spec.type).to.equal('ClusterIP');
    for (const resource of ['serviceaccounts', 'prometheusrules', 'networkpolicies']) {
      expect(await exists(resource, name), resource).to.equal(false);
    }
    expect(await exists('secrets', `${name}-settings`)).to.equal(false);
  });

  it('keeps its pods when autoscaling is turned on, and in the upgrades after that', async () => {
    const name = 'scaled-hbar-relay';
    const autoscaled = { ...REPLICATED, autoscaling: { enabled: true } };
    await helm.apply('scaled', REPLICATED);
    for (const tag of ['1', '2']) {
      await helm.apply('scaled', { ...autoscaled, image: { tag } });
      expect(await replicasOf(name)).to.equal(4);
    }
    await scale(name, 6);
    await helm.apply('scaled', { ...autoscaled, image: { tag: '3' } });
    expect(await replicasOf(name)).to.equal(6);

    // Helm 4 changes a field that the autoscaler has written only if it is told to.
    const flags = (await helm.command('version', '--short')).startsWith('v3') ? [] : ['--force-conflicts'];
    await helm.command('rollback', 'scaled', '1', ...flags);
    expect(await replicasOf(name)).to.equal(4);
  });

  it('leaves the replica count to the autoscaler if it was installed with one', async () => {
    const name = 'auto-hbar-relay';
    const autoscaled = { ...REPLICATED, autoscaling: { enabled: true } };
    await helm.apply('auto', autoscaled);
    await scale(name, 3);
    await helm.apply('auto', { ...autoscaled, image: { tag: '2' } });
    await scale(name, 5);
    await helm.command('rollback', 'auto', '1');
    expect(await replicasOf(name)).to.equal(5);
  });

  it('holds 8,000 plans, and refuses with a remedy before Kubernetes would', async () => {
    // The second list compresses worst, and is just below the chart's limit.
    for (const plans of [manyPlans(8000), manyPlans(135, 100)]) {
      await helm.apply('plans', { ...ONE_POD, plans });
      const { data } = await get('configmaps', 'plans-hbar-relay');
      expect(loadPlans(data['plans.json']).plans).to.have.length(plans.length);
    }
    for (const plans of [manyPlans(9000), manyPlans(145, 100)]) {
      const refusal = await helm.apply('plans', { ...ONE_POD, plans }).then(String, ({ stderr }) => stderr);
      expect(refusal).to.include(`The ${plans.length} plans are too large`).and.include('plansPath');
    }
  });

  it('warns that WORKERS needs Redis', async () => {
    const values = withSettings({ WORKERS: 4 });
    const warning = 'settings.WORKERS needs Redis, so the pod runs one worker';
    expect(await helm.apply('workers', values)).to.include(warning);
    expect(await helm.apply('workers', { ...values, redis: REPLICATED.redis })).to.not.include(warning);
  });
});
