import { parseBigints } from '../rpc/bigint-json.js';

export { stringifyBigints as toStored } from '../rpc/bigint-json.js';

const BIGINT_NAME = /(?:bars|Nanos|^gasLimit)$/;

/** Parses stored JSON. Fields named `gasLimit`, or whose names end in `bars` or `Nanos`, are converted to bigints. */
export function fromStored(text: string): unknown {
  return parseBigints(text, (name) => BIGINT_NAME.test(name));
}
