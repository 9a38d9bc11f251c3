// An example plugin. It refuses the methods listed in its options, counts the refusals in a metric, and adds a method
// that returns the list.
//   RELAY_PLUGINS=[{"module":"./config/plugins/deny-methods.js","options":{"methods":["eth_getLogs"]}}]
import { Counter } from 'prom-client';

/** @type {import('hbar-relay/plugin').CreatePlugin<{ methods?: string[] }>} */
export default function denyMethods({ options, logger, registry, refusal }) {
  const { methods = [] } = options;
  const denied = new Counter({
    name: 'example_denied_calls_total',
    help: 'Calls that the example plugin refused',
    labelNames: ['method'],
    registers: [registry],
  });
  logger.info({ methods }, 'Denying methods');

  return {
    onRequest({ method }) {
      if (!methods.includes(method)) return undefined;
      denied.inc({ method });
      throw refusal(-32601, `the method ${method} does not exist/is not available`);
    },
    methods: [
      { name: 'example_deniedMethods', summary: 'The methods that this relay refuses.', handler: () => methods },
    ],
  };
}
