import { readdir, readFile, rm } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import type { Logger } from 'pino';
import { Repeater } from '../scheduling/repeater.js';
import { ConfigError } from '../config/config-error.js';
import type { RuleOptions } from '../devnet/choose-rules.js';
import type { EditableDevnet } from '../devnet/editing/editable-devnet.js';
import type { Rules } from '../devnet/ledger/ledger.js';
import { writeAtomically } from '../traffic/access/write-atomically.js';
import { formatState, parseState } from './state-format.js';

const SAVE_EVERY_MS = 2000;
/**
 * The minimum delay between saves, as a multiple of the time that the last save took. Serialising the chain blocks
 * requests, so a large chain is saved less often.
 */
const SAVE_DELAY_FACTOR = 20;

const codeOf = (error: unknown): string => (error as NodeJS.ErrnoException).code ?? String(error);

/** Saves the chain to a file and loads it again. */
export class StateFile {
  #autosave?: Repeater;
  #saving: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly path: string,
    private readonly options: RuleOptions & { chainId: number },
  ) {}

  /**
   * Returns the saved chain, or undefined if the file does not exist. Throws a ConfigError if the file is unreadable,
   * damaged or incompatible.
   */
  async read(): Promise<{ chain: string; rules: Rules } | undefined> {
    const unusable = (why: string): Error => new ConfigError([`${this.path} ${why}; it was left as it is`]);
    const text = await readFile(this.path, 'utf8').catch((error: unknown) => {
      if (codeOf(error) !== 'ENOENT') throw unusable(`cannot be read (${codeOf(error)})`);
    });
    if (text === undefined) return undefined;
    return parseState(text, this.options, unusable);
  }

  /**
   * Saves the chain now, and then periodically whenever the value of `versionNow` has changed. The immediate save
   * reveals an unwritable path at startup, before there is any work to lose.
   */
  async startAutosave(devnet: EditableDevnet, versionNow: () => string, logger: Logger): Promise<void> {
    let saved = versionNow();
    await this.#save(devnet);
    await this.#removeTempFiles();
    const step = async (): Promise<number> => {
      const [version, startedMs] = [versionNow(), performance.now()];
      if (version !== saved) await this.#save(devnet);
      saved = version;
      return Math.max(SAVE_EVERY_MS, SAVE_DELAY_FACTOR * (performance.now() - startedMs));
    };
    this.#autosave = new Repeater(step, (error) => {
      logger.error((error as Error).message);
      return SAVE_DELAY_FACTOR * SAVE_EVERY_MS;
    });
    this.#autosave.nudge();
  }

  /** Stops the periodic saves and saves one last time. Does nothing if `startAutosave` has not succeeded. */
  async close(devnet: EditableDevnet): Promise<void> {
    if (!this.#autosave) return;
    this.#autosave.stop();
    await this.#save(devnet);
  }

  /**
   * Writes the chain to the file. Saves run one at a time, so that a slow earlier save cannot overwrite a later one.
   */
  #save(devnet: EditableDevnet): Promise<void> {
    const done = this.#saving.then(async () => {
      try {
        await writeAtomically(this.path, formatState(devnet, this.options.chainId));
      } catch (error) {
        throw new ConfigError([`${this.path} cannot be saved (${codeOf(error)})`]);
      }
    });
    this.#saving = done.catch(() => undefined);
    return done;
  }

  /** Deletes the temporary files that are left behind when a process is killed during a save. */
  async #removeTempFiles(): Promise<void> {
    const [folder, name] = [dirname(this.path), basename(this.path)];
    for (const file of await readdir(folder).catch(() => [])) {
      const isTempFile = file.startsWith(name) && /^\.[\da-f-]{36}\.tmp$/.test(file.slice(name.length));
      if (isTempFile) await rm(join(folder, file), { force: true });
    }
  }
}
