import { expect } from 'chai';
import { Interface, ZeroAddress, id } from 'ethers';
import { mayReadSender } from '../../src/chain/state/may-read-sender.js';
import { compile } from '../support/solidity.js';

describe('mayReadSender', () => {
  const { Senders } = compile(new URL('Senders.sol', import.meta.url));
  const abi = new Interface(Senders.abi);
  // The runtime code follows the RETURN and INVALID that end the constructor.
  const code = `0x${Senders.bytecode.slice(Senders.bytecode.indexOf('f3fe') + 4)}`;
  const someone = `0x${'11'.repeat(20)}`;

  const calls = [
    ['a getter', 'owner', [], false],
    ['a mapping of an argument', 'points', [someone], false],
    ['a string', 'title', [], false],
    ['a loop over storage', 'sum', [], false],
    ['an argument that rules out the sender', 'pointsOf', [someone], false],
    ['an argument that selects the sender', 'pointsOf', [ZeroAddress], true],
    ['a mapping of the sender', 'myPoints', [], true],
    ['the sender behind a condition on storage', 'isOwner', [], true],
    ['tx.origin', 'origin', [], true],
    ['a call to another contract', 'forward', [someone], true],
  ];
  for (const [what, name, args, expected] of calls) {
    it(`is ${expected} for ${what}`, () => {
      expect(mayReadSender(code, abi.encodeFunctionData(name, args))).to.equal(expected);
    });
  }

  it("is false for a native token's standard getters, and true for its other functions", () => {
    const token = `0xef0100${'0'.repeat(37)}167`;
    expect(mayReadSender(token, id('decimals()').slice(0, 10))).to.equal(false);
    expect(mayReadSender(token, id('isAssociated()').slice(0, 10))).to.equal(true);
  });

  it("trusts a token getter's selector only if no path is seen to read the sender", () => {
    const balanceOf = id('balanceOf(address)').slice(0, 10);
    const delegateCall = '5f5f5f5f5f545af4';
    expect(mayReadSender(`0x${delegateCall}00`, balanceOf), 'a proxy').to.equal(false);
    expect(mayReadSender('0x335f5260205ff3', balanceOf), 'CALLER').to.equal(true);
    expect(mayReadSender(`0x${delegateCall}3200`, balanceOf), 'ORIGIN after a call').to.equal(true);
    expect(mayReadSender('0x5f546008575f54565b33', balanceOf), 'CALLER beside an unknown jump').to.equal(true);
  });

  const unclear = {
    'an endless loop': '0x5b5f56',
    'a loop that grows the stack': '0x5b5f5f545f57',
    'a jump to a stored position': '0x5f5456',
  };
  for (const [what, program] of Object.entries(unclear)) {
    it(`gives up on ${what}`, () => expect(mayReadSender(program, '0x')).to.equal(true));
  }
});
