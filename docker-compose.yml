# Two relays on a local devnet, with Redis, a block cache, Prometheus and Grafana. Every key here is public, so every
# port is published on loopback only. See docs/deployment.md.
name: hbar-relay

x-image: &image
  build: .
  read_only: true
  cap_drop: [ALL]
  security_opt: ['no-new-privileges:true']

x-relay: &relay
  <<: *image
  command: [serve, --config, /data/chain.env]
  environment:
    HEDERA_NETWORK: '{"devnet:50211":"0.0.3"}'
    MIRROR_NODE_URL: http://devnet:5551
    OPERATOR_ID_MAIN: 0.0.1001
    OPERATOR_KEY_MAIN: 3030020100300706052b8104000a0422042097ff2f426dbddd10f5e11edbd42d3c142c18f373c33359e1ff76922b96beca0a
    REDIS_URL: redis://redis:6379
    BLOCK_CACHE_URL: redis://block-cache:6379
    ADMIN_API_KEY: local-devnet-admin-key
  volumes:
    - chain:/data:ro
  depends_on:
    # Restart the relays with the devnet, or they would serve cached blocks of the previous chain.
    devnet: { condition: service_healthy, restart: true }
    redis: { condition: service_healthy }
    block-cache: { condition: service_started }
  stop_grace_period: 35s

services:
  devnet:
    <<: *image
    # Each start creates a new chain. Give the relays a new Redis key prefix, so that they ignore the old chain's data.
    entrypoint: [sh, -c]
    command:
      - echo "REDIS_KEY_PREFIX=devnet-$$(date +%s%N)" > /data/chain.env && exec hbar-relay devnet --host 0.0.0.0
    volumes:
      - chain:/data
    healthcheck:
      test:
        - CMD
        - node
        - -e
        - fetch('http://127.0.0.1:5551/api/v1/blocks?limit=1').then(({ ok }) => process.exit(Number(!ok)))
      interval: 2s
      start_period: 60s
    ports: ['127.0.0.1:5551:5551', '127.0.0.1:50211:50211']

  redis:
    image: redis:7-alpine
    command: [redis-server, --appendonly, 'yes', --appendfsync, everysec, --maxmemory-policy, noeviction]
    volumes:
      - redis:/data
    healthcheck:
      test: [CMD, redis-cli, ping]
      interval: 2s
      start_period: 30s

  # Keeps final blocks for both relays. Unlike the Redis above, it may evict keys and lose its data.
  block-cache:
    image: redis:7-alpine
    command: [redis-server, --save, '', --maxmemory, 256mb, --maxmemory-policy, allkeys-lru]

  relay-1:
    <<: *relay
    ports: ['127.0.0.1:7546:7546']

  relay-2:
    <<: *relay
    ports: ['127.0.0.1:7547:7546']

  prometheus:
    image: prom/prometheus:v3.5.0
    volumes:
      - ./config/prometheus:/etc/prometheus:ro
      - prometheus:/prometheus
    ports: ['127.0.0.1:9090:9090']

  grafana:
    image: grafana/grafana:12.1.0
    environment:
      GF_AUTH_ANONYMOUS_ENABLED: 'true'
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/hbar-relay.json
    volumes:
      - ./config/grafana/provisioning:/etc/grafana/provisioning:ro
      - ./config/grafana/dashboards:/etc/grafana/dashboards:ro
    depends_on: [prometheus]
    ports: ['127.0.0.1:3000:3000']

volumes:
  chain:
  redis:
  prometheus:
