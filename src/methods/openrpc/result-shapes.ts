import { HEADER_FIELDS } from '../../chain/blocks/block-json.js';

// JSON Schemas for method results. A test checks responses against them; they are not used for validation at run time.

export type Schema = Record<string, unknown>;

export const ref = (name: string): Schema => ({ $ref: `#/components/schemas/${name}` });
export const listOf = (items: Schema): Schema => ({ type: 'array', items });
export const mapOf = (values: Schema): Schema => ({ type: 'object', additionalProperties: values });
export const orNull = (schema: Schema): Schema => ({ anyOf: [schema, { type: 'null' }] });

export function object(required: Record<string, Schema>, optional: Record<string, Schema> = {}): Schema {
  return { type: 'object', required: Object.keys(required), properties: { ...required, ...optional } };
}

/** Maps each of the space-separated `names` to the same schema. */
export const all = (schema: Schema, names: string): Record<string, Schema> =>
  Object.fromEntries(names.split(' ').map((name) => [name, schema]));

export const [quantity, data, hash, address] = [ref('Quantity'), ref('Data'), ref('Hash'), ref('Address')];
export const [text, boolean] = [{ type: 'string' }, { type: 'boolean' }];
const integer = { type: 'integer' };

function headerField(name: string): Schema {
  if (/(Hash|Root|Uncles)$/.test(name)) return hash;
  if (name === 'miner') return address;
  return ['logsBloom', 'extraData', 'nonce'].includes(name) ? data : quantity;
}

const accounts = mapOf(object({}, { balance: quantity, nonce: integer, code: data, storage: mapOf(hash) }));

const flatCall = {
  type: { enum: ['call', 'create', 'suicide'] },
  action: object(
    {},
    {
      ...all(text, 'callType creationMethod'),
      ...all(orNull(address), 'from to address refundAddress'),
      ...all(quantity, 'value gas balance'),
      ...all(data, 'input init'),
    },
  ),
  result: orNull(object({ gasUsed: quantity }, { address, ...all(data, 'output code') })),
  traceAddress: listOf(integer),
  subtraces: integer,
};

/** How a value changed in a `stateDiff`: not at all, by being created, or from one value to another. */
const delta = (value: Schema): Schema => ({
  anyOf: [{ const: '=' }, object({ '+': value }), object({ '*': object(all(value, 'from to')) })],
});

const replay = {
  output: data,
  stateDiff: orNull(
    mapOf(object({ ...all(delta(quantity), 'balance nonce'), code: delta(data), storage: mapOf(delta(hash)) })),
  ),
  trace: listOf(object(flatCall, { error: text })),
  vmTrace: { type: 'null' },
};

const block = {
  hash,
  ...Object.fromEntries(HEADER_FIELDS.map((name) => [name, headerField(name)])),
  size: quantity,
  ...all({ type: 'array', maxItems: 0 }, 'uncles withdrawals'),
  transactions: { anyOf: [listOf(hash), listOf(ref('Transaction'))] },
};

const simulatedCall = object(
  { ...all(quantity, 'status gasUsed maxUsedGas'), returnData: data, logs: listOf(ref('Log')) },
  { error: object({ code: integer, message: text }, { data }) },
);

export const COMPONENTS: Record<string, Schema> = {
  Quantity: { type: 'string', pattern: '^0x(0|[1-9a-f][0-9a-f]*)$' },
  Data: { type: 'string', pattern: '^0x([0-9a-f]{2})*$' },
  Hash: { type: 'string', pattern: '^0x[0-9a-f]{64}$' },
  Address: { type: 'string', pattern: '^0x[0-9a-fA-F]{40}$' },
  AccessList: listOf(object({ address, storageKeys: listOf(hash) })),
  Block: object({ ...block, totalDifficulty: quantity }),
  SimulatedBlock: object({ ...block, calls: listOf(simulatedCall) }),
  Transaction: object(
    {
      blockHash: orNull(hash),
      ...all(orNull(quantity), 'blockNumber blockTimestamp transactionIndex'),
      hash,
      from: address,
      to: orNull(address),
      input: data,
      ...all(quantity, 'type nonce value gas gasPrice v r s'),
    },
    {
      ...all(quantity, 'chainId maxFeePerGas maxPriorityFeePerGas yParity'),
      accessList: ref('AccessList'),
      authorizationList: listOf(object({ address, ...all(quantity, 'chainId nonce yParity r s') })),
    },
  ),
  Receipt: object(
    {
      ...all(hash, 'blockHash transactionHash'),
      ...all(quantity, 'blockNumber transactionIndex type status gasUsed cumulativeGasUsed effectiveGasPrice'),
      ...all(orNull(address), 'to contractAddress'),
      from: address,
      logs: listOf(ref('Log')),
      logsBloom: data,
    },
    { revertReason: data },
  ),
  Log: object(
    {
      address,
      topics: listOf(hash),
      data,
      removed: { const: false },
      ...all(hash, 'blockHash transactionHash'),
      ...all(quantity, 'blockNumber transactionIndex logIndex'),
    },
    { blockTimestamp: quantity },
  ),
  CallFrame: object(
    { type: text, from: address, input: data, ...all(quantity, 'gas gasUsed') },
    {
      to: address,
      value: quantity,
      output: data,
      ...all(text, 'error revertReason'),
      calls: listOf(ref('CallFrame')),
      logs: listOf(object({ address, topics: listOf(hash), data, ...all(quantity, 'index position') })),
    },
  ),
  OpcodeTrace: object({
    gas: integer,
    failed: boolean,
    returnValue: data,
    structLogs: listOf(
      object(
        { op: text, ...all(integer, 'pc gas gasCost depth') },
        { stack: listOf(quantity), memory: listOf(hash), storage: mapOf(hash), error: text },
      ),
    ),
  }),
  Trace: { anyOf: [ref('CallFrame'), ref('OpcodeTrace'), accounts, object(all(accounts, 'pre post'))] },
  FlatTrace: object(
    {
      ...flatCall,
      ...all(integer, 'blockNumber transactionPosition'),
      ...all(hash, 'blockHash transactionHash'),
    },
    { error: text },
  ),
  Replay: object({ ...replay, transactionHash: hash }),
  CallReplay: object(replay),
};
