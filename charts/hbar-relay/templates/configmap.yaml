apiVersion: v1
kind: ConfigMap
metadata:
  {{- include "hbar-relay.metadata" . | nindent 2 }}
data:
  plans.json: |
    {{- toPrettyJson .Values.plans | nindent 4 }}
