import { createPrivateKey, createPublicKey, generateKeyPairSync, sign } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { json } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { PublicKey } from '@hiero-ledger/sdk';
import secp256k1 from 'secp256k1';

const ORDER = 0xfffffffffffffffffffffffffffffffebaaedce6af48a03bbfd25e8cd0364141n;

/** Returns the other valid form of an ECDSA signature, in which `s` is above half of the curve's order. */
export function withHighS(signature) {
  const s = BigInt(`0x${Buffer.from(signature.subarray(32)).toString('hex')}`);
  return Buffer.concat([signature.subarray(0, 32), Buffer.from((ORDER - s).toString(16).padStart(64, '0'), 'hex')]);
}

/** A key as a cloud KMS has it: the public key is in DER, and an ECDSA signature is in DER and has a high `s`. */
export function kmsKey(curve = 'secp256k1') {
  const pem = {
    privateKeyEncoding: { type: 'pkcs8', format: 'pem' },
    publicKeyEncoding: { type: 'spki', format: 'pem' },
  };
  const pair =
    curve === 'ed25519' ? generateKeyPairSync(curve, pem) : generateKeyPairSync('ec', { namedCurve: curve, ...pem });
  const privateKey = createPrivateKey(pair.privateKey);
  const der = createPublicKey(privateKey).export({ format: 'der', type: 'spki' });
  if (curve === 'ed25519') {
    return {
      der,
      hederaKey: PublicKey.fromBytesED25519(der.subarray(-32)),
      sign: (data) => sign(null, data, privateKey),
    };
  }
  const secret = Buffer.from(privateKey.export({ format: 'jwk' }).d, 'base64url');
  return {
    der,
    secret,
    hederaKey: PublicKey.fromBytesECDSA(secp256k1.publicKeyCreate(secret)),
    sign: (digest) => secp256k1.signatureExport(withHighS(secp256k1.ecdsaSign(digest, secret).signature)),
  };
}

/**
 * The service that `config/plugins/remote-signer.js` calls. `behaviour` is asked for each signing request, and returns
 * `ok`, `slow`, `error`, `reset`, `hang` or `garbage`. `settings` make a relay sign through the service.
 */
export async function startSigningService(key) {
  const token = 'token-of-the-signing-service';
  const server = createServer(async (request, response) => {
    const answer = (field, bytes) => response.end(JSON.stringify({ [field]: Buffer.from(bytes).toString('base64') }));
    if (request.headers.authorization !== `Bearer ${token}`) return response.writeHead(401).end();
    if (request.url === '/public-key') return answer('publicKey', key.der);

    const data = Buffer.from((await json(request)).data, 'base64');
    const behaviour = service.behaviour(service.requests++);
    if (behaviour === 'hang') return response.on('close', () => service.abandoned++);
    if (behaviour === 'reset') return request.socket.destroy();
    if (behaviour === 'error') return response.writeHead(503).end();
    if (behaviour === 'slow') await sleep(300);
    return answer('signature', key.sign(behaviour === 'garbage' ? Buffer.alloc(32, 7) : data));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const options = { url: `http://127.0.0.1:${server.address().port}`, token };
  const service = {
    behaviour: () => 'ok',
    requests: 0,
    /** How many hanging requests the client has given up. */
    abandoned: 0,
    token,
    settings: {
      OPERATOR_KEY_MAIN: '',
      RELAY_PLUGINS: JSON.stringify([{ module: './config/plugins/remote-signer.js', options }]),
    },
    close() {
      server.closeAllConnections();
      return new Promise((resolve) => server.close(resolve));
    },
  };
  return service;
}
