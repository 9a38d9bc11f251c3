import type { Router } from '@koa/router';
import type { Context } from 'koa';
import type { Config } from '../../config/load-config.js';
import { hasAdminKey } from '../../config/settings/admin.js';
import { replyWith } from '../http/reply.js';
import type { Page } from './build-page.js';

function sendPage(ctx: Context, { text, policy }: Page): void {
  ctx.set({ 'Content-Security-Policy': policy, 'Referrer-Policy': 'no-referrer' });
  replyWith(ctx, { type: 'text/html', text });
}

/**
 * Adds the home page (`/`) and the admin dashboard (`/admin`). Neither page contains secrets, so they need no
 * authentication. Their modules are imported on first request, because most replicas never serve them.
 */
export function addPageRoutes(router: Router, config: Config): void {
  if (config.RPC_HTTP_ENABLED) {
    let home: Page | undefined;
    router.get('/', async (ctx, next) => {
      ctx.vary('Accept');
      if (ctx.accepts('json', 'html') === 'html')
        sendPage(ctx, (home ??= (await import('./home-page.js')).homePage(config)));
      else await next();
    });
  }
  if (hasAdminKey(config)) {
    router.get('/admin', async (ctx) => sendPage(ctx, (await import('./admin-page.js')).adminPage));
  }
}
