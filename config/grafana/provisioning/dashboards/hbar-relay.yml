apiVersion: 1
providers:
  - name: hbar-relay
    type: file
    options:
      path: /etc/grafana/dashboards
