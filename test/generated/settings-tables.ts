import { settingGroups } from '../../src/config/schema.js';
import { settingInfo } from '../../src/config/setting.js';
import { code, prose, table } from './markdown.js';

export function defaultOf(setting) {
  const { default: fixed, derivedDefault } = settingInfo.get(setting);
  if (derivedDefault !== undefined) return prose(derivedDefault);
  return fixed === undefined ? 'none' : code(fixed);
}

const secretNote = (name, secret) => `${secret === true ? ' Secret.' : ''} Also as ${code(`${name}_FILE`)}.`;

export function settingsTables() {
  const sections = settingGroups.map(({ title, shape }) => {
    const rows = Object.entries(shape).map(([name, setting]) => {
      const { description, secret } = settingInfo.get(setting);
      return [
        code(name),
        defaultOf(setting),
        `${prose(description)}${secret === undefined ? '' : secretNote(name, secret)}`,
      ];
    });
    return `### ${title}\n\n${table(['Setting', 'Default', 'Meaning'], rows)}`;
  });
  return sections.join('\n\n');
}
