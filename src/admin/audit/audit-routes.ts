import type { Router } from '@koa/router';
import { members, string } from '../../config/files/json-fields.js';
import { validate } from '../../config/files/validate.js';
import { pageParameters, rangeParameters, rangeTest } from '../http/list-query.js';
import { report } from '../http/report.js';
import type { AuditEntryShape } from '../report-shapes.js';
import type { AuditEntry, AuditStore } from './audit-store.js';

const COLUMNS = ['time', 'admin', 'ip', 'action', 'kind', 'id', 'outcome', 'before', 'after'] as const;
/** How many entries are read in one step. Small steps keep Redis and the event loop free for other requests. */
const ENTRIES_PER_READ = 500;

const querySchema = members({
  admin: string.optional(),
  kind: string.optional(),
  id: string.optional(),
  ...rangeParameters,
  ...pageParameters,
});

/** Reads the whole log, newest first, and returns the entries that match. */
async function findEntries(store: AuditStore, matches: (entry: AuditEntry) => boolean): Promise<AuditEntry[]> {
  // A change made meanwhile shifts the pages, so an entry may be read twice. The map keeps one copy.
  const found = new Map<string, AuditEntry>();
  for (let offset = 0; ; offset += ENTRIES_PER_READ) {
    const { entries } = await store.read({ offset, limit: ENTRIES_PER_READ });
    for (const entry of entries.filter(matches)) found.set(entry.entryId, entry);
    if (entries.length < ENTRIES_PER_READ) return [...found.values()];
  }
}

/** Whether an entry concerns the thing with this id. An API key's id has no case, and also finds the key's revocations. */
function isAbout(entry: AuditEntry, id: string): boolean {
  const keyId = id.toLowerCase();
  if (entry.kind === 'key') return entry.id === keyId;
  return entry.id === id || (entry.kind === 'revocation' && entry.id === `key/${keyId}`);
}

function showEntry({ time, admin, ip, action, kind, id, outcome, before, after }: AuditEntry): AuditEntryShape {
  return { time, admin, ip, action, kind, id, outcome, before, after };
}

export function addAuditRoutes(router: Router, store: AuditStore): void {
  async function selectEntries(query: unknown): ReturnType<AuditStore['read']> {
    const { offset, limit, ...filter } = validate(querySchema, query, 'the query');
    if (Object.keys(filter).length === 0 && limit <= ENTRIES_PER_READ) return store.read({ offset, limit });

    const isInRange = rangeTest(filter);
    const wanted = (['admin', 'kind'] as const).filter((name) => filter[name]);
    const found = await findEntries(
      store,
      (entry) =>
        isInRange(Date.parse(entry.time)) &&
        wanted.every((name) => entry[name] === filter[name]) &&
        (!filter.id || isAbout(entry, filter.id)),
    );
    return { total: found.length, entries: found.slice(offset, offset + limit) };
  }

  router.get('/admin/audit', async (ctx) => {
    const selected = await selectEntries({ ...ctx.query });
    const entries = selected.entries.map(showEntry);
    await report(ctx, { total: selected.total, entries }, { columns: COLUMNS, rows: entries });
  });
}
