import { parseBigints } from '../rpc/bigint-json.js';

export { stringifyBigints as toStored } from '../rpc/bigint-json.js';

export function fromStored(text: string): unknown {
  return parseBigints(text, (name) => name.endsWith('Tinybars') || name === 'gasLimit');
}
