import type { AuditEntryShape } from '../report-shapes.js';

/** The audit log keeps this many entries, and discards the oldest. */
export const MAX_AUDIT_ENTRIES = 10_000;

export interface AuditEntry extends AuditEntryShape {
  /** Identifies the request that the entry describes. It is stored, but not shown. */
  entryId: string;
}

/** Stores the audit log. A write has been saved when it resolves. Every method throws UnavailableError on failure. */
export interface AuditStore {
  /** Adds the newest entry. If `replaced` is given, removes that entry in the same atomic step. */
  add(entry: AuditEntry, replaced?: AuditEntry): Promise<void>;
  remove(entry: AuditEntry): Promise<void>;
  /** Returns a page of entries, newest first, and the number of all entries. */
  read(page: { offset: number; limit: number }): Promise<{ total: number; entries: AuditEntry[] }>;
}
