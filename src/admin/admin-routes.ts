// This folder holds the admin HTTP API and the relay's two web pages. This file mounts them all on one router.
//
// - `budget/` has the routes for the budget and spending plans.
// - `access/` has the routes for API keys, request limits and revocations.
// - `audit/` records and lists the changes that admins make.
// - `search-routes.ts` finds a transaction, sender, IP, plan or API key by any of its names.
// - `status-routes.ts` and `upstream-report.ts` report the health of the relay and of the services that it uses.
// - `history-routes.ts` reports recent transactions and refusals.
// - `usage/` reports the daily usage of API keys and plans.
// - `http/` has what the routes share: authentication, body parsing, pagination and response formats.
// - `report-shapes.ts` defines the response types.
// - `pages/` builds the home page and the admin dashboard. The code in `pages/browser/` runs in the browser.

import { Router } from '@koa/router';
import { hasAdminKey } from '../config/settings/admin.js';
import { describeConfig } from '../methods/families/admin-methods.js';
import { adminGuard } from './http/admin-guard.js';
import type { AdminParts } from './admin-parts.js';
import { auditChanges } from './audit/audit-changes.js';
import { addAuditRoutes } from './audit/audit-routes.js';
import { FileAuditStore } from './audit/file-audit-store.js';
import { RedisAuditStore } from './audit/redis-audit-store.js';
import { addChargeRoutes } from './budget/charge-routes.js';
import { addBudgetRoutes } from './budget/budget-routes.js';
import { addKeyRoutes, addPlanLimitRoutes } from './access/key-routes.js';
import { addHistoryRoutes } from './history-routes.js';
import { addPageRoutes } from './pages/page-routes.js';
import { addPlanRoutes } from './budget/plan-routes.js';
import { reply } from './http/reply.js';
import { addRevocationRoutes } from './access/revocation-routes.js';
import { addSearchRoutes } from './search-routes.js';
import { addStatusRoutes } from './status-routes.js';
import { addUsageRoutes } from './usage/usage-routes.js';

/**
 * Creates the router for the admin API and the web pages. If an admin key is set, every route except the two HTML pages
 * requires one. If none is set, only `/` and `/config` exist, and anyone can read them.
 */
export function adminRoutes(parts: AdminParts): Router {
  const { config, traffic, redis } = parts;
  const router = new Router();
  addPageRoutes(router, config);
  if (hasAdminKey(config)) {
    const guard = adminGuard(traffic);
    // Don't require the admin key for `/`. A `GET /` from a client other than a browser reaches this middleware, and
    // should be told to use POST for JSON-RPC instead of getting a 401.
    router.use((ctx, next): unknown => (ctx.path === '/' ? next() : guard(ctx, next)));
    const auditLog = redis ? new RedisAuditStore(redis) : new FileAuditStore(config.API_KEYS_FILE);
    router.use(auditChanges(auditLog, parts));
    addAuditRoutes(router, auditLog);
    addStatusRoutes(router, parts);
    addSearchRoutes(router, parts);
    addBudgetRoutes(router, parts);
    addChargeRoutes(router, parts);
    addHistoryRoutes(router, parts);
    addPlanRoutes(router, parts);
    addKeyRoutes(router, parts);
    addPlanLimitRoutes(router, parts);
    addRevocationRoutes(router, parts);
    addUsageRoutes(router, parts);
  }
  if (!config.DISABLE_ADMIN_NAMESPACE) router.get('/config', (ctx) => reply(ctx, describeConfig(config)));
  return router;
}
