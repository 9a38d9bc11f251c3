import { readdirSync, statSync } from 'node:fs';
import { proto } from '@hiero-ledger/proto';
import { expect } from 'chai';
import sinon from 'sinon';
import * as whole from '../../src/hedera/sdk-session.js';
import { signerOf } from '../../src/hedera/signer.js';

const CHUNKS = new URL('../../dist/chunks/', import.meta.url);
const [bytes, fileId, transactionId] = [Buffer.from('call data'), '0.0.77', '0.0.2-1700000000-000000007'];
const BODIES = [
  { operation: 'EthereumTransaction', bytes, maxAllowanceTinybars: 2n ** 60n + 1n },
  { operation: 'EthereumTransaction', bytes, maxAllowanceTinybars: 0n, callDataFileId: fileId },
  { operation: 'FileCreateTransaction', contents: bytes },
  { operation: 'FileAppendTransaction', fileId, contents: bytes },
  { operation: 'FileDeleteTransaction', fileId },
];

/** All that a session sends, and what it makes of a receipt. */
async function work({ SdkSession }, curve) {
  const session = new SdkSession(new Map([['0.0.2', signerOf({ curve, secret: Buffer.alloc(32, 1) })]]));
  const sent = [];
  const answer = (message) => async (method, request) => (sent.push([method, Buffer.from(request)]), message);
  for (const body of BODIES) {
    await session.submit({ transactionId, node: '0.0.3', maxFeeTinybars: 5n, body }, answer(Buffer.alloc(0)));
  }
  const receipt = { status: proto.ResponseCodeEnum.SUCCESS, fileID: { fileNum: 77 } };
  const response = proto.Response.encode({ transactionGetReceipt: { header: {}, receipt } }).finish();
  return { receipt: await session.receipt(transactionId, answer(response)), sent };
}

describe('the part of the SDK that the build keeps', () => {
  let bundled;
  before(async () => {
    // Chunks of earlier builds may lie beside it.
    const [newest] = readdirSync(CHUNKS)
      .filter((name) => /^sdk-session-\w+\.js$/.test(name))
      .map((name) => new URL(name, CHUNKS))
      .sort((a, b) => statSync(b).mtimeMs - statSync(a).mtimeMs);
    bundled = await import(newest);
  });
  afterEach(() => sinon.restore());

  for (const curve of ['ed25519', 'secp256k1']) {
    it(`writes the same bytes as the whole SDK, under a key of ${curve}`, async () => {
      // A new file's expiry is dated by the clock.
      sinon.useFakeTimers({ now: 1_700_000_000_000, toFake: ['Date'] });
      const expected = await work(whole, curve);
      expect(expected.receipt).to.eql({ status: 'SUCCESS', fileId });
      expect(await work(bundled, curve)).to.eql(expected);
    });
  }

  it('has the address books', () => {
    for (const network of ['mainnet', 'testnet', 'previewnet']) {
      expect(bundled.builtInAddressBook(network)).to.eql(whole.builtInAddressBook(network)).and.to.have.length.above(3);
    }
  });
});
