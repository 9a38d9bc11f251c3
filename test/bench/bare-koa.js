// The bare server's work, done with Koa and koa-body as the relay uses them. It shows the share of a cached read's cost
// that belongs to those two libraries. Plain JavaScript, so that no loader runs in its process.
import Koa from 'koa';
import { koaBody } from 'koa-body';

new Koa()
  .use(koaBody({ json: false, urlencoded: false, textTypes: ['*/*'], encoding: '' }))
  .use((ctx) => {
    const { id } = JSON.parse(ctx.request.body?.toString() || '{}');
    ctx.respond = false;
    ctx.res.statusCode = 200;
    ctx.res.setHeader('Content-Type', 'application/json');
    ctx.res.end(JSON.stringify({ jsonrpc: '2.0', id, result: '0x12a' }));
  })
  .listen(Number(process.env.SERVER_PORT), '127.0.0.1');
