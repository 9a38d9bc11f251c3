import { Router } from '@koa/router';
import { describeConfig } from '../methods/families/admin-methods.js';
import { adminGuard } from './http/admin-guard.js';
import type { AdminParts } from './admin-parts.js';
import { addBudgetRoutes } from './budget/budget-routes.js';
import { addKeyRoutes, addPlanLimitRoutes } from './access/key-routes.js';
import { addHistoryRoutes } from './history-routes.js';
import { addPageRoutes } from './pages/page-routes.js';
import { addPlanRoutes } from './budget/plan-routes.js';
import { reply } from './http/reply.js';
import { addRevocationRoutes } from './access/revocation-routes.js';
import { addStatusRoutes } from './status-routes.js';

/** With an admin key, all but the two pages are guarded. Without one there are only `/` and /config, open to all. */
export function adminRoutes(parts: AdminParts): Router {
  const { config, traffic } = parts;
  const router = new Router();
  addPageRoutes(router, config);
  if (config.ADMIN_API_KEY !== undefined) {
    const guard = adminGuard(traffic);
    // What is not a browser passes the page at `/`, on its way to being told about POST.
    router.use((ctx, next): unknown => (ctx.path === '/' ? next() : guard(ctx, next)));
    addStatusRoutes(router, parts);
    addBudgetRoutes(router, parts);
    addHistoryRoutes(router, parts);
    addPlanRoutes(router, parts);
    addKeyRoutes(router, parts);
    addPlanLimitRoutes(router, parts);
    addRevocationRoutes(router, parts);
  }
  if (!config.DISABLE_ADMIN_NAMESPACE) router.get('/config', (ctx) => reply(ctx, describeConfig(config)));
  return router;
}
