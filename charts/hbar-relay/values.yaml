image:
  # Build the Dockerfile and push it to a registry of your own.
  repository: hbar-relay
  # Default: the chart's appVersion.
  tag: ''
  pullPolicy: IfNotPresent
imagePullSecrets: []

# More than one needs Redis. Without it, an update stops the old pod before it starts the new one.
replicaCount: 1

# The relay's settings, by name. HEDERA_NETWORK is required. Secrets are refused here.
# Lists and maps become JSON. A change replaces the pods.
settings: {}
#  HEDERA_NETWORK: testnet
#  OPERATOR_ID_MAIN: 0.0.1234
#  HBAR_RATE_LIMIT_TINYBAR: 25000000000
#  TRUSTED_PROXIES: 1

# A Secret whose keys are settings, such as OPERATOR_KEY_MAIN and ADMIN_API_KEY.
existingSecret: ''

# Give a URL, or a Secret that holds one with a password.
redis:
  url: ''
  existingSecret: ''
  existingSecretKey: REDIS_URL

# The plans file. A change reaches the running pods without a restart.
plans: []
#  - id: partner
#    subscriptionTier: PRIVILEGED
#    evmAddresses: ['0x1111111111111111111111111111111111111111']

# Without Redis, API keys and revocations are in a file, which goes with the pod unless it is on this claim.
keysFile:
  existingClaim: ''

service:
  type: ClusterIP
  port: 7546
  annotations: {}

ingress:
  enabled: false
  className: ''
  annotations: {}
  host: ''
  # No prefix of /, so that /metrics, /config and /admin, which share the port, stay inside the cluster.
  # Reach /admin with kubectl port-forward.
  paths:
    - { path: /, pathType: Exact }
    - { path: /key, pathType: Prefix }
  tlsSecretName: ''

autoscaling:
  enabled: false
  minReplicas: 2
  maxReplicas: 6
  # Of the CPU request.
  targetCPUUtilizationPercentage: 70

# Made only where there can be more than one replica.
podDisruptionBudget:
  enabled: true
  maxUnavailable: 1

# For the Prometheus Operator, with <namespace>/<name> as the job. Put the alert rules' groups into a PrometheusRule.
serviceMonitor:
  enabled: false
  interval: 15s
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

podAnnotations: {}
podLabels: {}
nodeSelector: {}
tolerations: []
affinity: {}
topologySpreadConstraints: []

# For plugins, or the certificate of a private CA.
extraVolumes: []
extraVolumeMounts: []
