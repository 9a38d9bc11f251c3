import { chmodSync, mkdirSync, readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { expect } from 'chai';
import { checkFolders } from '../../../src/cli/checks/check-folders.js';
import { loadConfig } from '../../../src/config/load-config.js';
import { startDevnet } from '../../../src/devnet/devnet.js';
import { folderWith } from '../../config/settings-file.js';
import { cleanup } from '../../support/cleanup.js';
import { settingsFor } from '../../support/relay.js';
import { runCheck } from './run-check.js';

const ADMIN_API_KEY = 'a-key-for-the-admin-routes';
const NOBODY = 65_534;

describe('check of the data folders', () => {
  const own = cleanup();
  const shared = cleanup(after);
  let devnet;
  before(async () => (devnet = shared(await startDevnet())));

  /** Root may write to any folder, so root makes this check as another user. */
  async function checkAsUser(settings) {
    const config = loadConfig({ ...settingsFor(devnet), ...settings });
    const isRoot = process.geteuid() === 0;
    if (isRoot) process.seteuid(NOBODY);
    try {
      return (await checkFolders(config)).map(({ status, detail }) => `${status}: ${detail}`);
    } finally {
      if (isRoot) process.seteuid(0);
    }
  }

  function folderWithMode(mode) {
    const folder = own(folderWith());
    chmodSync(folder.path, mode);
    own({ close: () => chmodSync(folder.path, 0o700) });
    return folder;
  }

  it('passes writable ones, and leaves them as they were', async () => {
    const folder = own(folderWith({ 'keys.json': '{ }' }));
    mkdirSync(folder.file('empty'));
    const settings = { HBAR_LEDGER_DIR: folder.file('empty/new/ledger'), API_KEYS_FILE: folder.file('keys.json') };
    const { exitCode, about } = await runCheck(devnet, { ...settings, ADMIN_API_KEY });
    expect(exitCode).to.equal(0);
    expect(about('folder')).to.deep.equal([
      `ok: ${settings.HBAR_LEDGER_DIR} is writable, for the record of spending`,
      `ok: ${folder.path} is writable, for API keys and revocations`,
    ]);
    expect(readdirSync(folder.path, { recursive: true })).to.have.members(['empty', 'keys.json']);
    expect(readFileSync(settings.API_KEYS_FILE, 'utf8')).to.equal('{ }');
  });

  it('fails one that no user can write to', async () => {
    const folder = own(folderWith({ file: '' }));
    const settings = { HBAR_LEDGER_DIR: folder.file('file/ledger'), API_KEYS_FILE: folder.file('absent/keys.json') };
    const { exitCode, failures } = await runCheck(devnet, { ...settings, ADMIN_API_KEY });
    const remedy = "make it a folder that the relay's user can write to, or change";
    expect(exitCode).to.equal(1);
    expect(failures).to.deep.equal([
      `${settings.HBAR_LEDGER_DIR} is not writable (ENOTDIR), so the record of spending cannot be saved; ${remedy} HBAR_LEDGER_DIR`,
      `${folder.file('absent')} is not writable (ENOENT), so API keys and revocations cannot be saved; ${remedy} API_KEYS_FILE`,
    ]);
  });

  it('fails one that this user may not write to, create or list', async () => {
    const [readOnly, unlistable] = [folderWithMode(0o555), folderWithMode(0o333)];
    for (const HBAR_LEDGER_DIR of [readOnly.path, readOnly.file('ledger'), unlistable.path]) {
      expect((await checkAsUser({ HBAR_LEDGER_DIR })).join()).to.include(
        `failed: ${HBAR_LEDGER_DIR} is not writable (EACCES)`,
      );
    }
  });

  it('follows a link to the keys file, as the relay does', async () => {
    const [writable, target] = [folderWithMode(0o777), own(folderWith({ 'keys.json': '{}' }))];
    symlinkSync(target.file('keys.json'), writable.file('keys.json'));
    chmodSync(target.path, 0o555);
    own({ close: () => chmodSync(target.path, 0o700) });
    expect((await checkAsUser({ ADMIN_API_KEY, API_KEYS_FILE: writable.file('keys.json') })).join()).to.include(
      `failed: ${target.path} is not writable (EACCES)`,
    );
  });

  it('leaves out folders that the settings do not use', async () => {
    const folder = folderWithMode(0o555);
    const files = { HBAR_LEDGER_DIR: folder.path, API_KEYS_FILE: folder.file('keys.json') };
    expect(await checkAsUser({ ...files, READ_ONLY: true })).to.deep.equal([]);
    expect(await checkAsUser({ ...files, HBAR_LEDGER_DIR: 'off' })).to.deep.equal([]);
    expect(await checkAsUser({ ...files, ADMIN_API_KEY, REDIS_URL: 'redis://127.0.0.1' })).to.deep.equal([]);
    expect((await runCheck(devnet, files, { offline: true })).about('folder')).to.deep.equal([]);
  });
});
