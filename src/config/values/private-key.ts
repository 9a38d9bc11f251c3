export const KEY_FORMATS = ['DER', 'HEX_ECDSA', 'HEX_ED25519'] as const;

export interface PrivateKey {
  curve: 'ed25519' | 'secp256k1';
  secret: Buffer;
}

const SECP256K1_ORDER = 0xfffffffffffffffffffffffffffffffebaaedce6af48a03bbfd25e8cd0364141n;

// The supported DER encodings, as hex patterns that capture the 32-byte secret. node:crypto cannot be used instead,
// because Hedera's own ECDSA encoding is not PKCS #8.
const DER_LAYOUTS: [PrivateKey['curve'], RegExp][] = [
  ['ed25519', /^30(?:2e020100|51020101)300506032b657004220420([0-9a-f]{64})(?:812100[0-9a-f]{64})?$/],
  ['secp256k1', /^3030020100300706052b8104000a04220420([0-9a-f]{64})$/],
  ['secp256k1', /^30[0-9a-f]{2}0201010420([0-9a-f]{64})a00706052b8104000a(?:a1[0-9a-f]+)?$/],
  [
    'secp256k1',
    /^30(?:81)?[0-9a-f]{2}020100301006072a8648ce3d020106052b8104000a04[0-9a-f]{2}30[0-9a-f]{2}0201010420([0-9a-f]{64})/,
  ],
];

const derOf = (wanted: PrivateKey['curve']): typeof DER_LAYOUTS => DER_LAYOUTS.filter(([curve]) => curve === wanted);

// HEX_ECDSA and HEX_ED25519 also accept a DER-encoded key of the same curve. The Hedera SDK does the same, so existing
// configurations may rely on it.
const LAYOUTS: Record<(typeof KEY_FORMATS)[number], [PrivateKey['curve'], RegExp][]> = {
  DER: DER_LAYOUTS,
  HEX_ECDSA: [['secp256k1', /^([0-9a-f]{64})$/], ...derOf('secp256k1')],
  HEX_ED25519: [['ed25519', /^([0-9a-f]{64})(?:[0-9a-f]{64})?$/], ...derOf('ed25519')],
};

/** Parses a hex-encoded private key. Returns undefined if the text is not a valid key in the given format. */
export function parsePrivateKey(text: string, format: (typeof KEY_FORMATS)[number]): PrivateKey | undefined {
  const hex = text.toLowerCase().replace(/^0x/, '');
  for (const [curve, layout] of LAYOUTS[format]) {
    const secret = layout.exec(hex)?.[1];
    if (secret === undefined) continue;
    const scalar = BigInt(`0x${secret}`);
    if (curve === 'secp256k1' && (scalar === 0n || scalar >= SECP256K1_ORDER)) return undefined;
    return { curve, secret: Buffer.from(secret, 'hex') };
  }
  return undefined;
}
