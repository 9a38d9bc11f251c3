import { once } from 'node:events';
import { expect } from 'chai';
import Koa from 'koa';
import { formatResponse } from '../../src/rpc/envelope.js';
import { JsonText } from '../../src/rpc/json-text.js';
import { directWriter, writeThroughKoa } from '../../src/server/http/write-reply.js';
import { cleanup } from '../support/cleanup.js';
import { rpcClient } from '../support/rpc-client.js';

const replyOf = (id, result) => ({ status: 200, body: formatResponse(id, result), single: { id, result } });

describe('writing a reply', () => {
  const own = cleanup();

  async function responses(write, replies) {
    const app = new Koa().use((ctx) => {
      ctx.set('Vary', 'Origin');
      write(ctx, replies[ctx.query.index], 'request-1');
    });
    const server = own(app.listen(0, '127.0.0.1'));
    await once(server, 'listening');
    const client = own(rpcClient(`http://127.0.0.1:${server.address().port}`));
    const seen = [];
    for (const index of replies.keys()) {
      const { status, headers, text } = await client.http(`/?index=${index}`, { method: 'POST' });
      seen.push({ status, headers: { ...headers, date: undefined }, text });
    }
    return seen;
  }

  it('gives the same response directly as through Koa, whatever its size and characters', async () => {
    const large = JsonText.of('ℏ'.repeat(10_000));
    const replies = [
      replyOf('"é"', JsonText.of('ℏ')),
      replyOf('1', large),
      replyOf('"é"', large),
      replyOf('2', JsonText.of('x'.repeat(5_000_000))),
      { status: 200, body: '' },
      { status: 429, body: '{}', headers: { 'Retry-After': '3' } },
    ];
    const direct = await responses(directWriter(), replies);
    expect(direct.map(({ text }) => text)).to.deep.equal(replies.map(({ body }) => body));
    expect(direct).to.deep.equal(await responses(writeThroughKoa, replies));
  });
});
