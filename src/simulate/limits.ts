import { RpcError } from '../rpc/errors.js';

/** The fixed limits of one simulation. docs/simulation.md lists them. */
export const LIMITS = {
  /** The gas that all calls of one `eth_simulateV1` may use together. This is geth's default too. */
  gas: 50_000_000n,
  /** The blocks of one `eth_simulateV1`, including the empty blocks that fill gaps between block numbers. */
  blocks: 256,
  calls: 1000,
  mirrorCalls: 500,
  /** The JavaScript heap of a worker thread. */
  heapMib: 256,
  /** The inputs and outputs of one call's inner calls. These are outside the heap, so they need their own limit. */
  frameBytes: 32 * 2 ** 20,
  resultBytes: 25_000_000,
};

/** The error codes that the Ethereum specification defines for `eth_simulateV1`. */
export const SimulationCode = {
  vmError: -32015,
  timeout: -32016,
  nonceTooLow: -38010,
  nonceTooHigh: -38011,
  feeBelowBaseFee: -38012,
  intrinsicGas: -38013,
  insufficientFunds: -38014,
  blockGasLimit: -38015,
  blockNumberOrder: -38020,
  timestampOrder: -38021,
  precompileMovedToItself: -38022,
  precompileMovesCollide: -38023,
  initCodeSize: -38025,
  limitExceeded: -38026,
} as const;

export function limitExceeded(message: string): RpcError {
  return new RpcError(SimulationCode.limitExceeded, message);
}

export function checkResultSize(bytes: number): void {
  if (bytes > LIMITS.resultBytes) throw limitExceeded(`the result is larger than ${LIMITS.resultBytes / 1e6} MB`);
}
