// This folder holds the audit log, which records who changed what through the admin API.
//
// - The middleware in this file writes an entry for each request that may change something.
// - `audit-store.ts` is the interface of the log's storage, which is in Redis or a file.
// - `audit-routes.ts` lists the entries.

import { randomUUID } from 'node:crypto';
import type { RouterContext, RouterMiddleware } from '@koa/router';
import type { Context } from 'koa';
import { ConfigError } from '../../config/config-error.js';
import { isObject } from '../../values/is-object.js';
import type { AdminParts } from '../admin-parts.js';
import { AdminError } from '../http/admin-error.js';
import { adminOf, isRead } from '../http/admin-guard.js';
import type { AuditEntryShape } from '../report-shapes.js';
import type { AuditEntry, AuditStore } from './audit-store.js';
import { secretMasker } from './mask-secrets.js';

export type Change = Pick<AuditEntryShape, 'action' | 'kind' | 'id' | 'before' | 'after'>;

/** Tells the audit log what a request has changed. A route calls this as soon as it has saved the change. */
export function recordChange(ctx: Context, change: Change): void {
  ctx.state.change = change;
}

/** Returns a copy of `value` in which `mask` has been applied to every string. */
function withoutSecrets(value: unknown, mask: (text: string) => string): unknown {
  const clean = (inner: unknown): unknown => withoutSecrets(inner, mask);
  if (Array.isArray(value)) return value.map(clean);
  if (isObject(value)) return Object.fromEntries(Object.entries(value).map(([name, inner]) => [name, clean(inner)]));
  return typeof value === 'string' ? mask(value) : value;
}

/** Returns the pattern of the request's route, such as `/admin/keys/:id`. The real path may contain an API key. */
function routeOf({ matched = [], method }: RouterContext): string {
  return String(matched.find((layer) => layer.methods.includes(method))?.path);
}

/**
 * Middleware that writes an audit entry for each request that may change something, so that no route can omit one.
 *
 * The change and its entry cannot be saved atomically. So the entry is saved first, with the outcome `unknown`, and the
 * request fails if that is impossible. Afterwards the entry is completed, or removed if the route rejected the request.
 */
export function auditChanges(store: AuditStore, parts: AdminParts): RouterMiddleware {
  const { runtime } = parts;
  const mask = secretMasker(parts);
  const now = (): string => new Date(runtime.clock.now()).toISOString();
  // This logger has its own level, so that it also writes when LOG_LEVEL is `silent`.
  const logger = runtime.logger.child({}, { level: 'error' });

  /** Never throws, because the change has been made, and the admin must not be told that it failed. */
  async function complete(started: AuditEntry, change: Change | undefined): Promise<void> {
    const details = withoutSecrets(change, mask) as Change | undefined;
    const entry: AuditEntry = { ...started, ...details, time: now(), outcome: 'done' };
    await store.add(entry, started).catch((err: unknown) => {
      logger.error({ err, entry }, 'A change was made, but its details could not be added to the audit log');
    });
  }

  return async (ctx, next) => {
    if (isRead(ctx)) {
      await next();
      return;
    }
    const { name, ip } = adminOf(ctx);
    const started: AuditEntry = {
      entryId: randomUUID(),
      time: now(),
      admin: name,
      ip,
      action: ctx.method,
      kind: 'request',
      id: routeOf(ctx),
      outcome: 'unknown',
      before: null,
      after: null,
    };
    const recorded = (): Change | undefined => (ctx as Context).state.change as Change | undefined;
    await store.add(started);
    try {
      await next();
    } catch (error) {
      // After any other error, such as a Redis timeout, the change may have been saved, so the entry stays `unknown`.
      const wasRejected = error instanceof AdminError || error instanceof ConfigError;
      if (recorded()) await complete(started, recorded());
      else if (wasRejected) await store.remove(started).catch(() => undefined);
      throw error;
    }
    await complete(started, recorded());
  };
}
