{{- with include "hbar-relay.privateSettings" . | fromJson }}
apiVersion: v1
kind: Secret
metadata:
  name: {{ include "hbar-relay.fullname" $ }}-settings
  namespace: {{ $.Release.Namespace | quote }}
  labels:
    {{- include "hbar-relay.labels" $ | nindent 4 }}
data:
  {{- range $name, $value := . }}
  {{ $name }}: {{ b64enc $value | quote }}
  {{- end }}
{{- end }}
