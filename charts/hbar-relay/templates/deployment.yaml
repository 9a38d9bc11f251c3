{{- include "hbar-relay.validate" . }}
apiVersion: apps/v1
kind: Deployment
metadata:
  {{- include "hbar-relay.metadata" . | nindent 2 }}
spec:
  {{- if not .Values.autoscaling.enabled }}
  replicas: {{ .Values.replicaCount }}
  {{- end }}
  strategy:
    {{- if include "hbar-relay.hasRedis" . }}
    type: RollingUpdate
    rollingUpdate: { maxSurge: 25%, maxUnavailable: 0 }
    {{- else }}
    {{- /* Side by side, the old pod and the new one would each spend what remains of the budget. */}}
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
      {{- with .Values.podAnnotations }}
      annotations: {{- toYaml . | nindent 8 }}
      {{- end }}
    spec:
      automountServiceAccountToken: false
      {{- /* A Service's name would become variables, which the relay could take for settings. */}}
      enableServiceLinks: false
      terminationGracePeriodSeconds: {{ .Values.terminationGracePeriodSeconds }}
      securityContext: {{- toYaml .Values.podSecurityContext | nindent 8 }}
      {{- range $name := list "imagePullSecrets" "nodeSelector" "tolerations" "affinity" "topologySpreadConstraints" }}
      {{- with get $.Values $name }}
      {{ $name }}: {{- toYaml . | nindent 8 }}
      {{- end }}
      {{- end }}
      containers:
        - name: relay
          image: {{ printf "%s:%s" .Values.image.repository (.Values.image.tag | default .Chart.AppVersion) | quote }}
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
            - { name: HBAR_SPENDING_PLANS_CONFIG, value: /etc/hbar-relay/plans.json }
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
            {{- range $name, $value := .Values.settings }}
            - name: {{ quote $name }}
              {{- /* As JSON, since Helm would print 25000000000 as 2.5e+10. */}}
              value: {{ ternary $value (toJson $value) (kindIs "string" $value) | quote }}
            {{- end }}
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
            {{- /* The relay closes its port at SIGTERM, while a Service goes on sending to it for a moment. */}}
            preStop:
              exec: { command: [sleep, "5"] }
          volumeMounts:
            {{- /* The whole folder: a file that is mounted by subPath never changes. */}}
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
