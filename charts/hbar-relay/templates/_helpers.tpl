{{- define "hbar-relay.fullname" -}}
{{- ternary .Release.Name (printf "%s-%s" .Release.Name .Chart.Name) (contains .Chart.Name .Release.Name) | trunc 63 | trimSuffix "-" -}}
{{- end }}

{{- define "hbar-relay.selectorLabels" -}}
app.kubernetes.io/name: {{ .Chart.Name }}
app.kubernetes.io/instance: {{ .Release.Name | quote }}
{{- end }}

{{- define "hbar-relay.labels" -}}
{{ include "hbar-relay.selectorLabels" . }}
app.kubernetes.io/version: {{ .Chart.AppVersion | quote }}
app.kubernetes.io/managed-by: {{ .Release.Service }}
helm.sh/chart: {{ .Chart.Name }}-{{ .Chart.Version }}
{{- end }}

{{- define "hbar-relay.metadata" -}}
name: {{ include "hbar-relay.fullname" . }}
namespace: {{ .Release.Namespace | quote }}
labels:
  {{- include "hbar-relay.labels" . | nindent 2 }}
{{- end }}

{{/* These three give "true" or nothing. */}}
{{- define "hbar-relay.hasRedis" -}}
{{- if or .Values.redis.url .Values.redis.existingSecret }}true{{ end -}}
{{- end }}

{{- define "hbar-relay.hasReplicas" -}}
{{- if gt (int (ternary .Values.autoscaling.maxReplicas .Values.replicaCount .Values.autoscaling.enabled)) 1 }}true{{ end -}}
{{- end }}

{{- define "hbar-relay.onDevnet" -}}
{{- if eq (.Values.settings.HEDERA_NETWORK | toString | lower) "devnet" }}true{{ end -}}
{{- end }}

{{- define "hbar-relay.validate" -}}
{{- $settings := .Values.settings }}
{{- range $name := list "OPERATOR_KEY_MAIN" "PAYMASTER_ACCOUNTS" "ADMIN_API_KEY" "JWT_SECRET" "MIRROR_NODE_AUTH_HEADER" "MIRROR_NODE_URL_HEADER_X_API_KEY" "REDIS_PASSWORD" "REDIS_SENTINEL_PASSWORD" }}
  {{- if hasKey $settings $name }}
    {{- fail (printf "settings.%s is a secret. Put it into the Secret that existingSecret names." $name) }}
  {{- end }}
{{- end }}
{{- range $name, $value := dict "REDIS_URL" "redis" "REDIS_ENABLED" "redis" "HBAR_SPENDING_PLANS_CONFIG" "plans" "API_KEYS_FILE" "keysFile" "SERVER_HOST" "service" "SERVER_PORT" "service" }}
  {{- if hasKey $settings $name }}
    {{- fail (printf "settings.%s is the chart's to set. Use the value %s instead." $name $value) }}
  {{- end }}
{{- end }}
{{- if not $settings.HEDERA_NETWORK }}
  {{- fail "Set settings.HEDERA_NETWORK to mainnet, testnet, previewnet, devnet or a node map." }}
{{- end }}
{{- if and (include "hbar-relay.hasReplicas" .) (not (include "hbar-relay.hasRedis" .)) }}
  {{- fail "More than one replica needs Redis, or each would spend the whole budget. Set redis.url or redis.existingSecret." }}
{{- end }}
{{- if and .Values.redis.url .Values.redis.existingSecret }}
  {{- fail "Set redis.url or redis.existingSecret, not both." }}
{{- end }}
{{- if include "hbar-relay.onDevnet" . }}
  {{- if include "hbar-relay.hasReplicas" . }}
    {{- fail "On the devnet each replica would have a chain of its own. Run one." }}
  {{- end }}
{{- else if not (or .Values.existingSecret (eq ($settings.READ_ONLY | toString | lower) "true")) }}
  {{- fail "Set existingSecret to a Secret that holds OPERATOR_KEY_MAIN, or settings.READ_ONLY to true." }}
{{- end }}
{{- if and .Values.autoscaling.enabled (gt (int .Values.autoscaling.minReplicas) (int .Values.autoscaling.maxReplicas)) }}
  {{- fail "autoscaling.minReplicas is above autoscaling.maxReplicas." }}
{{- end }}
{{- end }}
