import type { Router } from '@koa/router';
import { version } from '../config/version.js';
import { windowsCovered } from '../budget/reports/forecast.js';
import { UnavailableError } from '../rpc/errors.js';
import type { Instance } from '../traffic/access/access-store.js';
import type { AdminParts } from './admin-parts.js';
import { networkName } from './network-name.js';
import { adminOf } from './http/admin-guard.js';
import { pageOf } from './http/page-of.js';
import type { StatusShape } from './report-shapes.js';
import { report } from './http/report.js';
import { upstreamReport } from './upstream-report.js';

export function addStatusRoutes(router: Router, parts: AdminParts): void {
  const { config, runtime, traffic, budget, mirrors, redis, payers } = parts;

  async function liveInstances(): Promise<Instance[]> {
    const instances = (await traffic.access.store.instances()).map(({ instance }) => instance);
    return instances.sort((a, b) => a.startedAt.localeCompare(b.startedAt));
  }

  router.get('/admin/instances', async (ctx) => {
    const all = await liveInstances();
    const instances = pageOf(ctx, all);
    await report(
      ctx,
      { total: all.length, instances },
      { columns: ['id', 'host', 'version', 'settingsHash', 'startedAt'], rows: instances },
    );
  });

  // This route must still respond when Redis is down, because an outage is when operators need it most.
  router.get('/admin/status', async (ctx) => {
    const instances = await liveInstances().catch((error: unknown) => {
      if (error instanceof UnavailableError) return null;
      throw error;
    });
    const { name, role } = adminOf(ctx);
    const status: StatusShape = {
      version,
      network: networkName(config.CHAIN_ID),
      chainId: config.CHAIN_ID,
      readOnly: !budget,
      time: new Date(runtime.clock.now()).toISOString(),
      redis: redis ? (instances ? 'up' : 'down') : 'unused',
      mirrors: mirrors.status().map(({ origin, role, healthy, blockNumber = null, lagMs = null }) => ({
        origin,
        role,
        healthy,
        blockNumber,
        lagMs,
      })),
      instances,
      refusals: traffic.refusalCounts(),
      payers: payers.health().map(({ accountId, role, balanceTinybars, problems = [] }) => ({
        accountId,
        role,
        balanceTinybars: balanceTinybars ?? null,
        windowsCovered: windowsCovered(balanceTinybars, config.HBAR_RATE_LIMIT_TINYBAR) ?? null,
        problems: problems.map(({ detail }) => detail),
      })),
      plansFileInvalid: budget?.plansCurrent() === false,
      plansWarnings: budget?.plansWarnings() ?? [],
      keyTiers: [...config.API_KEY_TIERS.keys()],
      admin: { name, role },
    };
    await report(ctx, { ...status, ...upstreamReport(parts) });
  });
}
