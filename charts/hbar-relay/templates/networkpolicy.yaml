{{- if (.Values.networkPolicy).enabled }}
{{- $policy := .Values.networkPolicy }}
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  {{- include "hbar-relay.metadata" . | nindent 2 }}
spec:
  podSelector:
    matchLabels:
      {{- include "hbar-relay.selectorLabels" . | nindent 6 }}
  policyTypes: [Ingress{{ if $policy.egress }}, Egress{{ end }}]
  ingress:
    - ports: [{ port: http, protocol: TCP }]
      {{- /* An empty podSelector matches every pod in the relay's own namespace. */}}
      from: {{- $policy.from | default (list (dict "podSelector" dict)) | toYaml | nindent 8 }}
  {{- with $policy.egress }}
  egress:
    - ports: [{ port: 53, protocol: UDP }, { port: 53, protocol: TCP }]
    {{- if ($.Values.blockCache).create }}
    - ports: [{ port: 6379, protocol: TCP }]
      to:
        - podSelector:
            matchLabels: {{- include "hbar-relay.blockCacheLabels" $ | nindent 14 }}
    {{- end }}
    {{- toYaml . | nindent 4 }}
  {{- end }}
{{- end }}
