import { parse } from 'lossless-json';
import type { Child } from '../../engine/effects.js';
import type { Call, Engine } from '../../engine/engine.js';
import { estimateGas } from '../../engine/estimate.js';
import { MAX_CALL_DATA_BYTES, MAX_GAS } from '../../engine/ethereum/ethereum-transaction.js';
import { BASE_GAS, minimumGas } from '../../engine/ethereum/gas.js';
import type { Execution } from '../../engine/execution.js';
import { fromHex, hex, longZero, refOfAddress } from '../../engine/formats/encoding.js';
import { MAX_INT64 } from '../../engine/operations/operation.js';
import { Draft } from '../../engine/state/draft.js';
import { applyOverrides } from '../../engine/state/state-overrides.js';
import type { Status } from '../../engine/status.js';
import type { Block } from '../ledger/records.js';
import { parseBlockNumber } from './blocks.js';
import { badRequest, MirrorError } from './http/mirror-error.js';
import { parseHash, parseInteger } from './http/query.js';
import { overridesOf } from './state-overrides.js';
import type { Route, View } from './view.js';

const LATEST = ['', 'latest', 'pending', 'safe', 'finalized'];
const ERROR_STRING = '0x08c379a0';

type Body = Partial<Record<string, unknown>>;

export const CALL_ROUTE: Route = {
  method: 'POST',
  path: '/contracts/call',
  parameters: [],
  answer({ view, scheduler, development, body: text }) {
    const body = parseBody(text);
    const block = blockOf(view, body.block);
    const call = callOf(body, view.ledger.rates.prices(block.to).gas);
    const overrides = overridesOf(body.state_overrides, view.options);
    // Run an estimate in the upcoming block, so that it sees the same time as the transaction will. The development
    // node mines no empty blocks, so its newest block may be much older than that.
    const upcoming =
      body.estimate === true && block === view.head && body.block === 'latest' && development?.upcoming();
    const run = async (engine: Engine, gasLimit: bigint): Promise<Execution & { children: Child[] }> => {
      const draft = new Draft(view.ledger.state, block.to);
      applyOverrides(draft, overrides);
      const ref = refOfAddress(call.from);
      if (!draft.find(ref) && view.account(ref)) throw failure('PAYER_ACCOUNT_NOT_FOUND');
      const sender = draft.find(ref) ?? draft.create(typeof ref === 'number' ? { num: ref } : { address: ref });
      if (sender.balance < call.value) throw failure('INSUFFICIENT_PAYER_BALANCE');
      if (gasLimit < minimumGas(call, view.ledger.prague)) throw failure('INSUFFICIENT_GAS');
      const execution = await engine.execute(
        { draft, block: upcoming || block },
        { ...call, gasLimit, ignoresKeys: true },
      );
      return { ...execution, children: draft.children };
    };
    return scheduler.simulate(async (engine) => {
      const { children, ...first } = await run(engine, call.gasLimit);
      const { status, output, unsupported } = first;
      development?.onCall({ from: call.from, to: call.to, isEstimate: body.estimate === true, run: first });
      if (unsupported) throw new MirrorError(501, unsupported);
      if (status !== 'SUCCESS') throw failure(status, first.cutShort ? undefined : output, children);
      if (body.estimate !== true) return { result: hex(output) };
      const gas = await estimateGas(first, call.gasLimit, (gasLimit) => run(engine, gasLimit));
      return { result: `0x${gas.toString(16)}` };
    });
  },
};

/** Builds the error for a failed call. `children` are the records of the system contract calls that it made. */
function failure(status: Status, output: Uint8Array = new Uint8Array(), children: Child[] = []): MirrorError {
  const data = hex(output);
  const length = data.startsWith(ERROR_STRING) ? Number(hex(output.subarray(36, 68))) : 0;
  const detail = Buffer.from(output.subarray(68, 68 + length)).toString();
  const error = new MirrorError(400, status, { detail, data });
  for (const message of new Set(children.map((child) => child.status))) {
    if (message === 'SUCCESS' || message === 'REVERTED_SUCCESS') continue;
    error.body._status.messages.push({ message, detail: '', data: '' });
  }
  return error;
}

