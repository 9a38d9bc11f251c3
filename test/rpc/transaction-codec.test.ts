import { expect } from 'chai';
import { Transaction, Wallet, getBytes, hexlify } from 'ethers';
import fc from 'fast-check';
import {
  MalformedTransaction,
  decodeTransaction,
  encodeTransaction,
  keccak256,
  recoverSender,
} from '../../src/rpc/transaction-codec.js';
import { sign } from '../support/wallet.js';

const seed = 20_260_102;
const account = new Wallet(`0x${'11'.repeat(32)}`);
const hex = (minLength, maxLength = minLength) => fc.uint8Array({ minLength, maxLength }).map(hexlify);
const amount = fc.oneof(fc.constant(0n), fc.bigInt(0n, 2n ** 256n - 1n));
const authorizationList = [account.authorizeSync({ address: account.address, nonce: 3, chainId: 298 })];

const signed = fc
  .record({
    type: fc.constantFrom(0, 1, 2, 4),
    chainId: fc.constantFrom(0, 1, 296, 2 ** 32 - 1),
    nonce: fc.nat(),
    price: amount,
    gasLimit: fc.bigInt(0n, 2n ** 64n - 1n),
    to: fc.option(hex(20)),
    value: amount,
    data: hex(0, 80),
    accessList: fc.array(fc.record({ address: hex(20), storageKeys: fc.array(hex(32), { maxLength: 2 }) }), {
      maxLength: 2,
    }),
  })
  .map(({ accessList, ...fields }) => ({
    ...fields,
    ...(fields.type > 0 && { accessList }),
    ...(fields.type === 4 && { authorizationList }),
  }))
  .map((fields) => ({ fields, ...sign(account, fields) }));

describe('the transaction codec', () => {
  it('reads what ethers signs, and writes it back', () => {
    const property = fc.property(signed, ({ fields, raw, hash }) => {
      const decoded = decodeTransaction(getBytes(raw));
      const { type, to, value, data, gasLimit } = fields;
      expect(decoded).to.include({ type, to, value, data, gasLimit, offer: fields.price, nonce: BigInt(fields.nonce) });
      expect(decoded.chainId).to.equal(type === 0 && fields.chainId === 0 ? null : BigInt(fields.chainId));
      expect(decoded.accessList).to.eql(fields.accessList ?? []);
      expect(recoverSender(decoded)).to.equal(account.address.toLowerCase());
      expect(keccak256(encodeTransaction(decoded))).to.equal(hash);
    });
    fc.assert(property, { seed, numRuns: 100 });
  });

  it('either refuses damaged bytes in its own words, or reads them as ethers does', () => {
    const damaged = fc
      .tuple(signed, fc.nat(), fc.nat(2), fc.uint8Array({ maxLength: 2 }))
      .map(([{ raw }, at, cut, put]) => {
        const bytes = [...getBytes(raw)];
        bytes.splice(at % bytes.length, cut, ...put);
        return Uint8Array.from(bytes);
      });
    const property = fc.property(fc.oneof(damaged, fc.uint8Array()), (bytes) => {
      let decoded;
      try {
        decoded = decodeTransaction(bytes);
      } catch (error) {
        expect(error).to.be.instanceOf(MalformedTransaction);
        return;
      }
      expect(hexlify(encodeTransaction(decoded))).to.equal(hexlify(bytes));
      if (
        decoded.type === 2 &&
        recoverSender(decoded) &&
        decoded.s < 2n ** 255n &&
        decoded.nonce < 2n ** 53n &&
        decoded.maxPriorityFeePerGas <= decoded.offer
      ) {
        expect(Transaction.from(hexlify(bytes))).to.include({ value: decoded.value, data: decoded.data });
      }
    });
    fc.assert(property, { seed, numRuns: 400 });
  });

  it('refuses lists nested to any depth', () => {
    const depth = 20_000;
    const bytes = Buffer.alloc(depth * 4 + 256);
    for (let level = 0; level < depth; level++) {
      bytes[level * 4] = 0xfa;
      bytes.writeUIntBE(bytes.length - level * 4 - 4, level * 4 + 1, 3);
    }
    expect(() => decodeTransaction(bytes)).to.throw(MalformedTransaction);
  });
});
