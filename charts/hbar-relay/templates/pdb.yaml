{{- if and .Values.podDisruptionBudget.enabled (include "hbar-relay.hasReplicas" .) }}
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  {{- include "hbar-relay.metadata" . | nindent 2 }}
spec:
  maxUnavailable: {{ .Values.podDisruptionBudget.maxUnavailable }}
  selector:
    matchLabels:
      {{- include "hbar-relay.selectorLabels" . | nindent 6 }}
{{- end }}
