import { hieroKindsWithoutEffect } from '../../src/config/checks/hiero-settings.js';
import { schema } from '../../src/config/schema.js';
import { HIERO_DEFAULTS } from './hiero-defaults.js';
import { code, prose, table } from './markdown.js';
import { defaultOf } from './settings-tables.js';

const codeList = (items) => items.map(code).join(', ');

export function changedDefaults() {
  const rows = Object.entries(HIERO_DEFAULTS).map(([name, theirs]) => [
    code(name),
    codeList(theirs.split(', ')),
    defaultOf(schema.shape[name]),
  ]);
  return table(['Setting', 'Hiero relay', 'Here'], rows);
}

export function namesWithoutEffect() {
  const rows = hieroKindsWithoutEffect().map(({ names, reason }) => [prose(reason), codeList(names)]);
  return table(['Why', 'Settings'], rows);
}
