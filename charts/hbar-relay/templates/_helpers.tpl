{{/*
`helm upgrade --reuse-values` leaves out the defaults of values that were added after the installed chart. Templates
therefore write such a value as (.Values.group).name, which is empty instead of an error if the group is missing.
*/}}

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

{{- define "hbar-relay.blockCacheName" -}}
{{ include "hbar-relay.fullname" . | trunc 51 | trimSuffix "-" }}-block-cache
{{- end }}

{{/* The name differs from the relay's, so that the relay's Service and other objects do not select the block cache. */}}
{{- define "hbar-relay.blockCacheLabels" -}}
app.kubernetes.io/name: {{ .Chart.Name }}-block-cache
app.kubernetes.io/instance: {{ .Release.Name | quote }}
{{- end }}

{{/* The next three templates are conditions. Each renders "true" or nothing. */}}
{{- define "hbar-relay.hasRedis" -}}
{{- if or .Values.redis.url .Values.redis.existingSecret }}true{{ end -}}
{{- end }}

{{- define "hbar-relay.hasReplicas" -}}
{{- if gt (int (ternary .Values.autoscaling.maxReplicas .Values.replicaCount .Values.autoscaling.enabled)) 1 }}true{{ end -}}
{{- end }}

{{- define "hbar-relay.onDevnet" -}}
{{- if eq (.Values.settings.HEDERA_NETWORK | toString | lower) "devnet" }}true{{ end -}}
{{- end }}

{{- define "hbar-relay.serviceAccountName" -}}
{{- if (.Values.serviceAccount).name }}
  {{- .Values.serviceAccount.name }}
{{- else if (.Values.serviceAccount).create }}
  {{- include "hbar-relay.fullname" . }}
{{- end }}
{{- end }}

{{- define "hbar-relay.image" -}}
{{- with .Values.image }}
  {{- .repository }}
  {{- if or .tag (not .digest) }}:{{ .tag | default $.Chart.AppVersion }}{{ end }}
  {{- with .digest }}@{{ . }}{{ end }}
{{- end }}
{{- end }}

{{/* Renders a setting's value as text. Other types become JSON, because Helm would print 25000000000 as 2.5e+10. */}}
{{- define "hbar-relay.settingText" -}}
{{- ternary . (toJson .) (kindIs "string" .) -}}
{{- end }}

{{/*
Renders a JSON object of the settings that may hold a credential, which the chart keeps in a Secret. Providers put keys
in a URL's user, path, query or options, so a URL counts unless it is only a host with `weight` and `rate` options.
A plugin counts if it has options.
*/}}
{{- define "hbar-relay.privateSettings" -}}
{{- $plainUrl := `(?i)https?://[\w.:\[\]-]+(/api/v1)?/?(\s*;\s*(weight|rate)\s*=\s*\d+)*` }}
{{- $private := dict }}
{{- range $name, $value := pick .Values.settings "MIRROR_NODE_URL" "MIRROR_NODE_URL_WEB3" "JWT_JWKS_URL" }}
  {{- $text := include "hbar-relay.settingText" $value }}
  {{- if regexReplaceAll $plainUrl $text "" | regexMatch `[^\s,"\[\]]` }}
    {{- $_ := set $private $name $text }}
  {{- end }}
{{- end }}
{{- $plugins := include "hbar-relay.settingText" (.Values.settings.RELAY_PLUGINS | default "") }}
{{- if contains `"options"` $plugins }}
  {{- $_ := set $private "RELAY_PLUGINS" $plugins }}
{{- end }}
{{- toJson $private }}
{{- end }}

{{/* Renders the plans file with one plan per line, which is far smaller than indented JSON and still easy to search. */}}
{{- define "hbar-relay.plansJson" -}}
[
{{- range $index, $plan := .Values.plans }}{{ if $index }},{{ end }}
{{ toJson $plan }}
{{- end }}
]
{{- end }}

{{/*
Renders the Deployment's replica count for a release that turns autoscaling on, and otherwise nothing. Removing
`replicas` from an installed Deployment resets it to one pod. So such a release repeats the running count, in this and
every later upgrade. The Deployment's annotation marks it for those later upgrades.
*/}}
{{- define "hbar-relay.runningReplicas" -}}
{{- if .Values.autoscaling.enabled }}
  {{- $name := include "hbar-relay.fullname" . }}
  {{- with lookup "apps/v1" "Deployment" .Release.Namespace $name }}
    {{- $isMarked := hasKey (.metadata.annotations | default dict) "hbar-relay/keeps-replicas" }}
    {{- if or $isMarked (not (lookup "autoscaling/v2" "HorizontalPodAutoscaler" $.Release.Namespace $name)) }}
      {{- .spec.replicas }}
    {{- end }}
  {{- end }}
{{- end }}
{{- end }}
