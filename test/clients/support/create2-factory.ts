import { Transaction } from 'ethers';

const half = `0x${'22'.repeat(32)}`;

/** The keyless deployment of the usual CREATE2 factory, at 0x4e59…956c. */
export const factoryDeployment = Transaction.from({
  type: 0,
  gasPrice: 100_000_000_000n,
  gasLimit: 100_000,
  data: `0x604580600e600039806000f350fe7f${'ff'.repeat(31)}e03601600081602082378035828234f58015156039578182fd5b8082525050506014600cf3`,
  signature: { r: half, s: half, v: 27 },
});
