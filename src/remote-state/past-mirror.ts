import { setTimeout as sleep } from 'node:timers/promises';
import { type AbiFunction, decodeResult, encodeData, from as abiFunction } from 'ox/AbiFunction';
import * as z from 'zod';
import { formatTimestamp } from '../engine/formats/encoding.js';
import { hexText, optional, parseResponse, readJson } from './mirror-json.js';
import { type MirrorReader, RemoteStateError, RemoteUnavailable } from './mirror-reader.js';
import { readBlock, type RemoteBlock } from './remote-block.js';

/** The most pages that are read of one list. A page has 100 items. */
const MAX_PAGES = 20;
/** The pauses before each retry of a call at a block that the mirror's call service does not have yet. */
const CATCH_UP_PAUSES_MS = [200, 400, 800];

const linksSchema = z.object({ links: optional(z.object({ next: optional(z.string()) })) });
const resultSchema = z.object({ result: hexText });
const messageSchema = z.object({ message: z.string(), detail: optional(z.string()) });
const failureSchema = z.object({ _status: z.object({ messages: z.array(messageSchema) }) });

/** A list on the mirror. `field` is the member of each page that holds the items. */
interface List<T> {
  path: string;
  field: string;
  item: z.ZodType<T>;
}

/** A call of a view function. `signature` is in Solidity's syntax, with the return types. */
interface View {
  to: string;
  from?: string;
  signature: string;
  args?: unknown[];
}

/** Thrown when the mirror ran a call and the call failed, or when the mirror does not support such a call. */
class CallFailed extends RemoteStateError {}

/** Reads a mirror node's routes, and runs calls on it at one block. */
export class PastMirror {
  /** A query parameter that asks a route for the state at the end of the block. */
  readonly asOf: string;
  readonly block: number;
  /** The consensus time at which the block ends, in nanoseconds. */
  readonly time: bigint;
  /** Whether the block ran under the Prague EVM. */
  readonly prague: boolean;

  constructor(
    private readonly reader: MirrorReader,
    { number, to, prague }: RemoteBlock,
  ) {
    this.block = number;
    this.time = to;
    this.prague = prague;
    this.asOf = `timestamp=lte:${formatTimestamp(to)}`;
  }

  get<T>(path: string, schema: z.ZodType<T>): Promise<T | undefined> {
    return readJson(this.reader, path, schema);
  }

  /**
   * Returns the error to throw when a route lacks `what` although other routes show that it exists. The likely cause is
   * a lagging database replica.
   */
  lagsOn(what: string): RemoteUnavailable {
    return new RemoteUnavailable(`it does not show ${what} yet, which existed at block ${this.block}`);
  }

  header(number: number | 'latest'): Promise<RemoteBlock> {
    return readBlock(this.reader, number);
  }

  /**
   * Reads the first pages of a list, and stops early once `isWanted` accepts an item. `complete` is false if more pages
   * follow. A 404 counts as an empty list.
   */
  async pages<T>(
    { path, field, item }: List<T>,
    maxPages: number,
    isWanted: (item: T) => boolean = () => false,
  ): Promise<{ items: T[]; complete: boolean }> {
    const items: T[] = [];
    const schema = z.intersection(linksSchema, z.object({ [field]: z.array(item) }));
    let next: string | undefined = path;
    for (let count = 0; next !== undefined && count < maxPages && !items.some(isWanted); count++) {
      const page: z.output<typeof schema> | undefined = await this.get(next, schema);
      items.push(...(page?.[field] ?? []));
      next = page?.links?.next?.replace(/^.*?\/api\/v1\//, '');
    }
    return { items, complete: next === undefined };
  }

  /** Reads a whole list, and rejects if it is longer than `MAX_PAGES`. */
  async list<T>(list: List<T>): Promise<T[]> {
    const { items, complete } = await this.pages(list, MAX_PAGES);
    if (!complete) throw new RemoteStateError(`the list at ${list.path} is longer than ${MAX_PAGES} pages`);
    return items;
  }

  /** Runs a call at the block, and returns its output in hex. Without `to`, `data` is run as a contract's init code. */
  async call(
    call: { to?: string; from?: string; data: string },
    [pauseMs, ...laterPausesMs] = CATCH_UP_PAUSES_MS,
  ): Promise<string> {
    const path = 'contracts/call';
    const { status, body } = await this.reader.post(path, JSON.stringify({ ...call, block: String(this.block) }));
    if (status === 200) return parseResponse(path, body, resultSchema).result;

    const failure = status === 400 ? parseResponse(path, body, failureSchema)._status.messages[0] : undefined;
    const { message = `HTTP ${status}`, detail } = failure ?? {};
    const text = `the mirror node refused a call at block ${this.block} (${message}${detail ? `: ${detail}` : ''})`;
    // A Hedera status, such as CONTRACT_REVERT_EXECUTED, is the call's final result.
    if (status === 404 || status === 501 || /^[A-Z_]+$/.test(message)) throw new CallFailed(text);
    if (![message, detail].includes('Unknown block number')) throw new RemoteStateError(text);

    // The call service may use another database replica than the other routes do, and so can lack the newest block.
    if (pauseMs === undefined) throw new RemoteUnavailable(`its call service lacks block ${this.block}`);
    await sleep(pauseMs);
    return this.call(call, laterPausesMs);
  }

  /** Calls a view function at the block. A function with several results gives them as an array. */
  async view<T>({ signature, args = [], ...parties }: View): Promise<T> {
    const abi = abiFunction([`function ${signature}`] as string[]) as AbiFunction;
    const output = await this.call({ ...parties, data: encodeData(abi, args) });
    try {
      return decodeResult(abi, output as `0x${string}`) as T;
    } catch (cause) {
      throw new CallFailed(`the mirror node cannot call ${signature.split('(')[0]} at block ${this.block}`, { cause });
    }
  }
}

/** Resolves to `undefined` if the call failed for good. Rejects on any other failure, since a retry might succeed. */
export async function unlessCallFails<T>(call: Promise<T>): Promise<T | undefined> {
  try {
    return await call;
  } catch (error) {
    if (error instanceof CallFailed) return undefined;
    throw error;
  }
}
