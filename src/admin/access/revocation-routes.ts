import { hash } from 'node:crypto';
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Router, RouterContext } from '@koa/router';
import { integer } from '../../config/values/formats.js';
import { members, scalar } from '../../config/files/json-fields.js';
import {
  revocationKind,
  revocationTerms,
  revocationValues,
  type Revocation,
  type RevocationKind,
} from '../../config/keys/keys-records.js';
import { firstProblems, validate } from '../../config/files/validate.js';
import { recordName, type AccessList } from '../../traffic/access/access-list.js';
import { hashApiKey } from '../../traffic/access/api-key.js';
import { recordChange } from '../audit/audit-changes.js';
import { secretMasker } from '../audit/mask-secrets.js';
import { AdminError } from '../http/admin-error.js';
import { adminOf } from '../http/admin-guard.js';
import type { AdminParts } from '../admin-parts.js';
import { pageOf } from '../http/page-of.js';
import { reply } from '../http/reply.js';
import type { RevocationShape } from '../report-shapes.js';
import { report } from '../http/report.js';
import { BODY, jsonBody, textBody } from '../http/request-body.js';
import { revokedAddressesOf, revokedRangesAround } from './covering-revocations.js';
import { saveRecords } from './save-records.js';

const MAX_LIST_BYTES = 8_000_000;
const MAX_LIST_LINES = 100_000;
/** How many lines of a bulk revocation list are parsed before yielding to the event loop. */
const LINES_PER_YIELD = 2000;
/** How many values of a bulk revocation its audit entry lists. */
const MAX_AUDITED_VALUES = 100;
const NO_SUCH_KEY = 'is neither an API key of this relay nor the id of one';

type Terms = Pick<Revocation, 'expiresAt' | 'reason'>;

const termsSchema = members({ ...revocationTerms, ttlSeconds: scalar(integer(1)).optional() });

/** Validates a revocation's expiry and reason, and converts `ttlSeconds` to `expiresAt`. */
function parseTerms(given: object, nowMs: number): Terms {
  const { ttlSeconds, expiresAt, reason } = validate(termsSchema, given, 'the request');
  if (ttlSeconds !== undefined) {
    if (expiresAt !== undefined) throw new AdminError(400, 'give ttlSeconds or expiresAt, not both');
    return { expiresAt: new Date(nowMs + ttlSeconds * 1000).toISOString(), reason };
  }
  if (expiresAt !== undefined && Date.parse(expiresAt) <= nowMs) throw new AdminError(400, 'expiresAt has passed');
  return { expiresAt, reason };
}

function kindOf({ params }: RouterContext): RevocationKind {
  const { data } = revocationKind.safeParse(params.kind);
  if (!data) throw new AdminError(404, 'what can be revoked is a key, claim, ip or sender');
  return data;
}

/**
 * Parses and validates a value to revoke. An API key can be given by its id or by its secret, so that an operator can
 * paste a leaked key as it was found. A secret is converted to the key's id.
 */
function readValue(list: AccessList, kind: RevocationKind, text: string): string | { problem: string } {
  const keyBySecret = kind === 'key' ? list.keyWithHash(hashApiKey(text)) : undefined;
  const { data, error } = revocationValues[kind].safeParse(keyBySecret?.id ?? text);
  if (error) return { problem: error.issues[0]?.message ?? 'is not valid' };
  // Refuse to revoke an API key that does not exist. After a typo, the operator would otherwise believe that the real
  // key is revoked. A mistyped secret would also be stored and logged.
  const known = kind !== 'key' || list.keys.has(data) || list.records.has(recordName.revocation(kind, data));
  return known ? data : { problem: NO_SUCH_KEY };
}

/**
 * Parses a list with one value per line, ignoring blank lines and `#` comments. Throws if any line is invalid, so that
 * a typo cannot leave the list partly applied.
 */
