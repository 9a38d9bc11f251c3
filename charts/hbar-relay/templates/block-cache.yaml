{{- if (.Values.blockCache).create }}
{{- $name := include "hbar-relay.blockCacheName" . }}
{{- $labels := include "hbar-relay.blockCacheLabels" . }}
{{- /* Repeat the defaults, which `helm upgrade --reuse-values` leaves out. */}}
{{- $image := .Values.blockCache.image | default "redis:7-alpine" }}
{{- $memoryMi := .Values.blockCache.memoryMi | default 512 | int }}
{{- $podMemory := printf "%dMi" (div (mul $memoryMi 3) 2) }}
apiVersion: apps/v1
kind: Deployment
metadata:
  name: {{ $name }}
  namespace: {{ .Release.Namespace | quote }}
  labels: {{- $labels | nindent 4 }}
spec:
  replicas: 1
  selector:
    matchLabels: {{- $labels | nindent 6 }}
  template:
    metadata:
      labels: {{- $labels | nindent 8 }}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext: {{- toYaml .Values.podSecurityContext | nindent 8 }}
      {{- range $field := list "imagePullSecrets" "nodeSelector" "tolerations" }}
      {{- with get $.Values $field }}
      {{ $field }}: {{- toYaml . | nindent 8 }}
      {{- end }}
      {{- end }}
      containers:
        - name: block-cache
          image: {{ quote $image }}
          {{- /* Name no program, so that the entry point of a Redis or a Valkey image starts its own server. */}}
          args: [--save, "", --maxmemory, {{ printf "%dmb" $memoryMi }}, --maxmemory-policy, allkeys-lru]
          securityContext: {{- toYaml .Values.securityContext | nindent 12 }}
          resources:
            requests: { cpu: 100m, memory: {{ $podMemory }} }
            limits: { memory: {{ $podMemory }} }
          ports:
            - { name: redis, containerPort: 6379 }
          readinessProbe:
            tcpSocket: { port: redis }
---
apiVersion: v1
kind: Service
metadata:
  name: {{ $name }}
  namespace: {{ .Release.Namespace | quote }}
  labels: {{- $labels | nindent 4 }}
spec:
  selector: {{- $labels | nindent 4 }}
  ports:
    - { name: redis, port: 6379, targetPort: redis }
---
{{- /* The block cache has no password, and whoever can write to it can change the blocks that the relay serves. */}}
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: {{ $name }}
  namespace: {{ .Release.Namespace | quote }}
  labels: {{- $labels | nindent 4 }}
spec:
  podSelector:
    matchLabels: {{- $labels | nindent 6 }}
  policyTypes: [Ingress]
  ingress:
    - ports: [{ port: redis, protocol: TCP }]
      from:
        - podSelector:
            matchLabels: {{- include "hbar-relay.selectorLabels" . | nindent 14 }}
{{- end }}
