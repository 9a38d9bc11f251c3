import { Router } from '@koa/router';
import { describeConfig } from '../methods/admin-methods.js';
import { adminGuard } from './admin-guard.js';
import type { AdminParts } from './admin-parts.js';
import { addKeyRoutes, addPlanLimitRoutes } from './key-routes.js';
import { reply } from './reply.js';
import { addRevocationRoutes } from './revocation-routes.js';

/** With an admin key, every route of this router is guarded. Without one there is only /config, open to all. */
export function adminRoutes(parts: AdminParts): Router {
  const { config, traffic } = parts;
  const router = new Router();
  if (config.ADMIN_API_KEY !== undefined) {
    router.use(adminGuard(traffic));
    addKeyRoutes(router, parts);
    addPlanLimitRoutes(router, parts);
    addRevocationRoutes(router, parts);
    router.get('/admin/instances', async (ctx) => {
      const instances = (await traffic.access.store.instances()).map(({ instance }) => instance);
      reply(ctx, { instances: instances.sort((a, b) => a.startedAt.localeCompare(b.startedAt)) });
    });
  }
  if (!config.DISABLE_ADMIN_NAMESPACE) router.get('/config', (ctx) => reply(ctx, describeConfig(config)));
  return router;
}
