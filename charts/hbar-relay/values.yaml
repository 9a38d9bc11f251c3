image:
  # Build the Dockerfile and push it to a registry of your own.
  repository: hbar-relay
  # Default: the chart's appVersion.
  tag: ''
  # Pins the image, such as sha256:9f86… A digest takes precedence over the tag.
  digest: ''
  pullPolicy: IfNotPresent
imagePullSecrets: []

# More than one replica needs Redis. Without Redis, an update stops the old pod before it starts the new one.
replicaCount: 1

# The relay's settings, by name. HEDERA_NETWORK is required. Lists and maps become JSON.
# Keys and passwords are refused here: put them in existingSecret. A URL that may hold a credential, and plugin
# options, go into a Secret that the chart creates. Changing a setting replaces the pods.
settings: {}
#  HEDERA_NETWORK: testnet
#  OPERATOR_ID_MAIN: 0.0.1234
#  HBAR_RATE_LIMIT_TINYBAR: 25000000000
#  TRUSTED_PROXIES: 1

# A Secret whose keys are settings, such as OPERATOR_KEY_MAIN and ADMIN_API_KEY.
existingSecret: ''

# Give a URL without a password, or a Secret that holds the whole URL.
redis:
  url: ''
  existingSecret: ''
  existingSecretKey: REDIS_URL

# An optional second Redis or Valkey for final blocks, which saves mirror requests when indexers use the relay. Set one
# of `create`, `url` and `existingSecret`. Never name the Redis above, because the block cache evicts keys.
blockCache:
  # Runs one pod that keeps the blocks in memory. A NetworkPolicy lets only the relay connect to it.
  create: false
  image: redis:7-alpine
  # The memory for blocks, in MiB. The pod's limit is half as much again.
  memoryMi: 512
  url: ''
  existingSecret: ''
  existingSecretKey: BLOCK_CACHE_URL

# The plans file. A change reaches the running pods without a restart.
plans: []
#  - id: partner
#    subscriptionTier: PRIVILEGED
#    evmAddresses: ['0x1111111111111111111111111111111111111111']

# For more plans than a ConfigMap holds: the path of a plans file that you mount with extraVolumes.
plansPath: ''

# Without Redis, API keys and revocations are stored in a file. It is lost with the pod, unless you name a
# PersistentVolumeClaim for it.
keysFile:
  existingClaim: ''

service:
  type: ClusterIP
  port: 7546
  # For a NodePort or LoadBalancer. Local keeps each client's IP, which the request limits and the budget need.
  externalTrafficPolicy: ''
  annotations: {}

ingress:
  enabled: false
  className: ''
  annotations: {}
  host: ''
  # Only the JSON-RPC paths are public. /metrics, /config and /admin share the port, and stay inside the cluster.
  # Reach /admin with kubectl port-forward.
  paths:
    - { path: /, pathType: Exact }
    - { path: /key, pathType: Prefix }
  tlsSecretName: ''

networkPolicy:
  enabled: false
  # Who may connect to the relay, as NetworkPolicy peers. Include your ingress controller and Prometheus.
  # Default: the pods in the relay's namespace.
  from: []
  #  - namespaceSelector: { matchLabels: { kubernetes.io/metadata.name: ingress-nginx } }
  # Where the relay may connect, as NetworkPolicy egress rules. DNS is added. Default: anywhere.
  egress: []
  #  - ports: [{ port: 443 }, { port: 50211 }, { port: 50212 }, { port: 6379 }] # mirror, consensus nodes, Redis

serviceAccount:
  create: false
  # Default: the Deployment's name if `create` is true, and otherwise the namespace's default account.
  name: ''
  # For example, the cloud role with which a plugin reaches a key management service.
  annotations: {}
  # The relay never calls Kubernetes. Turn this on only if a plugin or an init container does.
  automountToken: false

autoscaling:
  enabled: false
  minReplicas: 2
  maxReplicas: 6
  # A percentage of resources.requests.cpu.
  targetCPUUtilizationPercentage: 70

# Created only if there can be more than one replica.
podDisruptionBudget:
  enabled: true
  maxUnavailable: 1

# Lets the Prometheus Operator scrape the pods. The job label is <namespace>/<name>.
serviceMonitor:
  enabled: false
  interval: 15s
  labels: {}

# The relay's alert rules, for the Prometheus Operator. They cover every relay that a Prometheus scrapes, so enable them
# in only one release.
prometheusRule:
  enabled: false
  labels: {}

resources:
  requests: { cpu: 500m, memory: 512Mi }
  limits: { memory: 1Gi }

# 5 s for the Service to stop sending traffic, up to 10 s for requests and 15 s for queued transactions, and a margin.
terminationGracePeriodSeconds: 45

podSecurityContext:
  runAsNonRoot: true
  runAsUser: 1000
  runAsGroup: 1000
  fsGroup: 1000
  seccompProfile: { type: RuntimeDefault }
securityContext:
  readOnlyRootFilesystem: true
  allowPrivilegeEscalation: false
  capabilities: { drop: [ALL] }

priorityClassName: ''
podAnnotations: {}
podLabels: {}
nodeSelector: {}
tolerations: []
affinity: {}
topologySpreadConstraints: []

# More environment variables, as in a container's `env`.
extraEnv: []
#  - { name: NODE_EXTRA_CA_CERTS, value: /etc/ca/ca.pem }
#  - { name: REDIS_PASSWORD, valueFrom: { secretKeyRef: { name: redis, key: password } } }

# Containers that run before the relay, for example to fetch plugins. They get `securityContext` unless they set one.
initContainers: []

# For secret files, plugins, or the certificate of a private CA.
extraVolumes: []
extraVolumeMounts: []
