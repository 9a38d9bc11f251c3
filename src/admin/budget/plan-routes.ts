import type { Router } from '@koa/router';
import type { Context } from 'koa';
import type { BudgetReports, PlanReport } from '../../budget/reports/budget-reports.js';
import type { PlanEdit } from './plan-editor.js';
import type { SpendingPlan } from '../../budget/plans/spending-plan.js';
import { evmAddress, flag, format, integer } from '../../config/values/formats.js';
import { parseIp } from '../../config/values/ip.js';
import { members, scalar } from '../../config/files/json-fields.js';
import { validate } from '../../config/files/validate.js';
import type { AccessList } from '../../traffic/access/access-list.js';
import { revokedRangesAround } from '../access/covering-revocations.js';
import { recordChange } from '../audit/audit-changes.js';
import { AdminError } from '../http/admin-error.js';
import type { AdminParts } from '../admin-parts.js';
import { budgetOf } from './budget-of.js';
import { reply } from '../http/reply.js';
import type { PlanShape, SavedPlanShape } from '../report-shapes.js';
import { report } from '../http/report.js';
import { jsonBody } from '../http/request-body.js';
import { showStanding } from './show-standing.js';
import { stillBinds } from './still-binds.js';

const COLUMNS = [
  'id',
  'name',
  'subscriptionTier',
  'source',
  'active',
  'evmAddresses',
  'ipAddresses',
  'limitTinybars',
  'spentTinybars',
  'heldTinybars',
  'remainingTinybars',
  'periodMs',
  'resetsAt',
  'createdAt',
  'windows',
  'sponsors',
  'perSenderTinybars',
  'maxTransactionTinybars',
  'ownLimitTinybars',
  'ownWindows',
  'revoked',
] as const;
const HTTP_STATUS_BY_REFUSAL = { invalid: 400, 'not found': 404, conflict: 409, 'read only': 409 } as const;
const NOT_PERSISTED_WARNING =
  'without Redis this lasts only until the relay stops; the plans file keeps a plan for good';

const querySchema = members({
  address: scalar(evmAddress).optional(),
  ip: scalar(format('an IP address', (text) => parseIp(text)?.toString())).optional(),
  configured: scalar(flag).default(false),
  offset: scalar(integer(0)).default(0),
  limit: scalar(integer(1, 100)).default(100),
});

function isRevoked({ evmAddresses, ipAddresses }: SpendingPlan, list: AccessList): boolean {
  return (
    evmAddresses.length + ipAddresses.length > 0 &&
    evmAddresses.every((address) => list.revoked('sender', address)) &&
    ipAddresses.every((range) => revokedRangesAround(list, range).length > 0)
  );
}

/** Returns the fields of a plan that an admin can set, for the audit log. */
function termsOf(plan: SpendingPlan): object {
  return {
    name: plan.name ?? null,
    subscriptionTier: plan.subscriptionTier,
    active: plan.active,
    evmAddresses: plan.evmAddresses,
    ipAddresses: plan.ipAddresses,
    limitTinybars: plan.limitTinybars ?? null,
    windows: plan.windows,
    sponsors: plan.sponsors ?? [],
    perSenderTinybars: plan.perSenderTinybars ?? null,
    maxTransactionTinybars: plan.maxTransactionTinybars ?? null,
  };
}

function showPlan({ id, plan, windows, ...standing }: PlanReport, list: AccessList): PlanShape {
  return {
    id,
    name: plan?.name ?? null,
    subscriptionTier: plan?.subscriptionTier ?? null,
    source: plan?.source ?? 'removed',
    active: plan?.active ?? false,
    evmAddresses: plan?.evmAddresses ?? [],
    ipAddresses: plan?.ipAddresses ?? [],
    ...showStanding(standing),
    createdAt: plan ? new Date(plan.createdAtMs).toISOString() : null,
    windows: windows.map(showStanding),
    sponsors: plan?.sponsors ?? [],
    perSenderTinybars: plan?.perSenderTinybars ?? null,
    maxTransactionTinybars: plan?.maxTransactionTinybars ?? null,
    ownLimitTinybars: plan?.limitTinybars ?? null,
    ownWindows: plan?.windows ?? [],
    revoked: plan !== undefined && isRevoked(plan, list),
  };
}

