import { createHash } from 'node:crypto';
import { readdir, readFile, rm } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import type { Logger } from 'pino';
import * as z from 'zod';
import { Repeater } from '../scheduling/repeater.js';
import { ConfigError } from '../config/config-error.js';
import { readJson } from '../config/values/formats.js';
import type { RuleOptions } from '../devnet/choose-rules.js';
import type { EditableDevnet } from '../devnet/editing/editable-devnet.js';
import type { Rules } from '../devnet/ledger/ledger.js';
import { writeAtomically } from '../traffic/access/write-atomically.js';

const FORMAT = 'hbar-relay-dev-state';
/** Version 2 added the chain's rules to the header, and stores rows of tables that older releases do not have. */
const VERSION = 2;
/** Files of version 1 do not name their rules. The release that wrote them always ran the Cancun EVM. */
const VERSION_1_RULES: Rules = { prague: false, type4: false };
const SAVE_EVERY_MS = 2000;
/**
 * The minimum delay between saves, as a multiple of the time that the last save took. Serialising the chain blocks
 * requests, so a large chain is saved less often.
 */
const SAVE_DELAY_FACTOR = 20;

/**
 * The schema of the file's first line. Only `format` and `version` are required, so that a file in another format
 * version can still be recognised and reported.
 */
const header = z.object({
  format: z.literal(FORMAT),
  version: z.int(),
  chainId: z.int().optional(),
  rules: z.object({ prague: z.boolean(), type4: z.boolean() }).optional().catch(undefined),
  sha256: z.string().optional(),
});

const sha256 = (text: string): string => createHash('sha256').update(text).digest('hex');
const codeOf = (error: unknown): string => (error as NodeJS.ErrnoException).code ?? String(error);

/** Describes how the rules of a saved chain contradict the user's options. Returns undefined if they agree. */
function contradiction({ prague, type4 }: Rules, { hardfork, pectra }: RuleOptions): string | undefined {
  const savedHardfork = prague ? 'prague' : 'cancun';
  if (hardfork !== undefined && hardfork !== savedHardfork)
    return `with the ${savedHardfork} hardfork, not ${hardfork}`;
  if (pectra !== undefined && pectra !== type4) return `${type4 ? 'with' : 'without'} pectra`;
  return undefined;
}

/**
 * Saves the chain to a file and loads it again. The file starts with a JSON header line that has the format version and
 * a checksum, followed by the serialised chain.
 */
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
    const end = text.indexOf('\n');
    const { data } = header.safeParse(readJson(text.slice(0, Math.max(end, 0))));
    if (!data) throw unusable('is damaged, or is not a state file of hbar-relay dev');
    if (data.version < 1 || data.version > VERSION)
      throw unusable(`has format version ${data.version}, and this release reads 1 to ${VERSION}`);
    const chain = text.slice(end + 1);
    if (sha256(chain) !== data.sha256) throw unusable('is damaged: its checksum does not match');
    const { chainId } = this.options;
    if (data.chainId !== chainId) throw unusable(`has chain id ${String(data.chainId)}, not ${chainId}`);
    const rules = data.version === 1 ? VERSION_1_RULES : data.rules;
    if (!rules) throw unusable('is damaged: it does not name its hardfork');
    const difference = contradiction(rules, this.options);
    if (difference) throw unusable(`was saved ${difference}, and a chain cannot change its rules`);
    return { chain, rules };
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
        const chain = devnet.save();
        const headerFields = {
          format: FORMAT,
          version: VERSION,
          chainId: this.options.chainId,
          rules: devnet.rules,
          sha256: sha256(chain),
        };
        await writeAtomically(this.path, `${JSON.stringify(headerFields)}\n${chain}`);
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
