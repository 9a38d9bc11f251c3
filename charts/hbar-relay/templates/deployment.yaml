{{- include "hbar-relay.validate" . }}
{{- $runningReplicas := include "hbar-relay.runningReplicas" . }}
{{- $privateSettings := include "hbar-relay.privateSettings" . | fromJson }}
apiVersion: apps/v1
kind: Deployment
metadata:
  {{- include "hbar-relay.metadata" . | nindent 2 }}
  {{- if $runningReplicas }}
  annotations: { hbar-relay/keeps-replicas: "true" }
  {{- end }}
spec:
  {{- if not .Values.autoscaling.enabled }}
  replicas: {{ .Values.replicaCount }}
  {{- else if $runningReplicas }}
  replicas: {{ $runningReplicas }}
  {{- end }}
  strategy:
    {{- if include "hbar-relay.hasRedis" . }}
    type: RollingUpdate
    rollingUpdate: { maxSurge: 25%, maxUnavailable: 0 }
    {{- else }}
    {{- /* Without Redis, an old and a new pod running together would each spend the rest of the HBAR budget. */}}
    type: Recreate
    {{- end }}
  selector:
    matchLabels:
      {{- include "hbar-relay.selectorLabels" . | nindent 6 }}
  template:
    metadata:
      labels:
        {{- include "hbar-relay.labels" . | nindent 8 }}
        {{- with .Values.podLabels }}{{ toYaml . | nindent 8 }}{{ end }}
      {{- if or .Values.podAnnotations $privateSettings }}
      annotations:
        {{- with .Values.podAnnotations }}{{ toYaml . | nindent 8 }}{{ end }}
        {{- with $privateSettings }}
        {{- /* Kubernetes does not replace pods when a Secret changes, so make the change part of the pod. */}}
        checksum/settings: {{ toJson . | sha256sum | quote }}
        {{- end }}
      {{- end }}
    spec:
      {{- with include "hbar-relay.serviceAccountName" . }}
      serviceAccountName: {{ quote . }}
      {{- /* Kubernetes fills in this old alias if it is left out. A rollback would then keep naming a deleted account. */}}
      serviceAccount: {{ quote . }}
      {{- end }}
      automountServiceAccountToken: {{ (.Values.serviceAccount).automountToken | default false }}
      {{- with .Values.priorityClassName }}
      priorityClassName: {{ quote . }}
      {{- end }}
      {{- /* Kubernetes would add variables named after each Service, which the relay could mistake for settings. */}}
      enableServiceLinks: false
      terminationGracePeriodSeconds: {{ .Values.terminationGracePeriodSeconds }}
      securityContext: {{- toYaml .Values.podSecurityContext | nindent 8 }}
      {{- range $name := list "imagePullSecrets" "nodeSelector" "tolerations" "affinity" "topologySpreadConstraints" }}
      {{- with get $.Values $name }}
      {{ $name }}: {{- toYaml . | nindent 8 }}
      {{- end }}
      {{- end }}
      {{- with .Values.initContainers }}
      initContainers:
        {{- range . }}
        {{- /* Default to the relay's own restrictions, or a namespace with restricted pod security would refuse the pod. */}}
        - securityContext: {{- .securityContext | default $.Values.securityContext | toYaml | nindent 12 }}
          {{- omit . "securityContext" | toYaml | nindent 10 }}
        {{- end }}
      {{- end }}
      containers:
        - name: relay
          image: {{ include "hbar-relay.image" . | quote }}
          imagePullPolicy: {{ .Values.image.pullPolicy }}
          securityContext: {{- toYaml .Values.securityContext | nindent 12 }}
          resources: {{- toYaml .Values.resources | nindent 12 }}
          ports:
            - { name: http, containerPort: 7546 }
          {{- with .Values.existingSecret }}
          envFrom:
            - secretRef: { name: {{ quote . }} }
          {{- end }}
          env:
            - { name: SERVER_PORT, value: "7546" }
            - { name: HBAR_SPENDING_PLANS_CONFIG, value: {{ .Values.plansPath | default "/etc/hbar-relay/plans.json" | quote }} }
            - { name: API_KEYS_FILE, value: /data/api-keys.json }
            {{- if include "hbar-relay.onDevnet" . }}
            - { name: SERVER_HOST, value: 0.0.0.0 }
            {{- end }}
            {{- if include "hbar-relay.hasRedis" . }}
            - { name: REDIS_ENABLED, value: "true" }
            - name: REDIS_URL
              {{- with .Values.redis }}
              {{- if .url }}
              value: {{ quote .url }}
              {{- else }}
              valueFrom:
                secretKeyRef: { name: {{ quote .existingSecret }}, key: {{ quote .existingSecretKey }} }
              {{- end }}
              {{- end }}
            {{- end }}
            {{- with .Values.blockCache }}
            {{- if .create }}
            - { name: BLOCK_CACHE_URL, value: "redis://{{ include "hbar-relay.blockCacheName" $ }}:6379" }
            {{- else if .url }}
            - { name: BLOCK_CACHE_URL, value: {{ quote .url }} }
            {{- else if .existingSecret }}
            - name: BLOCK_CACHE_URL
              valueFrom:
                secretKeyRef: { name: {{ quote .existingSecret }}, key: {{ .existingSecretKey | default "BLOCK_CACHE_URL" | quote }} }
            {{- end }}
            {{- end }}
            {{- range $name, $value := .Values.settings }}
            - name: {{ quote $name }}
              {{- if hasKey $privateSettings $name }}
              valueFrom:
                secretKeyRef: { name: {{ include "hbar-relay.fullname" $ }}-settings, key: {{ $name }} }
              {{- else }}
              value: {{ include "hbar-relay.settingText" $value | quote }}
              {{- end }}
            {{- end }}
            {{- with .Values.extraEnv }}{{ toYaml . | nindent 12 }}{{ end }}
          startupProbe:
            httpGet: { path: /health/liveness, port: http }
            periodSeconds: 1
            failureThreshold: 60
          livenessProbe:
            httpGet: { path: /health/liveness, port: http }
            timeoutSeconds: 5
            failureThreshold: 6
          readinessProbe:
            httpGet: { path: /health/readiness, port: http }
            periodSeconds: 5
            timeoutSeconds: 5
          lifecycle:
            {{- /* Delay SIGTERM, which closes the port, until the Service has stopped sending requests to this pod. */}}
            preStop:
              exec: { command: [sleep, "5"] }
          volumeMounts:
            {{- /* Mount the whole folder, because Kubernetes never updates a file that is mounted with subPath. */}}
            - { name: plans, mountPath: /etc/hbar-relay, readOnly: true }
            - { name: data, mountPath: /data }
            {{- with .Values.extraVolumeMounts }}{{ toYaml . | nindent 12 }}{{ end }}
      volumes:
        - name: plans
          configMap: { name: {{ include "hbar-relay.fullname" . }} }
        - name: data
          {{- with .Values.keysFile.existingClaim }}
          persistentVolumeClaim: { claimName: {{ quote . }} }
          {{- else }}
          emptyDir: {}
          {{- end }}
        {{- with .Values.extraVolumes }}{{ toYaml . | nindent 8 }}{{ end }}
