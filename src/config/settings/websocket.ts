import { duration } from '../values/duration.js';
import { flag, integer, megabytes, port } from '../values/formats.js';
import { setting } from '../setting.js';
import { namespaces } from './server.js';

/**
 * Each WebSocket setting here defaults to the value of its HTTP counterpart. WebSocket is served on the HTTP port, so
 * with separate defaults a client could switch to WebSocket to bypass the operator's HTTP restrictions.
 */
export const WS_DEFAULTS_FROM_HTTP = {
  RPC_WS_API: 'RPC_HTTP_API',
  WS_INPUT_SIZE_LIMIT: 'INPUT_SIZE_LIMIT',
  WS_BATCH_REQUESTS_ENABLED: 'BATCH_REQUESTS_ENABLED',
  WS_BATCH_REQUESTS_MAX_SIZE: 'BATCH_REQUESTS_MAX_SIZE',
};

export const websocketSettings = {
  title: 'WebSocket',
  shape: {
    RPC_WS_ENABLED: setting(flag, {
      derivedDefault: 'WebSocket on SERVER_PORT only',
      description: 'true also serves WebSocket on WEB_SOCKET_PORT. false turns WebSocket off on both ports.',
    }),
    WEB_SOCKET_PORT: setting(port, {
      default: '8546',
      description: 'A second port for WebSocket, opened when RPC_WS_ENABLED is true. 0 takes a free one.',
    }),
    RPC_WS_API: setting(namespaces, {
      default: '*',
      derivedDefault: 'RPC_HTTP_API',
      description: 'The method namespaces served over WebSocket.',
    }),
    WS_INPUT_SIZE_LIMIT: setting(megabytes, {
      default: '1',
      derivedDefault: 'INPUT_SIZE_LIMIT',
      description: 'The largest message, in megabytes.',
    }),
    WS_BATCH_REQUESTS_ENABLED: setting(flag, {
      default: 'true',
      derivedDefault: 'BATCH_REQUESTS_ENABLED',
      description: 'Accept batches over WebSocket.',
    }),
    WS_BATCH_REQUESTS_MAX_SIZE: setting(integer(1, 10_000), {
      default: '100',
      derivedDefault: 'BATCH_REQUESTS_MAX_SIZE',
      description: 'The most calls in a batch over WebSocket.',
    }),
    WS_CONNECTION_LIMIT: setting(integer(0), { default: '5000', description: 'The most open sockets of one replica.' }),
    WS_CONNECTION_LIMIT_PER_IP: setting(integer(0), {
      default: '1000',
      description:
        'The most open sockets of one client IP, on one replica. An API key or an IPv6 /48 may have more, up to half of the sockets that other callers leave free.',
    }),
    WS_MAX_INACTIVITY_TTL: setting(duration(1), {
      default: '5m',
      description: 'The time after which a socket is closed if its client has sent nothing, not even a pong.',
    }),
    WS_PING_INTERVAL: setting(duration(0), {
      default: '30s',
      description: "The time between pings. Keep it below the load balancer's idle timeout. 0 sends none.",
    }),
    SUBSCRIPTIONS_ENABLED: setting(flag, { default: 'true', description: 'Serve eth_subscribe.' }),
    WS_SUBSCRIPTION_LIMIT: setting(integer(0), {
      default: '100',
      description: 'The most subscriptions on one socket.',
    }),
    WS_NEW_HEADS_ENABLED: setting(flag, { default: 'true', description: 'Accept newHeads subscriptions.' }),
    WS_MULTIPLE_ADDRESSES_ENABLED: setting(flag, {
      default: 'true',
      description: 'Let a logs subscription name more than one address.',
    }),
    WS_MULTIPLE_ADDRESSES_LIMIT: setting(integer(1), {
      default: '1000',
      description: 'The most addresses in one logs subscription.',
    }),
  },
};
