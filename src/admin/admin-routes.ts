import { Router } from '@koa/router';
import type { Config } from '../config/load-config.js';
import { describeConfig } from '../methods/admin-methods.js';
import type { Runtime } from '../telemetry/runtime.js';
import type { Traffic } from '../traffic/create-traffic.js';
import { reply } from './reply.js';

export function adminRoutes({ config }: { config: Config; runtime: Runtime; traffic: Traffic }): Router {
  const router = new Router();
  if (config.ADMIN_API_KEY === undefined && !config.DISABLE_ADMIN_NAMESPACE) {
    router.get('/config', (ctx) => reply(ctx, describeConfig(config)));
  }
  return router;
}
