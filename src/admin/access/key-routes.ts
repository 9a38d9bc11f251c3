import { randomUUID } from 'node:crypto';
import type { Router } from '@koa/router';
import * as z from 'zod';
import { string } from '../../config/files/json-fields.js';
import { keySchema, planLimitsSchema, type KeyRecord } from '../../config/keys/keys-records.js';
import { validate } from '../../config/files/validate.js';
import { recordName } from '../../traffic/access/access-list.js';
import { hashApiKey, newApiKey } from '../../traffic/access/api-key.js';
import { recordChange } from '../audit/audit-changes.js';
import { AdminError } from '../http/admin-error.js';
import type { AdminParts } from '../admin-parts.js';
import { pageOf } from '../http/page-of.js';
import { reply } from '../http/reply.js';
import type { KeyShape } from '../report-shapes.js';
import { report } from '../http/report.js';
import { BODY, jsonBody } from '../http/request-body.js';
import { saveRecords } from './save-records.js';

const COLUMNS = ['id', 'owner', 'active', 'revoked', 'tier', 'planId', 'expiresAt', 'limits', 'createdAt'] as const;
const MAX_UPDATE_ATTEMPTS = 20;
const LIMITS_DISABLED_WARNING = 'request limits are off on this relay (RATE_LIMIT_DISABLED), so these have no effect';

const listQuery = z.object({ planId: string.optional() });

/** Throws a 400 error if the body sets any of the named fields. */
function rejectFields(body: object, names: string[]): void {
  const name = names.find((member) => member in body);
  if (name) throw new AdminError(400, `${BODY}: ${name} cannot be set`);
}

/** Throws a 400 error if `planId` does not name a plan that API keys can be assigned to. */
async function requirePlan({ traffic, budget }: AdminParts, planId: string | undefined): Promise<void> {
  if (planId !== undefined && traffic.planTier && (await traffic.planTier(planId)) === undefined) {
    const found = await budget?.directory.findById(planId);
    throw new AdminError(
      400,
      found
        ? 'this plan is an automatic one, which takes no keys; give it a tier or a name first'
        : 'there is no spending plan with this id',
    );
  }
}

