import { settingGroups } from '../../src/config/schema.js';
import { settingInfo } from '../../src/config/setting.js';

const HEAD = `# Settings of hbar-relay. Copy this file to .env, and remove the # before each one that you change.
# As it is, it starts the relay on its own devnet. The environment wins over the file, and an empty value means the
# default. "hbar-relay check" tells whether all is in order.
#
# A secret can be in a file of its own: add _FILE to its name, as in OPERATOR_KEY_MAIN_FILE=/run/secrets/key.
#
# For testnet, set HEDERA_NETWORK=testnet, OPERATOR_ID_MAIN and OPERATOR_KEY_MAIN.`;

const comment = (text) => text.match(/\S.{0,115}(?=\s|$)|\S+/g).map((line) => `# ${line}`);

function entry([name, setting]) {
  const { description, default: fixed = '', derivedDefault } = settingInfo.get(setting);
  if (derivedDefault === undefined) return [...comment(description), `#${name}=${fixed}`].join('\n');
  return [...comment(description), ...comment(`Default: ${derivedDefault}.`), `#${name}=`].join('\n');
}

/** Every setting is commented out, so that a copy follows the defaults of later releases. */
export function envExample() {
  const groups = settingGroups.flatMap(({ title, shape }) => [`### ${title} ###`, ...Object.entries(shape).map(entry)]);
  return `${[HEAD, ...groups].join('\n\n')}\n`;
}
