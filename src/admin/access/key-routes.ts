import { randomUUID } from 'node:crypto';
import type { Router } from '@koa/router';
import { keySchema, planLimitsSchema, type KeyRecord } from '../../config/keys/keys-records.js';
import { validate } from '../../config/files/validate.js';
import { recordName } from '../../traffic/access/access-list.js';
import { hashApiKey, newApiKey } from '../../traffic/access/api-key.js';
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
const LIMITS_OFF = 'request limits are off on this relay (RATE_LIMIT_DISABLED), so these have no effect';

function refuseMembers(body: object, names: string[]): void {
  const name = names.find((member) => member in body);
  if (name) throw new AdminError(400, `${BODY}: ${name} cannot be set`);
}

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

  const shown = ({ id, owner, active, tier, planId, expiresAt, limits, createdAt }: KeyRecord): KeyShape => ({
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
    config.RATE_LIMIT_DISABLED && (limits ?? tier) ? { warning: LIMITS_OFF } : {};
  const stored = (id = ''): { name: string; json: string; key: KeyRecord } => {
    const name = recordName.key(id.toLowerCase());
    const json = list.records.get(name);
    if (json === undefined) throw new AdminError(404, 'there is no API key with this id');
    return { name, json, key: JSON.parse(json) as KeyRecord };
  };

  router.post('/admin/keys', async (ctx) => {
    const body = await jsonBody(ctx);
    refuseMembers(body, ['id', 'createdAt']);
    // A hash in the body brings in a key that exists already, such as one from a keys file.
    const secret = newApiKey();
    const createdAt = new Date(runtime.clock.now()).toISOString();
    const key = validate(schema, { id: randomUUID(), hash: hashApiKey(secret), createdAt, ...body }, BODY);
    await requirePlan(parts, key.planId);
    await store.refresh();
    if (list.keyWithHash(key.hash)) throw new AdminError(409, 'there is already a key with this hash');

    await saveRecords(access, [{ name: recordName.key(key.id), json: JSON.stringify(key) }]);
    runtime.logger.info({ keyId: key.id, owner: key.owner }, 'Made an API key');
    reply(ctx, { ...shown(key), ...(!('hash' in body) && { key: secret }), ...warning(key) }, 201);
  });

  router.get('/admin/keys', async (ctx) => {
    await access.current();
    const order = ({ createdAt = '', id }: KeyRecord): string => createdAt + id;
    const keys = [...list.keys.values()].sort((a, b) => (order(a) < order(b) ? -1 : 1));
    const rows = pageOf(ctx, keys).map(shown);
    await report(ctx, { total: keys.length, keys: rows }, { columns: COLUMNS, rows });
  });

  router.get('/admin/keys/:id', async (ctx) => {
    await access.current();
    await report(ctx, shown(stored(ctx.params.id).key));
  });

  router.patch('/admin/keys/:id', async (ctx) => {
    const body = await jsonBody(ctx);
    refuseMembers(body, ['id', 'hash', 'createdAt']);
    await store.refresh();
    // Only over the record that was read, so that an update cannot undo another, or bring back a deleted key.
    for (let attempt = 0; attempt < MAX_UPDATE_ATTEMPTS; attempt++) {
      const { name, json, key: before } = stored(ctx.params.id);
      const key = validate(schema, { ...before, ...body }, BODY);
      if (key.planId !== before.planId) await requirePlan(parts, key.planId);
      if (!(await saveRecords(access, [{ name, json: JSON.stringify(key), expected: json }]))) continue;
      runtime.logger.info({ keyId: key.id, changed: Object.keys(body) }, 'Changed an API key');
      reply(ctx, { ...shown(key), ...warning(key) });
      return;
    }
    throw new AdminError(409, 'the key is being changed by others; try again');
  });

  router.delete('/admin/keys/:id', async (ctx) => {
    await store.refresh();
    const { name, key } = stored(ctx.params.id);
    await saveRecords(access, [{ name }, { name: recordName.revocation('key', key.id) }]);
    runtime.logger.info({ keyId: key.id }, 'Deleted an API key');
    reply(ctx, { id: key.id, deleted: true });
  });
}

/** The request limits that a plan's keys share, where they differ from its tier's. */
export function addPlanLimitRoutes(router: Router, parts: AdminParts): void {
  const { config, runtime, traffic } = parts;
  const { access } = traffic;
  const path = '/admin/plans/:id/limits';

  router.get(path, async (ctx) => {
    const { id = '' } = ctx.params;
    await access.current();
    await report(ctx, { id, limits: access.list.planLimits(id) ?? null });
  });

  router.put(path, async (ctx) => {
    const plan = validate(planLimitsSchema, { id: ctx.params.id, limits: await jsonBody(ctx) }, 'the plan');
    await requirePlan(parts, plan.id);
    await saveRecords(access, [{ name: recordName.plan(plan.id), json: JSON.stringify(plan) }]);
    runtime.logger.info({ planId: plan.id, limits: plan.limits }, "Set a plan's request limits");
    reply(ctx, { ...plan, ...(config.RATE_LIMIT_DISABLED && { warning: LIMITS_OFF }) });
  });

  router.delete(path, async (ctx) => {
    const { id = '' } = ctx.params;
    await saveRecords(access, [{ name: recordName.plan(id) }]);
    runtime.logger.info({ planId: id }, "Removed a plan's own request limits");
    reply(ctx, { id, limits: null });
  });
}
