import { hash } from 'node:crypto';

export const ONE_POD = {
  existingSecret: 'keys',
  settings: { HEDERA_NETWORK: 'testnet', OPERATOR_ID_MAIN: '0.0.1234' },
};

export const withSettings = (settings) => ({ ...ONE_POD, settings: { ...ONE_POD.settings, ...settings } });

/** Values that use every optional object of the first released chart, and none of the values that were added later. */
export const RELEASED_VALUES = {
  ...ONE_POD,
  redis: { existingSecret: 'redis' },
  autoscaling: { enabled: true },
  ingress: { enabled: true, host: 'rpc.example.com', className: 'nginx', tlsSecretName: 'tls' },
  serviceMonitor: { enabled: true, labels: { release: 'prometheus' } },
  podLabels: { team: 'rpc' },
  podAnnotations: { owner: 'rpc' },
  nodeSelector: { pool: 'rpc' },
  extraVolumes: [{ name: 'ca', secret: { secretName: 'ca' } }],
  extraVolumeMounts: [{ name: 'ca', mountPath: '/etc/ca' }],
};

export const EVERYTHING = {
  ...RELEASED_VALUES,
  ...withSettings({ MIRROR_NODE_URL: 'https://user:mirror-password@mirror.example.com' }),
  image: { repository: 'registry.example.com/hbar-relay', digest: `sha256:${'ab'.repeat(32)}` },
  service: { type: 'LoadBalancer', externalTrafficPolicy: 'Local' },
  prometheusRule: { enabled: true, labels: { release: 'prometheus' } },
  networkPolicy: {
    enabled: true,
    from: [{ namespaceSelector: { matchLabels: { 'kubernetes.io/metadata.name': 'ingress' } } }],
    egress: [{ ports: [{ port: 443, protocol: 'TCP' }] }],
  },
  serviceAccount: { create: true, annotations: { role: 'signer' } },
  priorityClassName: 'rpc',
  extraEnv: [
    { name: 'NODE_EXTRA_CA_CERTS', value: '/etc/ca/ca.pem' },
    { name: 'REDIS_PASSWORD', valueFrom: { secretKeyRef: { name: 'redis', key: 'password' } } },
  ],
  initContainers: [{ name: 'plugins', image: 'plugins', volumeMounts: [{ name: 'data', mountPath: '/data' }] }],
};

/** Plans whose addresses look random, as real ones do, so that Helm cannot compress them more than it would in use. */
export const manyPlans = (count, addressesEach = 1) =>
  Array.from({ length: count }, (_, index) => ({
    id: `partner-${index}`,
    subscriptionTier: 'PRIVILEGED',
    evmAddresses: Array.from({ length: addressesEach }, (_, at) => `0x${hash('sha1', `${index} ${at}`)}`),
  }));
