import { statSync } from 'node:fs';
import type { Logger } from 'pino';
import { ConfigError } from '../../config/config-error.js';
import { loadPlans } from '../../config/plans/plans-file.js';
import type { PlanDefinition } from '../../config/plans/plans-schema.js';
import { isInlineJson } from '../../config/settings/budget.js';

/** Applies the plans file, and applies it again when it has changed. */
export class PlansWatcher {
  #version: string;
  #current = true;

  /** Throws a ConfigError if the plans cannot be used. */
  constructor(
    private readonly pathOrJson: string,
    private readonly apply: (plans: PlanDefinition[]) => void,
    private readonly logger: Logger,
  ) {
    this.#version = this.#versionOnDisk();
    this.#load();
  }

  /** False while the file holds an error, and earlier plans are in force. */
  get current(): boolean {
    return this.#current;
  }

  reloadIfChanged(): void {
    if (this.#versionOnDisk() !== this.#version) this.reload();
  }

  reload(): void {
    this.#version = this.#versionOnDisk();
    try {
      this.logger.info({ plans: this.#load() }, 'Reloaded the spending plans');
      this.#current = true;
    } catch (error) {
      const details = error instanceof ConfigError ? { problems: error.problems } : { err: error };
      this.logger.error(details, 'The spending plans cannot be used; the previous ones stay in force');
      this.#current = false;
    }
  }

  #load(): number {
    const { plans, warnings } = loadPlans(this.pathOrJson);
    for (const warning of warnings) this.logger.warn({ warning }, 'A spending plan needs attention');
    this.apply(plans);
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
