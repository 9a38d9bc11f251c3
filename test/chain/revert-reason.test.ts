import { expect } from 'chai';
import { Interface } from 'ethers';
import { revertReason } from '../../src/chain/revert-reason.js';

describe('revertReason', () => {
  const encode = (name, value) => new Interface([]).encodeErrorResult(name, [value]);

  it("reads Solidity's errors and panics", () => {
    expect(revertReason(encode('Error', 'zu früh'))).to.equal('zu früh');
    expect(revertReason(encode('Panic', 0x12))).to.equal('division or modulo by zero');
    expect(revertReason(encode('Panic', 0x99))).to.equal('unknown panic code: 0x99');
  });

  it('finds none in data that only starts like an error', () => {
    const whole = encode('Error', 'x'.repeat(32));
    const huge = 'f'.repeat(64);
    for (const data of [
      '0x',
      whole.slice(0, 10),
      whole.slice(0, -2),
      `${whole.slice(0, 10)}${huge}`,
      `${whole.slice(0, 74)}${huge}`,
    ]) {
      expect(revertReason(data)).to.equal(undefined);
    }
  });
});
