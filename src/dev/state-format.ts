import { createHash } from 'node:crypto';
import * as z from 'zod';
import { readJson } from '../config/values/formats.js';
import type { RuleOptions } from '../devnet/choose-rules.js';
import type { EditableDevnet } from '../devnet/editing/editable-devnet.js';
import type { Rules } from '../devnet/ledger/ledger.js';

// The text of a saved chain, as the state file and `anvil_dumpState` hold it. It starts with a JSON header line that
// has the format version and a checksum, followed by the serialised chain.

const FORMAT = 'hbar-relay-dev-state';
/** Version 2 added the chain's rules to the header, and stores rows of tables that older releases do not have. */
const VERSION = 2;
/** Files of version 1 do not name their rules. The release that wrote them always ran the Cancun EVM. */
const VERSION_1_RULES: Rules = { prague: false, type4: false };

/**
 * The schema of the first line. Only `format` and `version` are required, so that a file in another format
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

/** Describes how the rules of a saved chain contradict the user's options. Returns undefined if they agree. */
function contradiction({ prague, type4 }: Rules, { hardfork, pectra }: RuleOptions): string | undefined {
  const savedHardfork = prague ? 'prague' : 'cancun';
  if (hardfork !== undefined && hardfork !== savedHardfork)
    return `with the ${savedHardfork} hardfork, not ${hardfork}`;
  if (pectra !== undefined && pectra !== type4) return `${type4 ? 'with' : 'without'} pectra`;
  return undefined;
}

export function formatState(devnet: EditableDevnet, chainId: number): string {
  const chain = devnet.save();
  const headerFields = { format: FORMAT, version: VERSION, chainId, rules: devnet.rules, sha256: sha256(chain) };
  return `${JSON.stringify(headerFields)}\n${chain}`;
}

/**
 * Returns the chain in a saved text, and the rules that it ran under. If the text is damaged, or does not suit a node
 * with `options`, throws the error that `unusable` makes from the reason.
 */
export function parseState(
  text: string,
  options: RuleOptions & { chainId: number },
  unusable: (why: string) => Error,
): { chain: string; rules: Rules } {
  const end = text.indexOf('\n');
  const { data } = header.safeParse(readJson(text.slice(0, Math.max(end, 0))));
  if (!data) throw unusable('is damaged, or is not a state file of hbar-relay dev');
  if (data.version < 1 || data.version > VERSION)
    throw unusable(`has format version ${data.version}, and this release reads 1 to ${VERSION}`);
  const chain = text.slice(end + 1);
  if (sha256(chain) !== data.sha256) throw unusable('is damaged: its checksum does not match');
  const { chainId } = options;
  if (data.chainId !== chainId) throw unusable(`has chain id ${String(data.chainId)}, not ${chainId}`);
  const rules = data.version === 1 ? VERSION_1_RULES : data.rules;
  if (!rules) throw unusable('is damaged: it does not name its hardfork');
  const difference = contradiction(rules, options);
  if (difference) throw unusable(`was saved ${difference}, and a chain cannot change its rules`);
  return { chain, rules };
}
