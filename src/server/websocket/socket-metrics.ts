import { Counter, Gauge, Histogram, type Aggregator, type Registry } from 'prom-client';
import { LATENCY_BUCKETS_MS } from '../../telemetry/latency-buckets.js';
import type { Feeds } from './feeds/feeds.js';
import type { Tally } from '../tally.js';

const LIFETIME_BUCKETS_SECONDS = [1, 10, 60, 300, 1200, 3600, 21_600, 86_400];

export interface SocketMetrics {
  established: Counter;
  closed: Counter;
  overLimit: Counter;
  messages: Counter;
  calls: Counter<'method'>;
  callMs: Histogram<'method'>;
  subscriptionSeconds: Histogram;
}

/**
 * Registers the WebSocket metrics. The names match those of the Hiero relay, including the misspelt `miliseconds`, so
 * that dashboards built for that relay keep working.
 */
export function socketMetrics(registry: Registry, { sockets, feeds }: { sockets: Tally; feeds: Feeds }): SocketMetrics {
  const named = (name: string, help: string): { name: string; help: string; registers: Registry[] } => ({
    name: `rpc_websocket_${name}`,
    help,
    registers: [registry],
  });
  function gauge(name: string, help: string, read: () => number, aggregator: Aggregator = 'max'): void {
    const metric: Gauge = new Gauge({ ...named(name, help), aggregator, collect: () => metric.set(read()) });
  }

  gauge('active_connections', 'Open sockets', () => sockets.total, 'sum');
  // The Hiero relay (the established Hedera relay) gives this metric an `ip` label. Omit the label, because it would
  // expose every client's address and create unlimited time series.
  gauge(
    'active_connections_per_ip',
    'The highest number of open sockets that any one client has',
    () => sockets.largest,
  );
  gauge('active_newheads_polls', '1 while the poller has a newHeads subscriber', () => Number(feeds.followsHeads));
  const labelNames = ['method'] as const;
  return {
    established: new Counter(named('connections_established_total', 'Sockets accepted')),
    closed: new Counter(named('connections_closed_total', 'Accepted sockets that have closed')),
    overLimit: new Counter(named('total_connection_limit_enforced', 'Sockets refused by WS_CONNECTION_LIMIT')),
    messages: new Counter(named('messages_received_total', 'Messages received. A batch is one')),
    calls: new Counter({ ...named('method_counter', 'JSON-RPC calls over WebSocket'), labelNames }),
    callMs: new Histogram({
      ...named('message_duration_miliseconds', 'Milliseconds to answer a JSON-RPC call over WebSocket'),
      labelNames,
      buckets: LATENCY_BUCKETS_MS,
    }),
    subscriptionSeconds: new Histogram({
      ...named('subscription_times', 'Seconds that a subscription lasted'),
      buckets: LIFETIME_BUCKETS_SECONDS,
    }),
  };
}
