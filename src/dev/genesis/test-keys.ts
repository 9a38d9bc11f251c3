import { ConfigError } from '../../config/config-error.js';
import { TEST_KEYS } from '../../devnet/ledger/genesis.js';

const TEST_MNEMONIC = `${'test '.repeat(11)}junk`;

/** Derives the first `count` private keys on the path m/44'/60'/0'/0/i, which anvil, Hardhat and MetaMask also use. */
export async function testKeys(count: number, mnemonic = TEST_MNEMONIC): Promise<`0x${string}`[]> {
  if (mnemonic === TEST_MNEMONIC && count <= TEST_KEYS.length) return TEST_KEYS.slice(0, count);
  const { HDNodeWallet, Mnemonic } = await import('ethers/wallet');
  const phrase = mnemonic.trim().split(/\s+/).join(' ');
  // Don't include the mnemonic in the error, because it may belong to a real wallet.
  if (!Mnemonic.isValidMnemonic(phrase))
    throw new ConfigError(['the mnemonic is not a valid BIP-39 phrase in English']);
  const parent = HDNodeWallet.fromPhrase(phrase, undefined, "m/44'/60'/0'/0");
  return Array.from({ length: count }, (_, index) => parent.deriveChild(index).privateKey as `0x${string}`);
}
