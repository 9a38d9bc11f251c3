import { writeFileSync } from 'node:fs';
import { generatedFiles, inProject } from './generated-files.js';

for (const { path, render } of generatedFiles) {
  writeFileSync(inProject(path), await render());
  console.log(`Wrote ${path}`);
}
