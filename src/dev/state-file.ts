import { createHash } from 'node:crypto';
import { readdir, readFile, rm } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import type { Logger } from 'pino';
import * as z from 'zod';
import { Repeater } from '../budget/repeater.js';
import { ConfigError } from '../config/config-error.js';
import { readJson } from '../config/values/formats.js';
import type { EditableDevnet } from '../devnet/editing/editable-devnet.js';
import { writeAtomically } from '../traffic/access/write-atomically.js';

const FORMAT = 'hbar-relay-dev-state';
const VERSION = 1;
const SAVE_EVERY_MS = 2000;
/** Requests wait while the chain is serialised, so a long one is saved less often. */
const REST_FACTOR = 20;

/** The first line. Every version has `format` and `version`. */
const header = z.object({
  format: z.literal(FORMAT),
  version: z.int(),
  chainId: z.int().optional(),
  sha256: z.string().optional(),
});

const sha256 = (text: string): string => createHash('sha256').update(text).digest('hex');
const codeOf = (error: unknown): string => (error as NodeJS.ErrnoException).code ?? String(error);

/** Keeps a chain in a file: a line that names the format and has a checksum, then the chain. */
export class StateFile {
  #saves?: Repeater;
  #saving: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly path: string,
    private readonly chainId: number,
  ) {}

  /** The saved chain, or nothing if there is no file. Throws a ConfigError for a file that cannot be used. */
  async read(): Promise<string | undefined> {
    const unusable = (why: string): Error => new ConfigError([`${this.path} ${why}; it was left as it is`]);
    const text = await readFile(this.path, 'utf8').catch((error: unknown) => {
      if (codeOf(error) !== 'ENOENT') throw unusable(`cannot be read (${codeOf(error)})`);
    });
    if (text === undefined) return undefined;
    const end = text.indexOf('\n');
    const { data } = header.safeParse(readJson(text.slice(0, Math.max(end, 0))));
    if (!data) throw unusable('is damaged, or is not a state file of hbar-relay dev');
    if (data.version !== VERSION)
      throw unusable(`has format version ${data.version}, and this release reads ${VERSION}`);
    const chain = text.slice(end + 1);
    if (sha256(chain) !== data.sha256) throw unusable('is damaged: its checksum does not match');
    if (data.chainId !== this.chainId) throw unusable(`has chain id ${String(data.chainId)}, not ${this.chainId}`);
    return chain;
  }

  /** Saves now, so that a wrong path shows before any work is lost, and from then on whenever the version has changed. */
  async follow(devnet: EditableDevnet, versionNow: () => string, logger: Logger): Promise<void> {
    let saved = versionNow();
    await this.#save(devnet);
    await this.#removeDrafts();
    const step = async (): Promise<number> => {
      const [version, startedMs] = [versionNow(), performance.now()];
      if (version !== saved) await this.#save(devnet);
      saved = version;
      return Math.max(SAVE_EVERY_MS, REST_FACTOR * (performance.now() - startedMs));
    };
    this.#saves = new Repeater(step, (error) => {
      logger.error((error as Error).message);
      return REST_FACTOR * SAVE_EVERY_MS;
    });
    this.#saves.nudge();
  }

  /** Saves for the last time, if it has been following the chain. */
  async close(devnet: EditableDevnet): Promise<void> {
    if (!this.#saves) return;
    this.#saves.stop();
    await this.#save(devnet);
  }

  /** One at a time, so that an older chain is never the last to be renamed into place. */
  #save(devnet: EditableDevnet): Promise<void> {
    const done = this.#saving.then(async () => {
      try {
        const chain = devnet.save();
        const first = { format: FORMAT, version: VERSION, chainId: this.chainId, sha256: sha256(chain) };
        await writeAtomically(this.path, `${JSON.stringify(first)}\n${chain}`);
      } catch (error) {
        throw new ConfigError([`${this.path} cannot be saved (${codeOf(error)})`]);
      }
    });
    this.#saving = done.catch(() => undefined);
    return done;
  }

  /** What a process left that was killed while it saved. */
  async #removeDrafts(): Promise<void> {
    const [folder, name] = [dirname(this.path), basename(this.path)];
    for (const file of await readdir(folder).catch(() => [])) {
      const isDraft = file.startsWith(name) && /^\.[\da-f-]{36}\.tmp$/.test(file.slice(name.length));
      if (isDraft) await rm(join(folder, file), { force: true });
    }
  }
}
