import { Agent, request } from 'undici';

/** Talks to a relay. `from` is the loopback address to call from, such as 127.0.0.2. */
export function rpcClient(url, { from, connections, headers: always } = {}) {
  const dispatcher = new Agent({ localAddress: from, connections });

  async function http(path, { method = 'GET', headers, body } = {}) {
    const text = body === undefined || typeof body === 'string' || Buffer.isBuffer(body) ? body : JSON.stringify(body);
    const response = await request(url + path, {
      dispatcher,
      method,
      headers: { 'content-type': 'application/json', ...always, ...headers },
      body: text,
    });
    const answer = await response.body.text();
    const json = answer && response.headers['content-type']?.includes('json') ? JSON.parse(answer) : undefined;
    return { status: response.statusCode, headers: response.headers, text: answer, json };
  }

  const post = (body, headers) => http('', { method: 'POST', body, headers });
  const send = async (method, ...params) => (await post({ jsonrpc: '2.0', id: 1, method, params })).json;

  return {
    http,
    post,
    /** The whole response object. */
    send,
    /** The result. An error fails the test. */
    async call(method, ...params) {
      const { result, error } = await send(method, ...params);
      if (error) throw Object.assign(new Error(`${method}: ${error.message}`), { rpc: error });
      return result;
    },
    /** The error. A result fails the test. */
    async error(method, ...params) {
      const { result, error } = await send(method, ...params);
      if (!error) throw new Error(`${method} gave ${JSON.stringify(result)} instead of an error`);
      return error;
    },
    /** The sum of a metric's samples that have these labels; undefined if there is none. */
    async metric(name, labels = {}) {
      const samples = (await http('/metrics')).text
        .split('\n')
        .filter((line) => line.startsWith(`${name} `) || line.startsWith(`${name}{`))
        .filter((line) => Object.entries(labels).every(([label, value]) => line.includes(`${label}="${value}"`)));
      return samples.length > 0 ? samples.reduce((sum, line) => sum + Number(line.split(' ').at(-1)), 0) : undefined;
    },
    close: () => dispatcher.destroy(),
  };
}