/** Parses the request body. Numbers are kept as strings, because a value above 2^53 would lose precision. */
function parseBody(text: string): Body {
  let body: unknown;
  try {
    body = parse(text, null, String);
  } catch (error) {
    throw badRequest(`Unable to parse JSON: ${String(error)}`);
  }
  if (typeof body !== 'object' || body === null || Array.isArray(body)) throw badRequest('The body must be an object');
  return body;
}

function blockOf(view: View, value: unknown): Block {
  const name = typeof value === 'string' ? value.toLowerCase() : (value ?? '');
  if (typeof name !== 'string') throw badRequest('Invalid block value');
  if (LATEST.includes(name)) return view.head;
  const numberOrHash = name === 'earliest' ? 0n : (parseHash(name) ?? parseBlockNumber(name));
  if (numberOrHash === undefined) throw badRequest(`Invalid block value: ${name}`);
  const block = view.block(numberOrHash);
  if (!block) throw badRequest('Unknown block number');
  return block;
}

function callOf(body: Body, networkPrice: bigint): Call {
  const [from, to, data] = [hexField(body, 'from', 20), hexField(body, 'to', 20), hexField(body, 'data')];
  const value = integerField(body, 'value') ?? 0n;
  const gasLimit = integerField(body, 'gas') ?? MAX_GAS;
  integerField(body, 'gasPrice');
  if (gasLimit < BASE_GAS) throw badRequest(`gas field must be greater than or equal to ${BASE_GAS}`);
  if (gasLimit > MAX_GAS) throw badRequest(`gas field must be less than or equal to ${MAX_GAS}`);
  if (value > 0n && !from) throw badRequest('from field must not be empty');
  if (!to && (!data || (value > 0n && !looksLikeSolidityInitCode(data))))
    throw badRequest('to field must not be empty');
  if (data && data.length > MAX_CALL_DATA_BYTES)
    throw badRequest(`data field must not exceed ${MAX_CALL_DATA_BYTES} bytes`);
  // The mirror treats a `to` of the zero address as no recipient, which makes the call a deployment.
  const parties = { from: from ? hex(from) : longZero(0), to: to?.some(Boolean) ? hex(to) : undefined };
  return { ...parties, value, data: data ?? new Uint8Array(), gasLimit, gasPrice: networkPrice };
}

/**
 * The mirror accepts value without a recipient only if the data looks like Solidity's init code. It searches the hex
 * text for the setup of the free memory pointer, followed by the opcodes CODECOPY and RETURN.
 */
function looksLikeSolidityInitCode(data: Uint8Array): boolean {
  const text = hex(data);
  const pointerSetup = text.search(/60[68]06040/);
  const codeCopy = pointerSetup < 0 ? -1 : text.indexOf('39', pointerSetup + 9);
  return codeCopy >= 0 && text.includes('f3', codeCopy + 3);
}

function hexField(body: Body, name: string, length?: number): Uint8Array | undefined {
  const text = body[name] ?? '';
  if (text === '' || (text === '0x' && length === undefined)) return undefined;
  const valid = typeof text === 'string' && /^(0x)?[\da-f]*$/i.test(text) && text.length % 2 === 0;
  const bytes = valid ? new Uint8Array(fromHex(text.toLowerCase())) : undefined;
  if (!bytes || (length !== undefined && bytes.length !== length))
    throw badRequest(`${name} field invalid hexadecimal string`);
  return bytes;
}

function integerField(body: Body, name: string): bigint | undefined {
  const text = body[name] ?? undefined;
  if (text === undefined) return undefined;
  const value = typeof text === 'string' ? parseInteger(text) : undefined;
  if (value === undefined || value > MAX_INT64)
    throw badRequest(`${name} field must be a whole number from 0 to ${MAX_INT64}`);
  return value;
}
