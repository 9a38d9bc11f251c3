import { Gauge, Histogram, type Aggregator, type Registry } from 'prom-client';
import { LATENCY_BUCKETS_MS } from '../../../telemetry/latency-buckets.js';
import type { ServiceStatus } from './health/service-status.js';
import type { Mirror } from './mirror.js';

/** Registers the mirror metrics, and returns the histogram in which requests record their response times. */
export function mirrorMetrics(registry: Registry, mirrors: () => Mirror[]): Histogram<'method' | 'statusCode'> {
  const gauge = (
    name: string,
    aggregator: Aggregator,
    help: string,
    valueOf: (mirror: Mirror) => number | undefined,
  ): Gauge =>
    new Gauge({
      name,
      help,
      aggregator,
      labelNames: ['mirror', 'role'],
      registers: [registry],
      collect() {
        for (const mirror of mirrors()) {
          const value = valueOf(mirror);
          if (value !== undefined) this.set({ mirror: mirror.name, role: mirror.role }, value);
        }
      },
    });
  gauge(
    'rpc_relay_mirror_healthy',
    'min',
    '1 for a mirror in service, 0 for one that is ejected or has not answered yet',
    (mirror) => Number(mirror.healthy),
  );
  gauge(
    'rpc_relay_mirror_lag_seconds',
    'max',
    "The age of a mirror's newest block at the last check that it answered",
    ({ lagMs }) => (lagMs === undefined ? undefined : lagMs / 1000),
  );
  return new Histogram({
    name: 'rpc_relay_mirror_response',
    help: 'Milliseconds that a mirror took to answer a request. statusCode is 0 if there was no response',
    labelNames: ['method', 'statusCode'],
    buckets: LATENCY_BUCKETS_MS.filter((ms) => ms <= 30_000),
    registers: [registry],
  });
}

/** Registers the metrics of the mirrors' services, and returns the histogram of their response times. */
export function serviceMetrics(registry: Registry, services: () => ServiceStatus[]): Histogram<'mirror' | 'service'> {
  const healthy: Gauge<'mirror' | 'service'> = new Gauge({
    name: 'rpc_relay_mirror_service_healthy',
    help: "1 while one of a mirror's services works, otherwise 0",
    // A service that fails for any worker process fails for some users.
    aggregator: 'min',
    labelNames: ['mirror', 'service'],
    registers: [registry],
    collect() {
      for (const { origin, service, problem } of services()) {
        healthy.set({ mirror: origin, service }, Number(problem === null));
      }
    },
  });
  return new Histogram({
    name: 'rpc_relay_mirror_request_seconds',
    help: "Seconds that each mirror took to answer a request, without the wait in the relay's queue",
    labelNames: ['mirror', 'service'],
    buckets: LATENCY_BUCKETS_MS.filter((ms) => ms <= 30_000).map((ms) => ms / 1000),
    registers: [registry],
  });
}
