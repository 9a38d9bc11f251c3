import { buildPage } from './build-page.js';

export const adminPage = buildPage({
  title: 'hbar-relay admin',
  body: '<noscript>This page needs JavaScript.</noscript>',
  script: 'admin.js',
});