async function readList(list: AccessList, kind: RevocationKind, text: string): Promise<string[]> {
  if (/^\s*[[{]/.test(text)) throw new AdminError(400, `${BODY} must have one value a line, and not be JSON`);
  const lines = text.trimEnd().split('\n');
  if (lines.length > MAX_LIST_LINES) throw new AdminError(413, `the limit is ${MAX_LIST_LINES} lines`);

  const values = new Set<string>();
  const problems: string[] = [];
  for (const [index, line] of lines.entries()) {
    if (index % LINES_PER_YIELD === 0) await nextTurn();
    // Strip comments. A claim (a caller's identity, such as a user id) can contain `#`, so in a list of claims only
    // whole-line comments are recognised.
    const withoutComment = line.replace(kind === 'claim' ? /^\s*#.*/ : /#.*/, '').trim();
    if (withoutComment === '') continue;
    const value = readValue(list, kind, withoutComment.replace(/^"(.*)"$/, '$1'));
    if (typeof value === 'string') values.add(value);
    else problems.push(`line ${index + 1} ${value.problem}`);
  }
  if (problems.length > 0) throw firstProblems(problems);
  if (values.size === 0) throw new AdminError(400, `${BODY} must have one value a line, and has none`);
  return [...values];
}

export function addRevocationRoutes(router: Router, parts: AdminParts): void {
  const { config, runtime, traffic } = parts;
  const { clock, logger } = runtime;
  const { access } = traffic;
  const { list, store } = access;
  const mask = secretMasker(parts);

  function toRevocationShape(kind: RevocationKind, value: string): RevocationShape {
    const json = list.revoked(kind, value) ? list.records.get(recordName.revocation(kind, value)) : undefined;
    const { expiresAt = null, reason = null, createdAt = null } = JSON.parse(json ?? '{}') as Partial<Revocation>;
    return { kind, value, revoked: json !== undefined, expiresAt, reason: reason && mask(reason), createdAt };
  }

  function parseTarget(ctx: RouterContext): [RevocationKind, string] {
    const kind = kindOf(ctx);
    const value = readValue(list, kind, ctx.params.value ?? '');
    if (typeof value === 'string') return [kind, value];
    throw new AdminError(value.problem === NO_SUCH_KEY ? 404 : 400, `the value ${value.problem}`);
  }

  /**
   * Returns a revoked value as the audit log and viewers see it. An identity that does not come from a JWT may be a session
   * token, so only its hash is shown.
   */
  function auditedValue(kind: RevocationKind, value: string): string {
    const mayBeSecret = kind === 'claim' && config.RATE_LIMIT_IDENTITY.place !== 'jwt';
    return mayBeSecret ? `sha256:${hash('sha256', value, 'hex').slice(0, 16)}` : value;
  }

  /** Describes for the audit log which of the values are revoked now. Returns null if none is. */
  function auditedState(kind: RevocationKind, values: string[]): object | null {
    const revoked = values.filter((value) => list.revoked(kind, value));
    const [first] = revoked;
    if (first === undefined) return null;
    if (values.length > 1) {
      const listed = revoked.slice(0, MAX_AUDITED_VALUES).map((value) => auditedValue(kind, value));
      return { count: revoked.length, values: listed };
    }
    const { expiresAt, reason } = toRevocationShape(kind, first);
    return { expiresAt, reason };
  }

  /** Returns the other revocations that also block a value, such as a range that contains an IP address. */
  async function coveringRevocations(kind: RevocationKind, value: string): Promise<RevocationShape[]> {
    if (kind !== 'ip' && kind !== 'sender') return [];
    const values = kind === 'ip' ? revokedRangesAround(list, value) : await revokedAddressesOf(parts, value);
    return values.filter((other) => other !== value).map((other) => toRevocationShape(kind, other));
  }

  async function revoke(ctx: RouterContext, kind: RevocationKind, values: string[], given: Terms): Promise<void> {
    const terms = { ...given, reason: given.reason && mask(given.reason) };
    const now = new Date(clock.now()).toISOString();
    const added = values.map((value) => ({
      name: recordName.revocation(kind, value),
      json: JSON.stringify({ kind, value, ...terms, createdAt: toRevocationShape(kind, value).createdAt ?? now }),
    }));
    // Delete expired revocations in the same write. This is the only place that adds revocations, so cleaning up here
    // is enough to stop expired ones from accumulating.
    const expired = list.revocations('over').map((name) => ({ name, expected: list.records.get(name) }));
    const before = auditedState(kind, values);
    await saveRecords(access, [...expired, ...added]);
    const id = values.length === 1 ? `${kind}/${auditedValue(kind, values.join())}` : kind;
    const after = { ...auditedState(kind, values), expiresAt: terms.expiresAt ?? null, reason: terms.reason ?? null };
    recordChange(ctx, { action: 'revoke', kind: 'revocation', id, before, after });
    const value = values.length === 1 && kind !== 'claim' ? values[0] : undefined;
    logger.info({ kind, value, count: values.length, ...terms }, 'Revoked');
  }

  router.get('/admin/revocations{/:kind}', async (ctx) => {
    const prefix = ctx.params.kind === undefined ? '' : recordName.revocation(kindOf(ctx), '');
    await access.current();
    const names = list.revocations('in force').filter((name) => name.startsWith(prefix));
    const revocations = pageOf(ctx, names.sort()).map((name) => {
      const { kind, value } = JSON.parse(list.records.get(name) ?? '{}') as Revocation;
      const shown = adminOf(ctx).role === 'viewer' ? auditedValue(kind, value) : value;
      return { ...toRevocationShape(kind, value), value: shown };
    });
    const columns = ['kind', 'value', 'expiresAt', 'reason', 'createdAt'] as const;
    await report(ctx, { total: names.length, revocations }, { columns, rows: revocations });
  });

  router.post('/admin/revocations/:kind', async (ctx) => {
    const kind = kindOf(ctx);
    const terms = parseTerms(ctx.query, clock.now());
    const text = await textBody(ctx, MAX_LIST_BYTES);
    await store.refresh();
    const values = await readList(list, kind, text);
    await revoke(ctx, kind, values, terms);
    reply(ctx, { kind, count: values.length, expiresAt: terms.expiresAt ?? null });
  });

  // The value is a wildcard that matches the rest of the path, because a CIDR range contains a slash.
  const path = '/admin/revocations/:kind/*value';

  router.post(path, async (ctx) => {
    const terms = parseTerms({ ...ctx.query, ...(await jsonBody(ctx)) }, clock.now());
    await store.refresh();
    const [kind, value] = parseTarget(ctx);
    await revoke(ctx, kind, [value], terms);
    reply(ctx, toRevocationShape(kind, value));
  });

  router.get(path, async (ctx) => {
    await store.refresh();
    const [kind, value] = parseTarget(ctx);
    const replicas = await store.instances(recordName.revocation(kind, value));
    await report(ctx, {
      ...toRevocationShape(kind, value),
      coveredBy: await coveringRevocations(kind, value),
      instances: replicas.map(({ instance: { id, host }, knows }) => ({ id, host, knows })),
    });
  });

  router.delete(path, async (ctx) => {
    await store.refresh();
    const [kind, value] = parseTarget(ctx);
    const before = auditedState(kind, [value]);
    await saveRecords(access, [{ name: recordName.revocation(kind, value) }]);
    const id = `${kind}/${auditedValue(kind, value)}`;
    recordChange(ctx, { action: 'lift', kind: 'revocation', id, before, after: null });
    logger.info({ kind, value: kind === 'claim' ? undefined : value }, 'Lifted a revocation');
    reply(ctx, toRevocationShape(kind, value));
  });
}
