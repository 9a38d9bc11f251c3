import { statSync } from 'node:fs';
import type { Logger } from 'pino';
import { ConfigError } from '../../config/config-error.js';
import { readPlans } from '../../config/plans/plans-file.js';
import type { PlanDefinition } from '../../config/plans/plans-schema.js';
import { isInlineJson } from '../../config/settings/budget.js';
import { runAtOnce, runInSlices, type Steps } from '../../config/steps.js';

/**
 * Loads the plans file, and reloads it when it changes. A reload runs in short slices, so it does not block requests.
 */
export class PlansWatcher {
  #version: string;
  #current = true;
  #warnings: string[] = [];
  #running: Promise<void> = Promise.resolve();
  #next?: Promise<void>;
  readonly #stopped = new AbortController();

  /** Loads the plans synchronously, and throws a ConfigError if they are invalid. */
  constructor(
    private readonly pathOrJson: string,
    private readonly apply: (plans: PlanDefinition[]) => Steps,
    private readonly logger: Logger,
  ) {
    this.#version = this.#versionOnDisk();
    runAtOnce(this.#load());
  }

  /** False while the file has an error, and the previous plans are still in use. */
  get current(): boolean {
    return this.#current;
  }

  /** The likely mistakes in the plans that are in use, such as an address that lacks a digit. */
  get warnings(): string[] {
    return this.#warnings;
  }

  reloadIfChanged(): void {
    if (this.#versionOnDisk() !== this.#version) void this.reload();
  }

  /**
   * Reloads the file, and never rejects. A reload in progress may have read an older version of the file, so calls made
   * during a reload all share one further reload that runs after it.
   */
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
    this.#warnings = warnings;
    return plans.length;
  }

  /**
   * Returns a string that changes whenever the file does. Unlike `fs.watch`, polling this detects a file that is
   * replaced, or swapped behind a symlink as Kubernetes does.
   */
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
