{{/* Fails with a message that names the remedy, for values that the schema accepts but that cannot work. */}}
{{- define "hbar-relay.validate" -}}
{{- include "hbar-relay.validateSettings" . }}
{{- include "hbar-relay.validateReplicas" . }}
{{- include "hbar-relay.validateBlockCache" . }}
{{- include "hbar-relay.validateAccess" . }}
{{- include "hbar-relay.validatePlans" . }}
{{- end }}

{{- define "hbar-relay.validateSettings" -}}
{{- $settings := .Values.settings }}
{{- $secrets := list "OPERATOR_KEY_MAIN" "PAYMASTER_ACCOUNTS" "ADMIN_API_KEY" "ADMIN_API_KEYS" "JWT_SECRET" "MIRROR_NODE_AUTH_HEADER" "MIRROR_NODE_URL_HEADER_X_API_KEY" "REDIS_PASSWORD" "REDIS_SENTINEL_PASSWORD" }}
{{- /* $places maps each environment variable that the values set to the value that sets it. */}}
{{- $places := dict }}
{{- range $name, $_ := $settings }}
  {{- if has $name $secrets }}
    {{- fail (printf "settings.%s is a secret. Put it into the Secret that existingSecret names." $name) }}
  {{- end }}
  {{- $_ := set $places $name (printf "settings.%s" $name) }}
{{- end }}
{{- range .Values.extraEnv }}
  {{- if hasKey $places .name }}
    {{- fail (printf "%s is set twice, in settings or extraEnv. Keep one of them." .name) }}
  {{- else if and .value (has .name $secrets) }}
    {{- fail (printf "%s in extraEnv is a secret. Give it with valueFrom." .name) }}
  {{- end }}
  {{- $_ := set $places .name (printf "%s in extraEnv" .name) }}
{{- end }}

{{- $setByChart := dict "REDIS_URL" "redis" "REDIS_URL_FILE" "redis" "REDIS_ENABLED" "redis" "BLOCK_CACHE_URL" "blockCache" "HBAR_SPENDING_PLANS_CONFIG" "plans or plansPath" "HBAR_SPENDING_PLANS_CONFIG_FILE" "plans or plansPath" "API_KEYS_FILE" "keysFile" "SERVER_HOST" "service" "SERVER_PORT" "service" }}
{{- range $name, $value := $setByChart }}
  {{- with get $places $name }}
    {{- fail (printf "%s is set by the chart. Use the value %s instead." . $value) }}
  {{- end }}
{{- end }}

{{- if not $settings.HEDERA_NETWORK }}
  {{- fail "Set settings.HEDERA_NETWORK to mainnet, testnet, previewnet, devnet or a node map." }}
{{- end }}
{{- /* A plugin may sign for the operator, in which case the relay has no key. */}}
{{- $mayHaveKey := or .Values.existingSecret (pick $places "OPERATOR_KEY_MAIN" "OPERATOR_KEY_MAIN_FILE" "RELAY_PLUGINS") }}
{{- if not (or $mayHaveKey (include "hbar-relay.onDevnet" .) (eq ($settings.READ_ONLY | toString | lower) "true")) }}
  {{- fail "Set existingSecret to a Secret that holds OPERATOR_KEY_MAIN, or set settings.OPERATOR_KEY_MAIN_FILE, or settings.READ_ONLY to true." }}
{{- end }}
{{- end }}

{{- define "hbar-relay.validateReplicas" -}}
{{- if and (include "hbar-relay.hasReplicas" .) (not (include "hbar-relay.hasRedis" .)) }}
  {{- fail "More than one replica needs Redis, or each would spend the whole budget. Set redis.url or redis.existingSecret." }}
{{- end }}
{{- if and .Values.redis.url .Values.redis.existingSecret }}
  {{- fail "Set redis.url or redis.existingSecret, not both." }}
{{- end }}
{{- if and (include "hbar-relay.onDevnet" .) (include "hbar-relay.hasReplicas" .) }}
  {{- fail "On the devnet each replica would have a chain of its own. Run one." }}
{{- end }}
{{- if and .Values.autoscaling.enabled (gt (int .Values.autoscaling.minReplicas) (int .Values.autoscaling.maxReplicas)) }}
  {{- fail "autoscaling.minReplicas is above autoscaling.maxReplicas." }}
{{- end }}
{{- end }}

{{- define "hbar-relay.validateBlockCache" -}}
{{- with .Values.blockCache }}
  {{- if gt (len (compact (list .create .url .existingSecret))) 1 }}
    {{- fail "Set only one of blockCache.create, blockCache.url and blockCache.existingSecret." }}
  {{- end }}
  {{- if and .url (eq .url $.Values.redis.url) }}
    {{- fail "blockCache.url must not be redis.url. Blocks would fill the Redis that holds the budget." }}
  {{- end }}
{{- end }}
{{- end }}

{{- define "hbar-relay.validateAccess" -}}
{{- $isClusterIp := eq .Values.service.type "ClusterIP" }}
{{- if and .Values.service.externalTrafficPolicy $isClusterIp }}
  {{- fail "service.externalTrafficPolicy needs a service.type of NodePort or LoadBalancer." }}
{{- end }}
{{- if and (.Values.networkPolicy).enabled (not .Values.networkPolicy.from) (or .Values.ingress.enabled (not $isClusterIp)) }}
  {{- fail "The NetworkPolicy would block callers outside this namespace. List your ingress controller or clients in networkPolicy.from." }}
{{- end }}
{{- end }}

{{/*
Kubernetes limits an object to 1 MiB, which bounds the plans in two ways. The ConfigMap holds them as JSON. Helm's record
of the release holds them twice, compressed. Field names and tiers compress to almost nothing, so the second bound
counts only the remaining text, which is mostly addresses and ids.
*/}}
{{- define "hbar-relay.validatePlans" -}}
{{- if and .Values.plans .Values.plansPath }}
  {{- fail "Set plans or plansPath, not both." }}
{{- end }}
{{- $json := include "hbar-relay.plansJson" . }}
{{- $uniqueText := regexReplaceAll `"\w+":|BASIC|EXTENDED|PRIVILEGED|0x0*|[\s",\[\]{}]` $json "" }}
{{- if or (gt (len $json) 1048000) (gt (len $uniqueText) 560000) }}
  {{- fail (printf "The %d plans are too large for a Kubernetes object, which holds 1 MiB. Mount the plans file with extraVolumes, and set plansPath." (len .Values.plans)) }}
{{- end }}
{{- end }}
