import { generateKeyPairSync } from 'node:crypto';
import { PrivateKey } from '@hiero-ledger/sdk';
import { expect } from 'chai';
import { parsePrivateKey } from '../../src/config/values/private-key.js';
import { signerOf } from '../../src/hedera/signer.js';

describe('parsePrivateKey', () => {
  const curves = [
    { curve: 'secp256k1', format: 'HEX_ECDSA', other: 'HEX_ED25519', read: PrivateKey.fromStringECDSA },
    { curve: 'ed25519', format: 'HEX_ED25519', other: 'HEX_ECDSA', read: PrivateKey.fromStringED25519 },
  ];
  for (const { curve, format, other, read } of curves) {
    // The second has a leading zero, which a number would lose.
    for (const hex of ['c0ffee'.repeat(10) + 'c0fe', `00${'5a'.repeat(31)}`]) {
      const sdkKey = read(hex);
      const key = { curve, secret: Buffer.from(hex, 'hex') };

      it(`reads the ${curve} key ${hex.slice(0, 6)}… in each of the SDK's encodings`, () => {
        expect(parsePrivateKey(sdkKey.toStringDer(), 'DER')).to.deep.equal(key);
        expect(parsePrivateKey(`0X${sdkKey.toStringDer().toUpperCase()}`, 'DER')).to.deep.equal(key);
        expect(parsePrivateKey(sdkKey.toStringRaw(), format)).to.deep.equal(key);
        expect(parsePrivateKey(`0x${sdkKey.toStringRaw()}`, format)).to.deep.equal(key);
        expect(Buffer.from(signerOf(key).publicKey).toString('hex')).to.equal(sdkKey.publicKey.toStringRaw());
      });

      it(`takes DER for ${format}, as the SDK does, but not for the other curve`, () => {
        expect(read(sdkKey.toStringDer()).toStringRaw()).to.equal(hex);
        expect(parsePrivateKey(sdkKey.toStringDer(), format)).to.deep.equal(key);
        expect(parsePrivateKey(sdkKey.toStringDer(), other)).to.equal(undefined);
      });

      it('refuses a public key, a cut key, and a bare key whose curve is not said', () => {
        for (const text of [sdkKey.publicKey.toStringDer(), sdkKey.toStringDer().slice(0, -2), hex]) {
          expect(parsePrivateKey(text, 'DER'), text).to.equal(undefined);
        }
        expect(parsePrivateKey(hex.slice(2), format)).to.equal(undefined);
      });
    }
  }

  it('reads an Ed25519 key with its public half after it', () => {
    const sdkKey = PrivateKey.generateED25519();
    const key = parsePrivateKey(sdkKey.toStringRaw() + sdkKey.publicKey.toStringRaw(), 'HEX_ED25519');
    expect(key.secret.toString('hex')).to.equal(sdkKey.toStringRaw());
  });

  it("reads OpenSSL's encodings, and refuses its other curves", () => {
    const ec = (namedCurve) => generateKeyPairSync('ec', { namedCurve }).privateKey;
    const der = (key, type) => parsePrivateKey(key.export({ format: 'der', type }).toString('hex'), 'DER');
    const secretOf = (key) => Buffer.from(key.export({ format: 'jwk' }).d, 'base64url');
    const [koblitz, edwards] = [ec('secp256k1'), generateKeyPairSync('ed25519').privateKey];
    for (const type of ['sec1', 'pkcs8']) {
      expect(der(koblitz, type)).to.deep.equal({ curve: 'secp256k1', secret: secretOf(koblitz) });
      expect(der(ec('prime256v1'), type)).to.equal(undefined);
    }
    expect(der(edwards, 'pkcs8')).to.deep.equal({ curve: 'ed25519', secret: secretOf(edwards) });
  });

  it('refuses a number that is no secp256k1 key', () => {
    for (const digit of '0f') expect(parsePrivateKey(digit.repeat(64), 'HEX_ECDSA')).to.equal(undefined);
  });
});
