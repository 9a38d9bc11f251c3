// Serves single records from before the fork: blocks, transactions, their traces, past state and calls at past blocks.
// The remote network goes on after the fork's block, and nothing of that later history is shown.

import { parse, stringify } from 'lossless-json';
import { entityId, formatTimestamp } from '../../engine/formats/encoding.js';
import { parseBlockNumber } from '../mirror/blocks.js';
import { parseAccountRef } from '../mirror/entities.js';
import { found, MirrorError } from '../mirror/http/mirror-error.js';
import { parseHash, parseTimestamp } from '../mirror/http/query.js';
import { type ForkHandler, type ForkRequest, without } from './fork-request.js';
import { type Json, textOf } from './remote-history.js';

const withQuery = (path: string, parameters: URLSearchParams): string =>
  parameters.size === 0 ? path : `${path}?${parameters.toString()}`;

function isBeforeFork({ base }: ForkRequest, timestamp: unknown): boolean {
  return (parseTimestamp(textOf(timestamp)) ?? base.time + 1n) <= base.time;
}

/** Returns a handler that asks the local chain first, and asks `remote` only if the local answer is a 404. */
export function localOr(remote: (request: ForkRequest) => Promise<Json | undefined>): ForkHandler {
  return async (request) => {
    try {
      return await request.local();
    } catch (error) {
      if (!(error instanceof MirrorError) || error.status !== 404) throw error;
      return found(await remote(request));
    }
  };
}

/** Reads a remote block by its number or hash, unless the block is newer than the fork's block. */
async function remoteBlock({ base, history }: ForkRequest, ref: bigint | string): Promise<Json | undefined> {
  if (typeof ref === 'bigint' && ref > base.block.number) return undefined;
  const block = await history.get(`blocks/${ref}`, 'number');
  return Number(textOf(block?.number)) <= base.block.number ? block : undefined;
}

/**
 * Gives the fork's own block the totals that it has on the remote network. The block keeps its local end time, because
 * the test accounts and other edits are recorded at its end. Any other block is returned unchanged.
 */
export async function describeBlock(request: ForkRequest, block: Json): Promise<Json> {
  const { number } = request.base.block;
  if (block.number !== number) return block;
  return { ...found(await remoteBlock(request, BigInt(number))), timestamp: block.timestamp };
}

export async function blockByRef(request: ForkRequest): Promise<Json> {
  const [text = ''] = request.parts;
  const find = localOr(() => remoteBlock(request, parseHash(text) ?? found(parseBlockNumber(text))));
  return describeBlock(request, await find(request));
}

/** Reads a record that has its consensus time in the field `timeField`. */
export function remoteRecord(timeField: string): (request: ForkRequest) => Promise<Json | undefined> {
  return async (request) => {
    const { path, parameters, history, parts } = request;
    // In a lookup by hash, the mirror ignores `nonce`, and the relay adds a random one so that a CDN cannot answer from
    // its cache. Remove that parameter, or the fork's own cache would always miss too.
    const byHash = parseHash(parts[0] ?? '') !== undefined;
    const query = without(parameters, (name) => byHash && name === 'nonce');
    const record = await history.get(withQuery(path, query), timeField);
    return isBeforeFork(request, record?.[timeField]) ? record : undefined;
  };
}

async function remoteTransactions(request: ForkRequest): Promise<Json | undefined> {
  const { rows } = await request.history.page(request.path, request.parameters, 'transactions');
  const transactions = rows.filter((row) => isBeforeFork(request, row.consensus_timestamp));
  return transactions.length > 0 ? { transactions } : undefined;
}

/** A schedule runs under the id of its creation, so that id can have records both before and after the fork. */
export async function transactionsById(request: ForkRequest): Promise<Json> {
  const json = await localOr(remoteTransactions)(request);
  const rows = json.transactions as Json[];
  if (rows[0]?.scheduled !== true || isBeforeFork(request, rows[0].consensus_timestamp)) return json;
  const earlier = (await remoteTransactions(request))?.transactions ?? [];
  return { transactions: [...(earlier as Json[]), ...rows] };
}

/** Reads a transaction's call frames or opcodes, which the response has in the field `member`. */
export function remoteTrace(member: string): (request: ForkRequest) => Promise<Json | undefined> {
  return async (request) => {
    const { path, parameters, history, parts } = request;
    const result = await history.get(`contracts/results/${parts[0] ?? ''}?hbar=false`, 'timestamp');
    return isBeforeFork(request, result?.timestamp) ? history.get(withQuery(path, parameters), member) : undefined;
  };
}

/**
 * Returns the handler of a route that can show past state. The remote mirror answers if the request's `timestamp` is
 * before the end of the fork's block, and `current` answers otherwise. Every valid answer has the field `member`.
 */
export function stateRoute(member: string, current: ForkHandler = ({ local }) => local()): ForkHandler {
  return async (request) => {
    const { path, parameters, query, view, base, history } = request;
    const { low, high } = view.times(query);
    if (high >= base.time) return current(request);
    const past = without(parameters, (name) => name === 'timestamp');
    if (low > 0n) past.append('timestamp', `gte:${formatTimestamp(low)}`);
    past.append('timestamp', `lte:${formatTimestamp(high)}`);
    const json = await history.get(withQuery(path, past), member);
    return json ?? found(await history.get(withQuery(pathWithId(request), past), member));
  };
}

/**
 * Returns the request's path with an account's id in place of its address. A mirror forgets the address of an account
 * that has been deleted, even for a past time, and the remote network may have deleted it since the fork's block.
 */
function pathWithId({ path, parts: [text = ''], base }: ForkRequest): string {
  const ref = parseAccountRef(text);
  const account = typeof ref === 'string' ? base.account(ref) : undefined;
  return account ? path.replace(text, entityId(account.num)) : path;
}

/** Has the remote mirror run a call at a block before the fork's block, and runs any other call locally. */
export async function contractCall(request: ForkRequest): Promise<Json> {
  const { body, view, history, base } = request;
  const call = readCall(body);
  const name = textOf(call?.block).toLowerCase();
  const ref = name === 'earliest' ? 0n : (parseHash(name) ?? parseBlockNumber(name));
  const block = ref === undefined || view.block(ref) ? undefined : await remoteBlock(request, ref);
  if (!call || !block) return request.local();

  // Most mirrors refuse state overrides, and older ones ignore them and give a wrong result.
  if (call.state_overrides) {
    throw new MirrorError(501, `State overrides work only from the fork's block, ${base.block.number}, onwards`);
  }
  const { status, json } = await history.call(stringify({ ...call, block: textOf(block.number) }) ?? '');
  if (status === 200) return json;
  throw Object.assign(new MirrorError(status, 'The remote call failed'), { body: json });
}

/** Parses a call. A body that is not JSON gives `undefined`, and is left for the local route to refuse. */
function readCall(body: string): Json | undefined {
  try {
    return (parse(body) as Json | null) ?? undefined;
  } catch {
    return undefined;
  }
}
