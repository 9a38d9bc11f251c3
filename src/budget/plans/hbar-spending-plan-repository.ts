import type { CacheService } from '../../cache/cache-service.js';
import type { Steps } from '../../config/steps.js';
import { fromStored, toStored } from '../stored-json.js';
import { isPartner, type SpendingPlan } from './spending-plan.js';
import { updateEntry } from './update-entry.js';

const INDEX = 'index';
const PARTNERS = 'partners';
/** How long a deletion is remembered. This is longer than a transaction can stay queued under the deleted plan. */
const TOMBSTONE_TTL_MS = 900_000;

/** The ids of the plans that admins created, oldest first. `partner` marks an active plan above the BASIC tier. */
type Index = [id: string, partner: boolean][];

const readIndex = (text = '[]'): Index => JSON.parse(text) as Index;
const readPlan = (text: string | undefined): SpendingPlan | undefined =>
  text === undefined ? undefined : (fromStored(text) as SpendingPlan);

/**
 * Stores spending plans by id.
 *
 * Plans from the plans file are kept only in each replica's memory, so replicas with different versions of the file
 * cannot overwrite each other, and flushing Redis loses none of these plans. Automatic BASIC plans have a separate
 * cache, so that a flood of new users cannot evict a plan that an admin created.
 */
export class HbarSpendingPlanRepository {
  #fromFile = new Map<string, SpendingPlan>();
  #fileHasPartner = false;

  constructor(private readonly caches: { admin: CacheService; basic: CacheService }) {}

  /** Indexes the file's plans in small steps, and returns a function that activates the new index. */
  *indexFile(plans: SpendingPlan[]): Steps<() => void> {
    const byId = new Map<string, SpendingPlan>();
    for (const plan of plans) {
      yield;
      byId.set(plan.id, plan);
    }
    const hasPartner = plans.some(isPartner);
    return () => {
      this.#fromFile = byId;
      this.#fileHasPartner = hasPartner;
    };
  }

  get fromFile(): ReadonlyMap<string, SpendingPlan> {
    return this.#fromFile;
  }

  get fileHasPartner(): boolean {
    return this.#fileHasPartner;
  }

  /** Finds a plan from the plans file or one created by an admin. Automatic BASIC plans are not searched. */
  async findConfigured(id: string): Promise<SpendingPlan | undefined> {
    return this.#fromFile.get(id) ?? readPlan(await this.caches.admin.get(`id:${id}`));
  }

  async findById(id: string): Promise<SpendingPlan | undefined> {
    return (await this.findConfigured(id)) ?? readPlan(await this.caches.basic.get(id));
  }

  async hasPartner(): Promise<boolean> {
    return this.#fileHasPartner || (await this.caches.admin.get(PARTNERS)) === 'true';
  }

  async adminPlanIds(): Promise<string[]> {
    return readIndex(await this.caches.admin.get(INDEX)).map(([id]) => id);
  }

  /** Stores the automatic plan of a sender without a configured plan, or extends its TTL if it is already stored. */
  async keepBasic(plan: SpendingPlan, ttlMs: number): Promise<void> {
    const expected = await this.caches.basic.get(plan.id);
    await this.caches.basic.compareAndSet(plan.id, { expected, value: expected ?? toStored(plan), ttlMs });
  }

  /** Writes an admin's plan with compare-and-set. Returns false if the stored plan is no longer `previous`. */
  async replace(plan: SpendingPlan, previous: SpendingPlan | undefined): Promise<boolean> {
    const change = { expected: previous && toStored(previous), value: toStored(plan) };
    if (!(await this.caches.admin.compareAndSet(`id:${plan.id}`, change))) return false;
    await this.#reindex(plan.id);
    return true;
  }

  /** Whether an admin recently deleted this plan. This distinguishes a deleted plan from a plan that Redis has lost. */
  async wasDeleted(id: string): Promise<boolean> {
    return (await this.caches.admin.get(`deleted:${id}`)) !== undefined;
  }

  async delete(id: string): Promise<void> {
    await this.caches.admin.set(`deleted:${id}`, 'true', TOMBSTONE_TTL_MS);
    await this.caches.admin.delete(`id:${id}`);
    await this.#reindex(id);
  }

  /**
   * Call this after a plan has changed. Updates the list of stored plans, and the flag that says whether any stored plan
   * is active and above the BASIC tier. Both are recomputed from the store, so concurrent changes cannot corrupt them.
   */
  async #reindex(id: string): Promise<void> {
    const { admin } = this.caches;
    await updateEntry(admin, INDEX, async (text) => {
      const index = new Map(readIndex(text));
      const plan = readPlan(await admin.get(`id:${id}`));
      if (plan) index.set(id, isPartner(plan));
      else index.delete(id);
      return JSON.stringify([...index]);
    });
    await updateEntry(admin, PARTNERS, async () =>
      String(readIndex(await admin.get(INDEX)).some(([, partner]) => partner)),
    );
  }
}
