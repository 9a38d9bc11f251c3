/** Deploys code that reverts on every call. */
export const REVERTER = '0x6460006000fd6000526005601bf3';

/** A deployment of `bytes` bytes, none of them zero past the first few, whose code is a single STOP. */
export const bulkyDeployment = (bytes) => `0x60016000f3${'ab'.repeat(bytes - 5)}`;
