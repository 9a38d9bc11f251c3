// An example plugin. It has an HTTP service sign for the operator, so that the relay never sees the private key.
//   RELAY_PLUGINS=[{"module":"./config/plugins/remote-signer.js","options":{"url":"https://…","token":"…"}}]
//
// The service has two routes, and writes bytes in base64:
//   GET  /public-key                 returns { "publicKey": "…" }
//   POST /sign  { "data": "…" }      returns { "signature": "…" }
// To use a cloud KMS or an HSM, replace the two `request` calls with calls to its client library.

const START_TIMEOUT_MS = 10_000;

/** @type {import('hbar-relay/plugin').CreatePlugin<{ url?: string, token?: string }>} */
export default async function remoteSigner({ options: { url, token } }) {
  if (!url) throw new Error('its options have no url');
  const headers = { 'content-type': 'application/json', ...(token && { authorization: `Bearer ${token}` }) };

  /** @type {(path: string, init: RequestInit) => Promise<Record<string, string>>} */
  const request = async (path, init) => {
    const response = await fetch(url.replace(/\/$/, '') + path, { ...init, headers }).catch((error) => {
      throw new Error(`the signing service did not answer (${error.cause?.code ?? error.name})`);
    });
    const text = await response.text();
    if (!response.ok) throw new Error(`the signing service answered ${response.status}`);
    return JSON.parse(text);
  };

  const { publicKey } = await request('/public-key', { signal: AbortSignal.timeout(START_TIMEOUT_MS) });
  return {
    operatorSigner: {
      publicKey: Buffer.from(publicKey, 'base64'),
      async sign(data, signal) {
        const body = JSON.stringify({ data: Buffer.from(data).toString('base64') });
        const { signature } = await request('/sign', { method: 'POST', body, signal });
        return Buffer.from(signature, 'base64');
      },
    },
  };
}
