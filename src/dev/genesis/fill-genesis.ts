import type { EditableDevnet } from '../../devnet/editing/editable-devnet.js';
import { fromHex } from '../../rpc/hex.js';
import { MULTICALL3_CODE } from './multicall3-code.js';

const CONTRACTS = {
  // The CREATE2 factory that forge and other tools use for deterministic deployments. Its call data is a salt followed
  // by the init code.
  '0x4e59b44847b379578588920ca78fbf26c0b4956c': `0x7f${'ff'.repeat(31)}e03601600081602082378035828234f58015156039578182fd5b8082525050506014600cf3`,
  '0xca11bde05977b3631167028862be2a173976ca11': MULTICALL3_CODE,
};

export const PREDEPLOYED_ADDRESSES = Object.keys(CONTRACTS);

/**
 * Creates the test accounts and the predeployed contracts. Accounts that already exist, because the chain was loaded
 * from a state file, are left unchanged.
 *
 * On a fork, a test account that exists on the remote network is funded too, and keeps its nonce and its tokens. A
 * contract is predeployed only if its address is free.
 */
export function fillGenesis(devnet: EditableDevnet, keys: ReadonlyMap<string, string>, balanceTinybars: bigint): void {
  for (const [address, privateKey] of keys) {
    if (!devnet.hasLocalChanges(address)) devnet.edit(address, { privateKey, balance: balanceTinybars });
  }
  for (const [address, code] of Object.entries(CONTRACTS)) {
    if (!devnet.account(address)) devnet.edit(address, { code: new Uint8Array(fromHex(code)), nonce: 1n });
  }
}
