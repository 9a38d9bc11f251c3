import { settingGroups } from '../../src/config/schema.js';
import { settingInfo } from '../../src/config/setting.js';
import { code, prose, table } from './markdown.js';

export function defaultOf(setting) {
  const { default: fixed, derivedDefault } = settingInfo.get(setting);
  if (derivedDefault !== undefined) return prose(derivedDefault);
  return fixed === undefined ? 'none' : code(fixed);
}

export function settingsTables() {
  const sections = settingGroups.map(({ title, shape }) => {
    const rows = Object.entries(shape).map(([name, setting]) => {
      const { description, secret } = settingInfo.get(setting);
      return [code(name), defaultOf(setting), `${prose(description)}${secret === true ? ' Secret.' : ''}`];
    });
    return `### ${title}\n\n${table(['Setting', 'Default', 'Meaning'], rows)}`;
  });
  return sections.join('\n\n');
}
