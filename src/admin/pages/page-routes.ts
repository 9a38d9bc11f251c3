import type { Router } from '@koa/router';
import type { Context } from 'koa';
import type { Config } from '../../config/load-config.js';
import { replyWith } from '../http/reply.js';
import type { Page } from './build-page.js';

function show(ctx: Context, { text, policy }: Page): void {
  ctx.set({ 'Content-Security-Policy': policy, 'Referrer-Policy': 'no-referrer' });
  replyWith(ctx, { type: 'text/html', text });
}

/** Neither page holds anything secret. They are loaded when first asked for, which on most replicas is never. */
export function addPageRoutes(router: Router, config: Config): void {
  if (config.RPC_HTTP_ENABLED) {
    let home: Page | undefined;
    router.get('/', async (ctx, next) => {
      ctx.vary('Accept');
      if (ctx.accepts('json', 'html') === 'html')
        show(ctx, (home ??= (await import('./home-page.js')).homePage(config)));
      else await next();
    });
  }
  if (config.ADMIN_API_KEY !== undefined) {
    router.get('/admin', async (ctx) => show(ctx, (await import('./admin-page.js')).adminPage));
  }
}
