import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { megabytesIn, run, temporaryFolder } from '../../deploy/project.js';
import { show, verdict } from '../figures.js';

export const installRows = {
  async install() {
    const folder = temporaryFolder();
    try {
      const packed = await run('npm', ['pack', '--silent', '--ignore-scripts', '--pack-destination', folder.path]);
      writeFileSync(join(folder.path, 'package.json'), '{}');
      const options = ['--ignore-scripts', '--prefer-offline', '--no-audit', '--no-fund'];
      await run('npm', ['install', ...options, `./${packed.trim().split('\n').at(-1)}`], { cwd: folder.path });
      const [all, own] = ['', 'hbar-relay'].map((path) => megabytesIn(join(folder.path, 'node_modules', path)));
      return `${show(all)} MB of files, ${verdict(all, 50, ' MB')}; ${show(own)} MB of them are the relay's package`;
    } finally {
      folder.close();
    }
  },
};
