import { parseBigints } from '../rpc/bigint-json.js';

export { stringifyBigints as toStored } from '../rpc/bigint-json.js';

const BIGINT_NAME = /(?:bars|Nanos|^gasLimit)$/;

/** A member's name gives its unit, and so says whether it is a bigint. */
export function fromStored(text: string): unknown {
  return parseBigints(text, (name) => BIGINT_NAME.test(name));
}
