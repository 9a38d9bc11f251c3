{{- if (.Values.prometheusRule).enabled }}
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  {{- include "hbar-relay.metadata" . | nindent 2 }}
    {{- with .Values.prometheusRule.labels }}{{ toYaml . | nindent 4 }}{{ end }}
spec:
  {{- /* `npm run generate` copies this file from config/prometheus, because a chart cannot read outside its folder. */}}
  {{- .Files.Get "files/alerts.yml" | nindent 2 }}
{{- end }}
