import { once } from 'node:events';
import { createServer, request as forward } from 'node:http';

/** A node as the mirror lists it. */
export function listed(accountId, addresses, hash = '') {
  const endpoints = addresses.map((address) => {
    const [host, port] = address.split(':');
    const isIp = /^[\d.]+$/.test(host);
    return { domain_name: isIp ? '' : host, ip_address_v4: isIp ? host : '', port: Number(port) };
  });
  return { node_account_id: accountId, node_cert_hash: `0x${hash}`, service_endpoints: endpoints };
}

/** The devnet's mirror with an address book of the test's own: `nodes`, two to a page, or else an error `status`. */
export async function bookMirror(devnet, nodes) {
  const server = createServer((request, response) => {
    const url = new URL(request.url, devnet.mirrorUrl);
    if (url.pathname !== '/api/v1/network/nodes') {
      const { method, headers } = request;
      const behind = forward(url, { method, headers, agent: false }, (answer) =>
        answer.pipe(response.writeHead(answer.statusCode, answer.headers)),
      );
      request.pipe(behind.on('error', () => response.destroy()));
      return;
    }
    const from = Number(url.searchParams.get('node.id')?.replace('gte:', '') ?? 0);
    if (from === 0) mirror.reads++;
    const next = from + 2 < mirror.nodes.length ? `${url.pathname}?node.id=gte:${from + 2}` : null;
    response
      .writeHead(mirror.status)
      .end(JSON.stringify({ nodes: mirror.nodes.slice(from, from + 2), links: { next } }));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const mirror = {
    url: `http://127.0.0.1:${server.address().port}`,
    nodes,
    status: 200,
    reads: 0,
    close: () => new Promise((resolve) => server.close(resolve).closeAllConnections()),
  };
  return mirror;
}