export function addKeyRoutes(router: Router, parts: AdminParts): void {
  const { config, runtime, traffic } = parts;
  const { access } = traffic;
  const { list, store } = access;
  const schema = keySchema(config.API_KEY_TIERS);

  const toKeyShape = ({ id, owner, active, tier, planId, expiresAt, limits, createdAt }: KeyRecord): KeyShape => ({
    id,
    owner,
    active,
    revoked: list.revoked('key', id),
    tier: tier ?? null,
    planId: planId ?? null,
    expiresAt: expiresAt ?? null,
    limits: limits ?? null,
    createdAt: createdAt ?? null,
  });
  const warning = ({ limits, tier }: KeyRecord): object =>
    config.RATE_LIMIT_DISABLED && (limits ?? tier) ? { warning: LIMITS_DISABLED_WARNING } : {};
  const requireKey = (id = ''): { name: string; json: string; key: KeyRecord } => {
    const name = recordName.key(id.toLowerCase());
    const json = list.records.get(name);
    if (json === undefined) throw new AdminError(404, 'there is no API key with this id');
    return { name, json, key: JSON.parse(json) as KeyRecord };
  };

  router.post('/admin/keys', async (ctx) => {
    const body = await jsonBody(ctx);
    rejectFields(body, ['id', 'createdAt']);
    // To import an existing API key, the caller passes that key's `hash` in the body. The hash then overrides the
    // generated one, and the generated secret is discarded.
    const secret = newApiKey();
    const createdAt = new Date(runtime.clock.now()).toISOString();
    const key = validate(schema, { id: randomUUID(), hash: hashApiKey(secret), createdAt, ...body }, BODY);
    await requirePlan(parts, key.planId);
    await store.refresh();
    if (list.keyWithHash(key.hash)) throw new AdminError(409, 'there is already a key with this hash');

    await saveRecords(access, [{ name: recordName.key(key.id), json: JSON.stringify(key) }]);
    recordChange(ctx, { action: 'create', kind: 'key', id: key.id, before: null, after: toKeyShape(key) });
    runtime.logger.info({ keyId: key.id, owner: key.owner }, 'Made an API key');
    reply(ctx, { ...toKeyShape(key), ...(!('hash' in body) && { key: secret }), ...warning(key) }, 201);
  });

  router.get('/admin/keys', async (ctx) => {
    await access.current();
    const sortKey = ({ createdAt = '', id }: KeyRecord): string => createdAt + id;
    const { planId } = validate(listQuery, ctx.query, 'the query');
    const keys = [...list.keys.values()]
      .filter((key) => !planId || key.planId === planId)
      .sort((a, b) => (sortKey(a) < sortKey(b) ? -1 : 1));
    const rows = pageOf(ctx, keys).map(toKeyShape);
    await report(ctx, { total: keys.length, keys: rows }, { columns: COLUMNS, rows });
  });

  router.get('/admin/keys/:id', async (ctx) => {
    await access.current();
    await report(ctx, toKeyShape(requireKey(ctx.params.id).key));
  });

  router.patch('/admin/keys/:id', async (ctx) => {
    const body = await jsonBody(ctx);
    rejectFields(body, ['id', 'hash', 'createdAt']);
    await store.refresh();
    // Optimistic concurrency: save only if the stored key is unchanged since it was read, and otherwise retry. Without
    // this, an update could overwrite a concurrent update or restore a deleted key.
    for (let attempt = 0; attempt < MAX_UPDATE_ATTEMPTS; attempt++) {
      const { name, json, key: before } = requireKey(ctx.params.id);
      const key = validate(schema, { ...before, ...body }, BODY);
      if (key.planId !== before.planId) await requirePlan(parts, key.planId);
      if (!(await saveRecords(access, [{ name, json: JSON.stringify(key), expected: json }]))) continue;
      recordChange(ctx, {
        action: 'update',
        kind: 'key',
        id: key.id,
        before: toKeyShape(before),
        after: toKeyShape(key),
      });
      runtime.logger.info({ keyId: key.id, changed: Object.keys(body) }, 'Changed an API key');
      reply(ctx, { ...toKeyShape(key), ...warning(key) });
      return;
    }
    throw new AdminError(409, 'the key is being changed by other requests; try again');
  });

  router.delete('/admin/keys/:id', async (ctx) => {
    await store.refresh();
    const { name, key } = requireKey(ctx.params.id);
    const before = toKeyShape(key);
    await saveRecords(access, [{ name }, { name: recordName.revocation('key', key.id) }]);
    recordChange(ctx, { action: 'delete', kind: 'key', id: key.id, before, after: null });
    runtime.logger.info({ keyId: key.id }, 'Deleted an API key');
    reply(ctx, { id: key.id, deleted: true });
  });
}

/**
 * Adds the routes that override a plan's request limits. The limits are shared by all of the plan's API keys, and
 * default to the limits of the plan's tier.
 */
export function addPlanLimitRoutes(router: Router, parts: AdminParts): void {
  const { config, runtime, traffic } = parts;
  const { access } = traffic;
  const path = '/admin/plans/:id/limits';

  async function storedLimits(planId: string): Promise<object | null> {
    await access.store.refresh();
    return access.list.planLimits(planId) ?? null;
  }

  router.get(path, async (ctx) => {
    const { id = '' } = ctx.params;
    await access.current();
    await report(ctx, { id, limits: access.list.planLimits(id) ?? null });
  });

  router.put(path, async (ctx) => {
    const plan = validate(planLimitsSchema, { id: ctx.params.id, limits: await jsonBody(ctx) }, 'the plan');
    await requirePlan(parts, plan.id);
    const before = await storedLimits(plan.id);
    await saveRecords(access, [{ name: recordName.plan(plan.id), json: JSON.stringify(plan) }]);
    recordChange(ctx, {
      action: before ? 'update' : 'create',
      kind: 'limits',
      id: plan.id,
      before,
      after: plan.limits,
    });
    runtime.logger.info({ planId: plan.id, limits: plan.limits }, "Set a plan's request limits");
    reply(ctx, { ...plan, ...(config.RATE_LIMIT_DISABLED && { warning: LIMITS_DISABLED_WARNING }) });
  });

  router.delete(path, async (ctx) => {
    const { id = '' } = ctx.params;
    const before = await storedLimits(id);
    await saveRecords(access, [{ name: recordName.plan(id) }]);
    recordChange(ctx, { action: 'delete', kind: 'limits', id: id.slice(0, 256), before, after: null });
    runtime.logger.info({ planId: id }, "Removed a plan's own request limits");
    reply(ctx, { id, limits: null });
  });
}
