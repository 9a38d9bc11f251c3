import { expect } from 'chai';
import { loadConfig } from '../../src/config/load-config.js';
import { adminKeysOf } from '../../src/config/settings/admin.js';
import { cleanup } from '../support/cleanup.js';
import { folderWith, fromFile, problemsOf } from './settings-file.js';

describe('ADMIN_API_KEYS', () => {
  const own = cleanup();
  const A = 'secret:of+alice/0123==';
  const B = 'secret-of-bob-456789';
  const alice = { name: 'alice', role: 'admin', key: A };
  const bob = { name: 'Bob Müller', role: 'viewer', key: B };

  it('is read as JSON or as a list', () => {
    for (const text of [
      `alice:admin:${A},Bob Müller:viewer:${B}`,
      ` alice : Admin : ${A} , Bob Müller : VIEWER : ${B}, `,
      `alice:admin:${A};Bob Müller:viewer:${B}`,
      `alice=admin:${A},Bob Müller=viewer:${B}`,
      `alice:${A}:admin,Bob Müller:${B}:viewer`,
      `"alice:admin:${A}", "Bob Müller:viewer:${B}"`,
      JSON.stringify([alice, bob], null, 2),
      `// Operations\n${JSON.stringify([alice, bob])}`,
      JSON.stringify([`alice:admin:${A}`, bob]),
      JSON.stringify({ alice: { role: 'admin', key: A }, 'Bob Müller': { role: 'Viewer', key: B } }),
      JSON.stringify({ alice: `admin:${A}`, 'Bob Müller': `viewer:${B}` }),
    ]) {
      expect(loadConfig({ ADMIN_API_KEYS: text }).ADMIN_API_KEYS, text).to.eql([alice, bob]);
    }
    expect(loadConfig({ ADMIN_API_KEYS: JSON.stringify(alice) }).ADMIN_API_KEYS).to.eql([alice]);
  });

  it('is read from several lines of .env, or of a file of its own', () => {
    expect(fromFile(`ADMIN_API_KEYS=${JSON.stringify([alice, bob], null, 2)}\n`).ADMIN_API_KEYS).to.eql([alice, bob]);
    const lines = `\uFEFF# Operations\r\nalice:admin:${A}\r\n\r\nBob Müller:viewer:${B} # until May\r\n`;
    const config = loadConfig({ ADMIN_API_KEYS_FILE: own(folderWith({ lines })).file('lines') });
    expect(config.ADMIN_API_KEYS).to.eql([alice, bob]);
    expect(config.shown.ADMIN_API_KEYS).to.equal('***');
  });

  it('is refused, without quoting a key, if a role or an entry would have to be guessed', () => {
    for (const [text, problem] of [
      [A, 'item 1, must be name:role:key'],
      [`alice:${A}`, 'item 1, must be name:role:key'],
      [`alice:admin:${A},bob:reader:${B}`, 'item 2, must be name:role:key'],
      [`alice:admin:${A}|bob:viewer:${B}`, 'item 1, must be name:role:key'],
      [`alice:admin:${A} bob:viewer:${B}`, 'item 1, must be name:role:key'],
      [`${B}:admin:alice`, 'item 1, must have a key of at least 16 characters'],
      [`${B}:admin:${B}`, 'item 1, must have a name that differs from its key'],
      [`alice:admin:${A},bob:viewer:${A}`, 'item 2, has the same key as an earlier item'],
      [JSON.stringify([{ name: 'alice', key: A }]), 'item 1, must have the role admin or viewer'],
      [JSON.stringify([{ role: 'admin', key: A }]), 'item 1, must have a name'],
      [JSON.stringify([{ ...alice, expiresAt: '2030-01-01' }]), 'item 1, must be name:role:key'],
      [JSON.stringify({ [B]: 'admin' }), 'item 1, must be name:role:key'],
      [JSON.stringify([alice]).slice(0, -1), 'must be valid JSON'],
      [',', 'must be valid JSON, or a list'],
    ]) {
      const problems = problemsOf(() => loadConfig({ ADMIN_API_KEYS: text })).join();
      expect(problems, text)
        .to.include(problem)
        .and.not.match(/secret[:-]of/);
    }
  });

  it('adds ADMIN_API_KEY under the name admin, unless it lists that key', () => {
    const keysWith = (ADMIN_API_KEY) =>
      adminKeysOf(loadConfig({ ADMIN_API_KEY, ADMIN_API_KEYS: JSON.stringify([bob]) }));
    expect(keysWith(A)).to.eql([bob, { name: 'admin', role: 'admin', key: A }]);
    expect(keysWith(B)).to.eql([bob]);
  });
});
