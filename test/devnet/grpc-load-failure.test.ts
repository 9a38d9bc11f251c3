import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { expect } from 'chai';

const FAILING_LOADER = `export function load(url, context, next) {
  if (url.includes('grpc-server')) throw new Error('the file is gone');
  return next(url, context);
}`;

const PROGRAM = `
  import { once } from 'node:events';
  import { register } from 'node:module';
  import { connect } from 'node:net';
  import { startDevnet } from ${JSON.stringify(new URL('../../dist/index.js', import.meta.url).href)};
  register(${JSON.stringify(`data:text/javascript,${encodeURIComponent(FAILING_LOADER)}`)});
  const devnet = await startDevnet({ consensusPort: 0, mirrorPort: 0 });
  const [host, port] = Object.keys(devnet.network)[0].split(':');
  await once(connect(Number(port), host), 'close');
  console.log((await fetch(devnet.mirrorUrl + '/api/v1/blocks')).status);
  await devnet.close();
`;

describe('devnet: a failure to load gRPC', () => {
  it('closes the connection and warns, and leaves the rest of the devnet running', async () => {
    const { stdout, stderr } = await promisify(execFile)(process.execPath, ['--input-type=module', '--eval', PROGRAM]);
    expect(stdout.trim()).to.equal('200');
    expect(stderr).to.include(
      'The devnet could not load gRPC, and will close all gRPC connections: Error: the file is gone',
    );
  });
});
