import { expect } from 'chai';
import { Aliases } from '../../src/chain/aliases.js';

describe('Aliases', () => {
  const longZero = `0x${'1234'.padStart(40, '0')}`;
  const alias = `0x${'ab'.repeat(20)}`;

  it('remembers an alias, but not that a number named nothing', async () => {
    const answers = [null, { evm_address: alias }];
    const aliases = new Aliases({ account: async () => answers.shift(), token: async () => null });
    for (const expected of [longZero, alias, alias]) expect(await aliases.resolve(longZero)).to.equal(expected);
  });

  it('asks once about a token, and never about an alias or a system contract', async () => {
    const asked = [];
    const aliases = new Aliases({ account: async (id) => void asked.push(id), token: async () => ({}) });
    for (const address of [longZero, longZero, alias, `0x${'167'.padStart(40, '0')}`]) {
      expect(await aliases.resolve(address)).to.equal(address);
    }
    expect(asked).to.deep.equal([longZero]);
  });
});
