import { mkdirSync, renameSync, symlinkSync, writeFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { Ajv } from 'ajv';
import { expect } from 'chai';
import { loadConfig } from '../../src/config/load-config.js';
import { schema } from '../../src/config/schema.js';
import { settingInfo } from '../../src/config/setting.js';
import { version } from '../../src/config/version.js';
import { startDevnet } from '../../src/devnet/devnet.js';
import { cleanup } from '../support/cleanup.js';
import { startRelay } from '../support/relay.js';
import { until } from '../support/until.js';
import { sign, stranger } from '../support/wallet.js';
import { EVERYTHING, ONE_POD, RELEASED_VALUES, withSettings } from './chart-values.js';
import { helmIn } from './helm.js';
import { read, readYaml, temporaryFolder } from './project.js';

const podOf = ({ Deployment }) => Deployment.spec.template.spec;
const containerOf = (manifests) => podOf(manifests).containers[0];
const environmentOf = (manifests) =>
  Object.fromEntries(containerOf(manifests).env.map(({ name, value }) => [name, value]));

describe('the Helm chart', function () {
  this.timeout(180_000);
  const own = cleanup(after);
  let helm;
  before(async () => (helm = await helmIn(own(temporaryFolder()).path)));

  const refusalOf = (values) => helm.render(values).then(String, ({ stderr }) => stderr);

  it("has the package's version, and defaults that its schema describes in full", () => {
    expect(readYaml('charts/hbar-relay/Chart.yaml')).to.include({ version, appVersion: version });
    const valuesSchema = JSON.parse(read('charts/hbar-relay/values.schema.json'));
    const values = readYaml('charts/hbar-relay/values.yaml');
    const ajv = new Ajv({ allowUnionTypes: true });
    expect(ajv.validate(valuesSchema, values), ajv.errorsText()).to.equal(true);
    expect(valuesSchema.properties).to.have.keys('global', ...Object.keys(values));
  });

  it('passes helm lint', async () => {
    for (const values of [ONE_POD, EVERYTHING]) expect(await helm.lint(values)).to.include('0 chart(s) failed');
  });

  it('never runs two pods at once without Redis', async () => {
    const manifests = await helm.render(ONE_POD);
    expect(manifests).to.have.keys('Deployment', 'Service', 'ConfigMap');
    expect(manifests.Deployment.spec).to.deep.include({ replicas: 1, strategy: { type: 'Recreate' } });
    for (const more of [{ replicaCount: 2 }, { autoscaling: { enabled: true, minReplicas: 1 } }]) {
      expect(await refusalOf({ ...ONE_POD, ...more })).to.include('More than one replica needs Redis');
    }
  });

  it('makes objects that find each other', async () => {
    const manifests = await helm.render(RELEASED_VALUES);
    const { Deployment, Service, Ingress, ServiceMonitor, PodDisruptionBudget, HorizontalPodAutoscaler } = manifests;
    const selectors = [Deployment, PodDisruptionBudget].map(({ spec }) => spec.selector.matchLabels);
    for (const selector of [...selectors, Service.spec.selector]) {
      expect(Deployment.spec.template.metadata.labels).to.include(selector);
    }
    expect(Service.metadata.labels).to.include(ServiceMonitor.spec.selector.matchLabels);
    expect(HorizontalPodAutoscaler.spec.scaleTargetRef.name).to.equal(Deployment.metadata.name);
    expect(Deployment.spec).to.not.have.property('replicas');

    const [port] = Service.spec.ports;
    const containerPort = Number(environmentOf(manifests).SERVER_PORT);
    expect(containerOf(manifests).ports).to.eql([{ name: port.targetPort, containerPort }]);
    expect(ServiceMonitor.spec.endpoints[0].port).to.equal(port.name);
    const backend = { service: { name: Service.metadata.name, port: { name: port.name } } };
    expect(Ingress.spec.rules[0].http.paths).to.eql([
      { path: '/', pathType: 'Exact', backend },
      { path: '/key', pathType: 'Prefix', backend },
    ]);
    const volumes = podOf(manifests).volumes.map(({ name }) => name);
    expect(containerOf(manifests).volumeMounts.map(({ name }) => name)).to.eql(volumes);
    expect(containerOf(manifests).envFrom).to.eql([{ secretRef: { name: 'keys' } }]);
    const valueFrom = { secretKeyRef: { name: 'redis', key: 'REDIS_URL' } };
    expect(containerOf(manifests).env).to.deep.include({ name: 'REDIS_URL', valueFrom });
  });

  it('starts a block cache that only the relay can reach', async () => {
    const manifests = await helm.render({ ...EVERYTHING, blockCache: { create: true, memoryMi: 1000 } });
    const { Deployment, Service, NetworkPolicy, BlockCacheService, BlockCacheNetworkPolicy } = manifests;
    const { metadata, spec } = manifests.BlockCacheDeployment.spec.template;
    expect(environmentOf(manifests).BLOCK_CACHE_URL).to.equal(`redis://${BlockCacheService.metadata.name}:6379`);
    expect(metadata.labels).to.eql(BlockCacheService.spec.selector).and.not.include(Service.spec.selector);
    expect(spec.containers[0].args).to.eql([
      '--save',
      '',
      '--maxmemory',
      '1000mb',
      '--maxmemory-policy',
      'allkeys-lru',
    ]);
    expect(spec.containers[0].resources.limits).to.eql({ memory: '1500Mi' });
    expect(BlockCacheNetworkPolicy.spec.podSelector.matchLabels).to.eql(metadata.labels);
    expect(BlockCacheNetworkPolicy.spec.ingress[0].from).to.eql([{ podSelector: Deployment.spec.selector }]);
    expect(NetworkPolicy.spec.egress[1].to).to.eql([{ podSelector: { matchLabels: metadata.labels } }]);
  });

  it('names a block cache that runs elsewhere', async () => {
    const byUrl = await helm.render({ ...ONE_POD, blockCache: { url: 'redis://blocks' } });
    expect(byUrl).to.have.keys('Deployment', 'Service', 'ConfigMap');
    expect(environmentOf(byUrl).BLOCK_CACHE_URL).to.equal('redis://blocks');
    const bySecret = await helm.render({ ...ONE_POD, blockCache: { existingSecret: 'blocks' } });
    const valueFrom = { secretKeyRef: { name: 'blocks', key: 'BLOCK_CACHE_URL' } };
    expect(containerOf(bySecret).env).to.deep.include({ name: 'BLOCK_CACHE_URL', valueFrom });
  });

  it('writes settings as the relay reads them', async () => {
    const network = { '127.0.0.1:50211': '0.0.3' };
    const values = withSettings({
      HEDERA_NETWORK: network,
      MIRROR_NODE_URL: 'http://127.0.0.1:5551',
      READ_ONLY: true,
      HBAR_RATE_LIMIT_TINYBAR: 25_000_000_001,
      MAX_GAS_ALLOWANCE_HBAR: 0.05,
      PAYMASTER_ENABLED: true,
      PAYMASTER_WHITELIST: ['*'],
      RPC_HTTP_API: ['eth', 'net'],
    });
    const environment = environmentOf(await helm.render({ ...values, redis: { url: 'redis://redis:6379' } }));
    expect(Object.keys(schema.shape)).to.include.members(Object.keys(environment));
    for (const value of Object.values(environment)) expect(value).to.be.a('string');
    expect(loadConfig(environment)).to.deep.include({
      HEDERA_NETWORK: network,
      HBAR_RATE_LIMIT_TINYBAR: 25_000_000_001n,
      RPC_HTTP_API: ['eth', 'net'],
      REDIS_ENABLED: true,
      warnings: [],
    });
    expect(environment.MAX_GAS_ALLOWANCE_HBAR).to.equal('0.05');
  });

  it('keeps every secret setting out of its manifests', async () => {
    const secrets = Object.keys(schema.shape).filter((name) => settingInfo.get(schema.shape[name]).secret === true);
    expect(secrets).to.include('OPERATOR_KEY_MAIN');
    for (const name of secrets) expect(await refusalOf(withSettings({ [name]: 'x' }))).to.include(`settings.${name}`);
    const extraEnv = [{ name: 'ADMIN_API_KEY', value: 'x' }];
    expect(await refusalOf({ ...ONE_POD, extraEnv })).to.include('ADMIN_API_KEY in extraEnv is a secret');
    expect(await refusalOf({ ...ONE_POD, redis: { url: 'redis://:password@redis' } })).to.match(/redis.url/);
  });

  it('moves a setting that may hold a credential into a Secret', async () => {
    for (const [name, value] of [
      ['MIRROR_NODE_URL', 'https://user:hunter2@a.example'],
      ['MIRROR_NODE_URL', 'https://a.example;weight=2, https://b.example/hunter2/api/v1'],
      ['MIRROR_NODE_URL', ['https://a.example?key=hunter2']],
      ['MIRROR_NODE_URL_WEB3', 'https://a.example;x-api-key=hunter2'],
      ['JWT_JWKS_URL', 'https://a.example/jwks?token=hunter2'],
      ['RELAY_PLUGINS', [{ module: './a.js', options: { token: 'hunter2' } }]],
    ]) {
      const manifests = await helm.render(withSettings({ [name]: value }));
      const { metadata, data } = manifests.Secret;
      expect(JSON.stringify(manifests)).to.not.include('hunter2');
      expect(atob(data[name])).to.equal(typeof value === 'string' ? value : JSON.stringify(value));
      const valueFrom = { secretKeyRef: { name: metadata.name, key: name } };
      expect(containerOf(manifests).env).to.deep.include({ name, valueFrom });
    }
  });

  it('replaces the pods when such a credential changes', async () => {
    const podWith = async (url) => (await helm.render(withSettings({ MIRROR_NODE_URL: url }))).Deployment.spec.template;
    expect(await podWith('https://user:old@a.example')).to.not.eql(await podWith('https://user:new@a.example'));
  });

  it("takes the operator's key and the plans from mounted files", async () => {
    const settings = { ...ONE_POD.settings, OPERATOR_KEY_MAIN_FILE: '/run/secrets/operator' };
    expect(environmentOf(await helm.render({ settings, plansPath: '/plans/all.json' }))).to.include({
      OPERATOR_KEY_MAIN_FILE: '/run/secrets/operator',
      HBAR_SPENDING_PLANS_CONFIG: '/plans/all.json',
    });
  });

  it('admits only its own namespace under a NetworkPolicy that names nobody', async () => {
    const { spec } = (await helm.render({ ...ONE_POD, networkPolicy: { enabled: true } })).NetworkPolicy;
    expect(spec.policyTypes).to.eql(['Ingress']);
    expect(spec.ingress[0].from).to.eql([{ podSelector: {} }]);
  });

  it('renders without the defaults of newer values, as an upgrade with --reuse-values does', async () => {
    const groups = ['networkPolicy', 'serviceAccount', 'prometheusRule', 'blockCache'];
    const newer = [...groups, 'plansPath', 'priorityClassName', 'extraEnv', 'initContainers'];
    // Helm removes the default of a value that is set to null.
    const withoutDefaults = { ...RELEASED_VALUES, ...Object.fromEntries(newer.map((name) => [name, null])) };
    expect(await helm.render(withoutDefaults)).to.eql(await helm.render(RELEASED_VALUES));
  });

  it('refuses values that cannot work', async () => {
    const redis = { url: 'redis://redis' };
    for (const [values, words] of [
      [{}, 'Set settings.HEDERA_NETWORK'],
      [{ ...ONE_POD, existingSecret: '' }, 'Set existingSecret'],
      [{ ...ONE_POD, replicas: 2 }, 'replicas'],
      [{ ...ONE_POD, terminationGracePeriodSeconds: 30 }, 'terminationGracePeriodSeconds'],
      [{ ...ONE_POD, ingress: { enabled: true } }, 'Set ingress.host'],
      [{ ...EVERYTHING, redis: { ...redis, existingSecret: 'redis' } }, 'not both'],
      [{ ...EVERYTHING, autoscaling: { enabled: true, minReplicas: 9 } }, 'minReplicas is above'],
      [{ ...withSettings({ REDIS_ENABLED: false }), redis, replicaCount: 2 }, 'settings.REDIS_ENABLED'],
      [withSettings({ HBAR_RATE_LIMIT_TINYBAR: 1e18 }), 'HBAR_RATE_LIMIT_TINYBAR'],
      [{ settings: { HEDERA_NETWORK: 'devnet' }, redis, replicaCount: 2 }, 'a chain of its own'],
      [{ ...ONE_POD, blockCache: { create: true, url: 'redis://blocks' } }, 'only one of blockCache'],
      [{ ...ONE_POD, redis, blockCache: redis }, 'must not be redis.url'],
      [{ ...ONE_POD, blockCache: { url: 'redis://:password@blocks' } }, 'blockCache'],
      [{ ...ONE_POD, image: { digest: 'latest' } }, 'digest'],
      [{ ...ONE_POD, service: { externalTrafficPolicy: 'Local' } }, 'needs a service.type of NodePort'],
      [{ ...RELEASED_VALUES, networkPolicy: { enabled: true } }, 'networkPolicy.from'],
      [{ ...ONE_POD, plans: [{ id: 'partner' }], plansPath: '/plans.json' }, 'Set plans or plansPath'],
      [{ ...ONE_POD, extraEnv: [{ name: 'HEDERA_NETWORK', value: 'mainnet' }] }, 'HEDERA_NETWORK is set twice'],
      [{ ...ONE_POD, extraEnv: [{ name: 'SERVER_PORT', value: '80' }] }, 'SERVER_PORT in extraEnv is set by the chart'],
    ]) {
      expect(await refusalOf(values)).to.include(words);
    }
  });

  it('gives the keys file a folder that it can write, under a read-only root', async () => {
    const manifests = await helm.render({ ...ONE_POD, keysFile: { existingClaim: 'keys' } });
    const { securityContext, volumeMounts } = containerOf(manifests);
    expect(securityContext.readOnlyRootFilesystem).to.equal(true);
    expect(volumeMounts).to.deep.include({ name: 'data', mountPath: dirname(environmentOf(manifests).API_KEYS_FILE) });
    expect(podOf(manifests).volumes).to.deep.include({ name: 'data', persistentVolumeClaim: { claimName: 'keys' } });
  });

  it('brings a change of plans to a running relay, which answers its probes', async () => {
    const devnet = own(await startDevnet());
    const [sender] = devnet.accounts;
    const plan = { id: 'partner', subscriptionTier: 'EXTENDED', evmAddresses: [sender.address] };
    const first = await helm.render({ ...ONE_POD, plans: [{ ...plan, limitTinybars: 1 }] });
    const second = await helm.render({ ...ONE_POD, plans: [{ ...plan, limitTinybars: 2_000_000_000 }] });
    expect(second.Deployment).to.eql(first.Deployment);
    const path = environmentOf(first).HBAR_SPENDING_PLANS_CONFIG;
    expect(containerOf(first).volumeMounts).to.deep.include({
      name: 'plans',
      mountPath: dirname(path),
      readOnly: true,
    });

    // Update the mounted ConfigMap as the kubelet does: write a new folder, then switch one symbolic link to it.
    const mount = own(temporaryFolder()).path;
    const project = ({ ConfigMap }, folder) => {
      mkdirSync(join(mount, folder));
      for (const [name, text] of Object.entries(ConfigMap.data)) writeFileSync(join(mount, folder, name), text);
      symlinkSync(folder, join(mount, '..data_tmp'));
      renameSync(join(mount, '..data_tmp'), join(mount, '..data'));
    };
    project(first, '..1');
    const file = join(mount, basename(path));
    symlinkSync(join('..data', basename(path)), file);
    const relay = own(await startRelay(devnet, { HBAR_SPENDING_PLANS_CONFIG: file }));

    const { raw, hash } = sign(sender, { to: stranger().address });
    expect((await relay.error('eth_sendRawTransaction', raw)).data).to.include({ tier: 'EXTENDED', limit: 'plan' });
    project(second, '..2');
    expect(await until(() => relay.call('eth_sendRawTransaction', raw))).to.equal(hash);

    const { startupProbe, livenessProbe, readinessProbe } = containerOf(first);
    for (const { httpGet } of [startupProbe, livenessProbe, readinessProbe]) {
      expect(await relay.http(httpGet.path)).to.include({ status: 200, text: 'OK' });
    }
  });
});
