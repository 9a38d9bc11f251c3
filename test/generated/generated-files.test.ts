import { readFileSync } from 'node:fs';
import { expect } from 'chai';
import { loadConfig } from '../../src/config/load-config.js';
import { schema, settingGroups } from '../../src/config/schema.js';
import { fromFile } from '../config/settings-file.js';
import { envExample } from './env-example.js';
import { generatedFiles, inProject } from './generated-files.js';

describe('generated files', () => {
  for (const { path, render } of generatedFiles) {
    it(`${path} is up to date`, async () => {
      expect(readFileSync(inProject(path), 'utf8'), 'run "npm run generate"').to.equal(await render());
    });
  }

  it('list every setting of the schema once', () => {
    expect(settingGroups.flatMap(({ shape }) => Object.keys(shape))).to.have.members(Object.keys(schema.shape));
  });

  it('.env.example, copied unchanged, means the devnet and every default', () => {
    const config = fromFile(envExample());
    expect(config.HEDERA_NETWORK).to.equal('devnet');
    expect(config).to.deep.equal(loadConfig({}));
  });

  it('.env.example still means every default with each setting uncommented', () => {
    const text = envExample().replace(/^#(?=[A-Z])/gm, '');
    expect(text.match(/^\w+=/gm)).to.have.length(Object.keys(schema.shape).length);
    // Giving its URL at all is what turns Redis on.
    expect(fromFile(text, { REDIS_ENABLED: 'false' })).to.deep.equal(loadConfig({}));
  });
});
