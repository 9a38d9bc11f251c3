import { generateKeyPairSync } from 'node:crypto';
import { keccak_256 } from '@noble/hashes/sha3.js';
import { expect } from 'chai';
import secp256k1 from 'secp256k1';
import sinon from 'sinon';
import { ExternalSigner } from '../../../src/hedera/signing/external-signer.js';
import { parsePublicKey, verifiedSignature } from '../../../src/hedera/signing/signature-formats.js';
import { SignerError } from '../../../src/hedera/signing/signer-error.js';
import { SignerWatch } from '../../../src/hedera/signing/signer-watch.js';
import { cleanup } from '../../support/cleanup.js';
import { testRuntime } from '../../support/runtime.js';
import { kmsKey, withHighS } from '../../support/signing-service.js';

const hex = (bytes) => bytes && Buffer.from(bytes).toString('hex');

describe('an external signer', () => {
  const own = cleanup();
  const [ecdsa, ed25519] = [kmsKey('secp256k1'), kmsKey('ed25519')];
  const message = Buffer.from('a transaction');
  const digest = keccak_256(message);

  it('may give its public key raw or in DER', () => {
    const formsOf = ({ der, hederaKey }) => [der, hederaKey.toBytesRaw(), hederaKey.toBytesDer()];
    for (const [curve, key, forms] of [
      ['secp256k1', ecdsa, [...formsOf(ecdsa), ecdsa.der.subarray(-65)]],
      ['ed25519', ed25519, formsOf(ed25519)],
    ]) {
      for (const form of forms) {
        expect(parsePublicKey(form)?.curve, hex(form)).to.equal(curve);
        expect(hex(parsePublicKey(form).publicKey)).to.equal(key.hederaKey.toStringRaw());
      }
    }
  });

  it('may not have a key on another curve', () => {
    const { publicKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' });
    const der = publicKey.export({ format: 'der', type: 'spki' });
    for (const form of [der, der.subarray(-65), Buffer.alloc(0), Buffer.from(hex(ecdsa.der))]) {
      expect(parsePublicKey(form), hex(form)).to.equal(undefined);
    }
  });

  it('may give an ECDSA signature raw or in DER, with a high or a low s', () => {
    const low = secp256k1.ecdsaSign(digest, ecdsa.secret).signature;
    for (const raw of [low, withHighS(low)]) {
      for (const form of [raw, secp256k1.signatureExport(raw)]) {
        expect(hex(verifiedSignature(parsePublicKey(ecdsa.der), digest, form)), hex(form)).to.equal(hex(low));
      }
    }
  });

  for (const [curve, key] of Object.entries({ secp256k1: ecdsa, ed25519 })) {
    it(`fails with a SignerError on any answer but the right ${curve} signature`, async () => {
      const answers = [
        () => undefined,
        (data) => hex(key.sign(data)),
        () => Buffer.alloc(0),
        () => Buffer.alloc(64, 255),
        (data) => key.sign(data).subarray(1),
        (data) => key.sign(data.fill(1)),
        kmsKey(curve).sign,
        () => Promise.reject('denied'),
        () => JSON.parse('{'),
      ];
      for (const answer of answers) {
        const signer = new ExternalSigner(parsePublicKey(key.der), answer);
        expect(await signer.sign(message).catch((error) => error), String(answer)).to.be.instanceOf(SignerError);
      }
      expect(String(message)).to.equal('a transaction');
    });
  }

  describe('over time', () => {
    let timers, service, signer, runtime;
    beforeEach(() => {
      timers = sinon.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'setImmediate', 'performance'] });
      service = sinon.stub().callsFake(ecdsa.sign);
      signer = new ExternalSigner(parsePublicKey(ecdsa.der), service);
      runtime = testRuntime();
    });
    afterEach(() => timers.restore());
    const trySigning = () =>
      signer.sign(message).then(
        () => 'signed',
        (error) => error.message,
      );
    const messages = () => runtime.logs.map(({ msg }) => msg);

    it('is given up after 5 s, and told so', async () => {
      service.returns(new Promise(() => {}));
      const result = trySigning();
      await timers.tickAsync(4999);
      expect(service.firstCall.args[1].aborted).to.equal(false);
      await timers.tickAsync(10);
      expect(await result).to.equal('it gave no signature within 5000 ms');
      expect(service.firstCall.args[1].aborted).to.equal(true);
    });

    it('gets five requests a second while it keeps failing, and all of them once it works', async () => {
      service.rejects(new Error('down'));
      for (let elapsedMs = 0; elapsedMs < 2100; elapsedMs += 10) {
        await trySigning();
        await timers.tickAsync(10);
      }
      expect(service.callCount).to.equal(10 + 10);
      service.callsFake(ecdsa.sign);
      await timers.tickAsync(200);
      expect(await trySigning()).to.equal('signed');
      expect(await trySigning()).to.equal('signed');
    });

    it('is tested while idle, with one log line for an outage and one for its end', async () => {
      const watch = own(new SignerWatch(signer, runtime));
      await timers.tickAsync(59_000);
      expect(service.callCount).to.equal(1);

      service.rejects(new Error('down'));
      await timers.tickAsync(30_000);
      expect(await runtime.registry.metrics()).to.include('rpc_relay_signer_problem 1');
      expect(watch.isVerified).to.equal(true);

      service.callsFake(ecdsa.sign);
      await timers.tickAsync(8000);
      expect(await runtime.registry.metrics()).to.include('rpc_relay_signer_problem 0');
      expect(messages()).to.eql([
        "The operator's signer failed, so transactions wait",
        "The operator's signer works again",
      ]);
    });

    it('does not fill the log if every other request fails', async () => {
      own(new SignerWatch(signer, runtime));
      service.callsFake((data) => (service.callCount % 2 ? ecdsa.sign(data) : Promise.reject(new Error('busy'))));
      for (let elapsedMs = 0; elapsedMs < 10_000; elapsedMs += 100) {
        await timers.tickAsync(100);
        await trySigning();
      }
      expect(messages()).to.eql(["The operator's signer failed, so transactions wait"]);
    });
  });
});
