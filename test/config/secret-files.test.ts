import { writeFileSync } from 'node:fs';
import { expect } from 'chai';
import { SECRET_FILE_NAMES } from '../../src/config/env/secret-files.js';
import { loadConfig } from '../../src/config/load-config.js';
import { schema } from '../../src/config/schema.js';
import { settingInfo } from '../../src/config/setting.js';
import { createRelay } from '../../src/index.js';
import { cleanup } from '../support/cleanup.js';
import { folderWith, fromFile, problemsOf } from './settings-file.js';

const KEY = 'an-admin-key-in-a-file';
const OTHER_KEY = 'an-admin-key-in-a-variable';
const PRIVATE_KEY = `302e020100300506032b657004220420${'11'.repeat(32)}`;

describe('secrets in files', () => {
  const own = cleanup();
  const fileWith = (content) => own(folderWith({ secret: content })).file('secret');

  it('can replace every setting that is declared as secret', () => {
    const network = { HEDERA_NETWORK: 'testnet', OPERATOR_ID_MAIN: '0.0.1234', OPERATOR_KEY_MAIN: PRIVATE_KEY };
    const formatted = {
      OPERATOR_KEY_MAIN: PRIVATE_KEY,
      MIRROR_NODE_URL: 'https://user:password@a.example,\n  https://b.example;x-api-key=abc',
      PAYMASTER_ACCOUNTS: JSON.stringify([['0.0.5', 'DER', PRIVATE_KEY, '1']], null, 2),
      REDIS_URL: 'redis://:password@redis.example',
      BLOCK_CACHE_URL: 'redis://:password@blocks.example',
      HBAR_SPENDING_PLANS_CONFIG: '[]',
      ADMIN_API_KEYS: `alice:admin:${KEY}\nbob:viewer:${KEY}2`,
    };
    const secrets = Object.keys(schema.shape).filter((name) => settingInfo.get(schema.shape[name]).secret);
    expect([...SECRET_FILE_NAMES.keys()]).to.eql(secrets);
    for (const name of secrets) {
      const value = formatted[name] ?? 'https://secret.example/long-enough-for-any-setting';
      const inFile = { ...network, [name]: undefined, [`${name}_FILE`]: fileWith(`${value}\n`) };
      expect(loadConfig(inFile), name).to.eql(loadConfig({ ...network, [name]: value }));
    }
  });

  it('are read however an editor or a shell saved them', () => {
    for (const content of [
      KEY,
      `${KEY}\n`,
      `\uFEFF${KEY}\r\n`,
      `\n  ${KEY} \n\n`,
      `"${KEY}" \r\n`,
      Buffer.from(`\uFEFF${KEY}\r\n`, 'utf16le'),
    ]) {
      expect(loadConfig({ ADMIN_API_KEY_FILE: fileWith(content) }).ADMIN_API_KEY).to.equal(KEY);
    }
    const password = 'pa ss#$(word);ü';
    expect(loadConfig({ REDIS_PASSWORD_FILE: fileWith(`${password}\n`) }).REDIS_PASSWORD).to.equal(password);
  });

  it('stop the start if the file cannot be the value, without quoting it', () => {
    for (const [content, cause] of [
      ['', 'is empty'],
      ['\uFEFF \r\n', 'is empty'],
      [`ADMIN_API_KEY=${KEY}\n`, 'must hold only the value, without ADMIN_API_KEY='],
      [`# the key\n${KEY}\n`, 'has several lines; only JSON and lists with commas may span lines'],
      [Buffer.from([0x41, 0x42, 0x03, 0x1b]), 'is not text'],
    ]) {
      const path = fileWith(content);
      expect(problemsOf(() => loadConfig({ ADMIN_API_KEY_FILE: path }))).to.eql([
        `ADMIN_API_KEY_FILE: ${path} ${cause}`,
      ]);
    }
  });

  it('name a missing file, unless its path may be the secret itself', () => {
    const folder = own(folderWith());
    for (const [path, cause] of [
      [folder.file('absent'), `${folder.file('absent')} does not exist`],
      [folder.path, `${folder.path} is not a regular file`],
      [KEY, 'the file does not exist'],
      ['/aGVsbG8gd29ybGQh', 'the file does not exist'],
      ['redis://:password@redis.example', 'the file does not exist'],
    ]) {
      expect(problemsOf(() => fromFile(`\nREDIS_URL_FILE=${path}`))).to.eql([`.env: line 2: REDIS_URL_FILE: ${cause}`]);
    }
  });

  it('name the file whose value is invalid', () => {
    const path = fileWith('short');
    expect(problemsOf(() => fromFile('', { ADMIN_API_KEY_FILE: path }))).to.eql([
      `${path}: ADMIN_API_KEY must be at least 16 characters, without spaces`,
    ]);
  });

  it('must agree with a value that is set in the same place', () => {
    const path = fileWith(`${KEY}\n`);
    const conflict = 'ADMIN_API_KEY_FILE and ADMIN_API_KEY are both set, to different values; keep one of them';
    expect(problemsOf(() => loadConfig({ ADMIN_API_KEY_FILE: path, ADMIN_API_KEY: OTHER_KEY }))).to.eql([conflict]);
    expect(problemsOf(() => fromFile(`ADMIN_API_KEY_FILE=${path}\nADMIN_API_KEY=${OTHER_KEY}`))).to.eql([
      `.env: line 1: ${conflict}`,
    ]);
    for (const value of [KEY, '']) {
      expect(fromFile('', { ADMIN_API_KEY_FILE: path, ADMIN_API_KEY: value }).ADMIN_API_KEY).to.equal(KEY);
    }
    expect(loadConfig({ ADMIN_API_KEY_FILE: '', ADMIN_API_KEY: OTHER_KEY }).ADMIN_API_KEY).to.equal(OTHER_KEY);
  });

  it('let the environment override .env under either name', () => {
    const path = fileWith(KEY);
    expect(fromFile(`ADMIN_API_KEY=${OTHER_KEY}`, { ADMIN_API_KEY_FILE: path }).ADMIN_API_KEY).to.equal(KEY);
    expect(fromFile(`ADMIN_API_KEY_FILE=${path}`, { ADMIN_API_KEY: OTHER_KEY }).ADMIN_API_KEY).to.equal(OTHER_KEY);
  });

  it('warn about a misspelt name, and about a setting that is not secret', () => {
    expect(loadConfig({ ADMIN_API_KEYFILE: 'key', OPERATOR_ID_MAIN_FILE: 'id' }).warnings).to.eql([
      'ADMIN_API_KEYFILE is not a setting, and is ignored; did you mean ADMIN_API_KEY_FILE?',
      'OPERATOR_ID_MAIN_FILE is ignored, because only secrets can be given as files; set OPERATOR_ID_MAIN instead',
    ]);
  });

  it("do not let a real operator's key start the devnet", () => {
    expect(problemsOf(() => loadConfig({ OPERATOR_KEY_MAIN_FILE: fileWith(PRIVATE_KEY) }))).to.eql([
      'HEDERA_NETWORK must be set, since OPERATOR_KEY_MAIN is',
    ]);
  });

  it('work for createRelay, in place of the admin key that the devnet generates', async () => {
    const path = fileWith(`${KEY}\n`);
    const ports = { SERVER_PORT: 0, DEVNET_CONSENSUS_PORT: 0, DEVNET_MIRROR_PORT: 0 };
    const relay = own(await createRelay({ ...ports, ADMIN_API_KEY_FILE: path, LOG_LEVEL: 'silent' }));
    writeFileSync(path, OTHER_KEY);
    const response = await fetch(`${relay.url}/config`, { headers: { authorization: `Bearer ${KEY}` } });
    expect(response.status).to.equal(200);
    expect(await response.text()).to.not.include(KEY);
  });
});
