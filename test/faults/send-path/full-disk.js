// Preloaded into a relay process. Writes to files in HBAR_LEDGER_DIR fail with ENOSPC, either from the start
// (DISK_FULL=at start) or after SIGUSR2. As on a real disk, files can still be created, truncated and removed.
import fs from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';

let isFull = process.env.DISK_FULL === 'at start';
const descriptors = new Set();
const isInLedger = (file) => descriptors.has(file) || String(file).startsWith(process.env.HBAR_LEDGER_DIR);

const { openSync, closeSync } = fs;
fs.openSync = (path, ...rest) => {
  const descriptor = openSync(path, ...rest);
  if (isInLedger(path)) descriptors.add(descriptor);
  return descriptor;
};
fs.closeSync = (descriptor) => {
  descriptors.delete(descriptor);
  closeSync(descriptor);
};
for (const name of ['writeSync', 'writeFileSync', 'appendFileSync']) {
  const write = fs[name];
  fs[name] = (file, ...rest) => {
    if (isFull && isInLedger(file))
      throw Object.assign(new Error('ENOSPC: no space left on device, write'), { code: 'ENOSPC' });
    return write(file, ...rest);
  };
}
syncBuiltinESMExports();

process.on('SIGUSR2', () => {
  isFull = true;
  process.stderr.write('the disk is full\n');
});
