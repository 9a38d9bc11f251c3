import { duration } from '../values/duration.js';
import { availableParallelism } from 'node:os';
import { flag, format, integer, list, megabytes, oneOf, port, text } from '../values/formats.js';
import { originPattern } from '../values/origin.js';
import { setting } from '../setting.js';

export const namespaces = list(oneOf('eth', 'debug', 'net', 'web3', 'txpool', 'trace', 'hbar', 'admin', '*'));

const methodName = format('a method name, such as eth_getLogs', (value) => /^[a-z0-9]+_\w+$/.exec(value)?.[0]);

const workerCount = format('a whole number from 1 to 256, or auto', (value) =>
  value.toLowerCase() === 'auto' ? availableParallelism() : integer(1, 256).safeParse(value).data,
);

export const serverSettings = {
  title: 'HTTP server',
  shape: {
    SERVER_HOST: setting(text, {
      derivedDefault: 'every interface; 127.0.0.1 on the devnet',
      description: 'The address to listen on.',
    }),
    SERVER_PORT: setting(port, { default: '7546', description: 'The port to listen on. 0 takes a free one.' }),
    WORKERS: setting(workerCount, {
      default: '1',
      description: 'How many processes serve the port; auto is one for each core. More than one needs Redis.',
    }),
    RPC_HTTP_ENABLED: setting(flag, { default: 'true', description: 'Serve JSON-RPC over HTTP.' }),
    RPC_HTTP_API: setting(namespaces, { default: '*', description: 'The method namespaces served over HTTP.' }),
    CORS_ALLOWED_ORIGINS: setting(list(originPattern), {
      default: '*',
      description:
        'The web pages that may call the relay over HTTP and WebSocket, such as https://app.example.com,https://*.example.org. Requests without an Origin header are always served.',
    }),
    ON_VALID_JSON_RPC_HTTP_RESPONSE_STATUS_CODE: setting(integer(200, 599), {
      default: '200',
      description:
        'The HTTP status for a JSON-RPC error, if the request was well-formed. Most clients need 200. A revert always gets 200.',
    }),
    INPUT_SIZE_LIMIT: setting(megabytes, {
      default: '1',
      description: 'The largest request body, in megabytes, after decompression.',
    }),
    BATCH_REQUESTS_ENABLED: setting(flag, { default: 'true', description: 'Accept batches over HTTP.' }),
    BATCH_REQUESTS_MAX_SIZE: setting(integer(1, 10_000), { default: '100', description: 'The most calls in a batch.' }),
    BATCH_REQUESTS_DISALLOWED_METHODS: setting(list(methodName), {
      default: '[]',
      description: 'Methods that are refused inside a batch.',
    }),
    SERVER_REQUEST_TIMEOUT_MS: setting(duration(100), {
      default: '60s',
      description: 'The longest that a client may take to send a request, and the relay to answer a call.',
    }),
    SERVER_KEEPALIVE_TIMEOUT_MS: setting(duration(1), {
      default: '650s',
      description: "How long an idle connection stays open. Keep it above the load balancer's idle timeout.",
    }),
  },
};