async function findPlans(reports: BudgetReports, query: unknown): Promise<{ total: number; plans: PlanReport[] }> {
  const { address, ip, configured, ...page } = validate(querySchema, query, 'the query');
  if ([address, ip, configured].filter(Boolean).length > 1)
    throw new AdminError(400, 'give only one of address, ip and configured');
  const member = address ? { evmAddress: address } : ip ? { ip } : undefined;
  if (!member) return configured ? reports.configuredPlans(page) : reports.topPlans(page);
  const found = await reports.plan(member);
  return found ? { total: 1, plans: page.offset === 0 ? [found] : [] } : { total: 0, plans: [] };
}

/** Returns the edited plan, or throws the HTTP error that corresponds to the refusal. */
function planOrThrow(edit: PlanEdit): { plan: SpendingPlan; previous?: SpendingPlan } {
  if (edit.refusal) throw new AdminError(HTTP_STATUS_BY_REFUSAL[edit.refusal], edit.problems.join('; '));
  return edit;
}

export function addPlanRoutes(router: Router, parts: AdminParts): void {
  const { logger } = parts.runtime;
  const { list } = parts.traffic.access;

  async function planWithId(id = ''): Promise<PlanShape> {
    const found = await budgetOf(parts).reports.plan({ id });
    if (!found) throw new AdminError(404, `there is no plan ${id.slice(0, 64)}`);
    return showPlan(found, list);
  }

  async function replySaved(ctx: Context, plan: SpendingPlan, status: number): Promise<void> {
    const notes = await stillBinds(plan, budgetOf(parts).reports, parts.config);
    const saved: SavedPlanShape = {
      ...(await planWithId(plan.id)),
      ...(notes.length > 0 && { stillBinds: notes }),
      ...(!parts.redis && { warning: NOT_PERSISTED_WARNING }),
    };
    reply(ctx, saved, status);
  }

  router.get('/admin/plans', async (ctx) => {
    const found = await findPlans(budgetOf(parts).reports, { ...ctx.query });
    const plans = found.plans.map((plan) => showPlan(plan, list));
    await report(ctx, { total: found.total, plans }, { columns: COLUMNS, rows: plans });
  });

  router.get('/admin/plans/:id', async (ctx) => report(ctx, await planWithId(ctx.params.id)));

  router.post('/admin/plans', async (ctx) => {
    const { plan } = planOrThrow(await budgetOf(parts).plans.create(await jsonBody(ctx)));
    recordChange(ctx, { action: 'create', kind: 'plan', id: plan.id, before: null, after: termsOf(plan) });
    logger.info({ planId: plan.id, tier: plan.subscriptionTier }, 'Made a spending plan');
    await replySaved(ctx, plan, 201);
  });

  router.patch('/admin/plans/:id', async (ctx) => {
    const change = await jsonBody(ctx);
    // Reject an empty update. Any update, even an empty one, turns a plan that the relay created automatically for a
    // sender into an admin-created plan that never expires.
    if (Object.keys(change).length === 0) throw new AdminError(400, 'the body names nothing to change');
    const { plan, previous } = planOrThrow(await budgetOf(parts).plans.update(ctx.params.id ?? '', change));
    const { id, subscriptionTier: tier, active } = plan;
    const before = previous ? termsOf(previous) : null;
    recordChange(ctx, { action: 'update', kind: 'plan', id, before, after: termsOf(plan) });
    logger.info({ planId: id, tier, active, changed: Object.keys(change) }, 'Changed a spending plan');
    await replySaved(ctx, plan, 200);
  });

  router.delete('/admin/plans/:id', async (ctx) => {
    const { plan } = planOrThrow(await budgetOf(parts).plans.remove(ctx.params.id ?? ''));
    const { id } = plan;
    recordChange(ctx, { action: 'delete', kind: 'plan', id, before: termsOf(plan), after: null });
    logger.info({ planId: id }, 'Deleted a spending plan');
    reply(ctx, { id, deleted: true });
  });
}
