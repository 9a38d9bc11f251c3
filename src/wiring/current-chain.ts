import type { Tier } from '../budget/plans/spending-plan.js';
import { MethodTable } from '../methods/method-table.js';
import type { Method } from '../methods/method.js';
import { withPluginMethods } from '../server/plugins/plugin-parts.js';
import type { Plugin } from '../server/plugins/plugin.js';
import { callerUsageMethod } from './caller-usage.js';
import type { Base, ChainParts, WireChain } from './chain-parts.js';

/**
 * Gives access to the parts that hold chain state (caches, budget, transaction pool) and to the method table. The
 * development node rebuilds those parts whenever it rolls the chain back, so long-lived code must reach them through
 * this object.
 */
export class CurrentChain {
  /** Called after the parts have been replaced, with the number of the chain's newest block. */
  onRewired?: (head: bigint, first: bigint) => void;
  #started?: { parts: ChainParts; table: MethodTable };

  constructor(
    private readonly wire: WireChain,
    private readonly plugins: Plugin[],
  ) {}

  get parts(): ChainParts {
    return this.#current().parts;
  }

  get table(): MethodTable {
    return this.#current().table;
  }

  async start(services: Omit<Base, 'run' | 'rewire'>): Promise<void> {
    const base: Base = {
      ...services,
      run: (name, params, call) => this.table.runByName(name, params, call),
      rewire: (head, first) => this.#rewire(base, head, first),
    };
    const parts = await this.wire(base);
    try {
      this.#started = { parts, table: new MethodTable(this.#methodsOf(base, parts), parts.answers) };
    } catch (error) {
      // This happens if a plugin's method clashes with a built-in one. `parts` has already started, so close it.
      await parts.close();
      throw error;
    }
  }

  /** The tier of a plan from the plans file or the admin API, or undefined if there is no such plan. */
  readonly planTier = async (id: string): Promise<Tier | undefined> => {
    const { budget, readOnlyPlans } = this.parts;
    const plan = await (budget ?? readOnlyPlans)?.directory.findById(id);
    return plan?.source === 'automatic' ? undefined : plan?.subscriptionTier;
  };

  async close(): Promise<void> {
    await this.#started?.parts.close();
  }

  async #rewire(base: Base, head: bigint, first: bigint): Promise<void> {
    const current = this.#current();
    await current.parts.close();
    current.parts = await this.wire(base);
    current.table.replace(this.#methodsOf(base, current.parts), current.parts.answers);
    this.onRewired?.(head, first);
  }

  #methodsOf(base: Base, parts: ChainParts): Method[] {
    return withPluginMethods([...parts.methods, callerUsageMethod(base, parts)], this.plugins);
  }

  #current(): { parts: ChainParts; table: MethodTable } {
    if (!this.#started) throw new Error('The chain parts have not been built yet');
    return this.#started;
  }
}
