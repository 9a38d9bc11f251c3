import { statSync } from 'node:fs';
import type { Logger } from 'pino';
import { ConfigError } from '../../config/config-error.js';
import { readPlans } from '../../config/plans/plans-file.js';
import type { PlanDefinition } from '../../config/plans/plans-schema.js';
import { isInlineJson } from '../../config/settings/budget.js';
import { runAtOnce, runInSlices, type Steps } from '../../config/steps.js';

/** Applies the plans file, and applies it again when it has changed, in slices so that requests go on meanwhile. */
export class PlansWatcher {
  #version: string;
  #current = true;
  #running: Promise<void> = Promise.resolve();
  #next?: Promise<void>;
  readonly #stopped = new AbortController();

  /** Throws a ConfigError if the plans cannot be used. */
  constructor(
    private readonly pathOrJson: string,
    private readonly apply: (plans: PlanDefinition[]) => Steps,
    private readonly logger: Logger,
  ) {
    this.#version = this.#versionOnDisk();
    runAtOnce(this.#load());
  }

  /** False while the file holds an error, and earlier plans are in force. */
  get current(): boolean {
    return this.#current;
  }

  reloadIfChanged(): void {
    if (this.#versionOnDisk() !== this.#version) void this.reload();
  }

  /** Never rejects. A reload under way may have read an older file, so one more follows it, for all who ask meanwhile. */
  reload(): Promise<void> {
    this.#next ??= this.#running = this.#running.then(() => {
      this.#next = undefined;
      return this.#reload();
    });
    return this.#next;
  }

  stop(): void {
    this.#stopped.abort();
  }

  async #reload(): Promise<void> {
    const { signal } = this.#stopped;
    this.#version = this.#versionOnDisk();
    try {
      this.logger.info({ plans: await runInSlices(this.#load(), signal) }, 'Reloaded the spending plans');
      this.#current = true;
    } catch (error) {
      if (signal.aborted) return;
      const details = error instanceof ConfigError ? { problems: error.problems } : { err: error };
      this.logger.error(details, 'The spending plans cannot be used; the previous ones stay in force');
      this.#current = false;
    }
  }

  *#load(): Steps<number> {
    const { plans, warnings } = yield* readPlans(this.pathOrJson);
    for (const warning of warnings) this.logger.warn({ warning }, 'A spending plan needs attention');
    yield* this.apply(plans);
    return plans.length;
  }

  /** Unlike fs.watch, this sees a file that is replaced, or swapped behind a link as Kubernetes does. */
  #versionOnDisk(): string {
    if (isInlineJson(this.pathOrJson)) return 'inline';
    try {
      const { ino, size, mtimeMs, ctimeMs } = statSync(this.pathOrJson);
      return [ino, size, mtimeMs, ctimeMs].join();
    } catch {
      return 'absent';
    }
  }
}
