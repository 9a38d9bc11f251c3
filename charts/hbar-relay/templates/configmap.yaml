apiVersion: v1
kind: ConfigMap
metadata:
  {{- include "hbar-relay.metadata" . | nindent 2 }}
data:
  plans.json: |
    {{- include "hbar-relay.plansJson" . | nindent 4 }}
