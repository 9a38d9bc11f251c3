import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

/** A new self-signed certificate: `key` and `cert` for a server, its `file`, and its `hash` as an address book has it. */
export function makeCertificate(altName = 'IP:127.0.0.1') {
  const folder = mkdtempSync(join(tmpdir(), 'hbar-relay-certificate-'));
  const [keyFile, file] = [join(folder, 'key.pem'), join(folder, 'cert.pem')];
  const newKey = ['-newkey', 'ec', '-pkeyopt', 'ec_paramgen_curve:P-384', '-nodes', '-keyout', keyFile];
  const names = ['-subj', `/CN=${folder.slice(-6)}`, '-addext', `subjectAltName=${altName}`];
  execFileSync('openssl', ['req', '-x509', ...newKey, ...names, '-out', file], { stdio: 'ignore' });
  const cert = readFileSync(file);
  return {
    key: readFileSync(keyFile),
    cert,
    file,
    hash: createHash('sha384').update(cert).digest('hex'),
    close: () => rmSync(folder, { recursive: true }),
  };
}
