global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files:
  - alerts.yml

scrape_configs:
  # Scrape each replica, not the load balancer. The alerts and the dashboard take one job for one budget.
  - job_name: hbar-relay
    static_configs:
      - targets: ['relay-1:7546', 'relay-2:7546']
