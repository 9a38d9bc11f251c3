import { expect } from 'chai';
import { getBytes, keccak256 } from 'ethers';
import { hex } from './network.js';

export function bloomOf(logs) {
  let bits = 0n;
  for (const item of logs.flatMap(({ address, topics }) => [address, ...topics])) {
    const digest = getBytes(keccak256(item));
    for (const at of [0, 2, 4]) bits |= 1n << BigInt(((digest[at] << 8) | digest[at + 1]) & 2047);
  }
  return `0x${bits.toString(16).padStart(512, '0')}`;
}

/** Checks that a block and its receipts agree in everything that derives from the other, and gives both. */
export async function expectConsistent(relay, number) {
  const [block, receipts] = await Promise.all([
    relay.call('eth_getBlockByNumber', number, true),
    relay.call('eth_getBlockReceipts', number),
  ]);
  expect(receipts.map((receipt) => receipt.transactionHash)).to.deep.equal(block.transactions.map(({ hash }) => hash));

  let [gas, logIndex] = [0n, 0];
  for (const [index, receipt] of receipts.entries()) {
    const transaction = block.transactions[index];
    const place = { blockHash: block.hash, blockNumber: block.number, transactionIndex: hex(index) };
    gas += BigInt(receipt.gasUsed);
    expect(transaction).to.include({ ...place, blockTimestamp: block.timestamp, from: receipt.from, to: receipt.to });
    expect(receipt).to.include({ ...place, cumulativeGasUsed: hex(gas), logsBloom: bloomOf(receipt.logs) });
    for (const log of receipt.logs) {
      expect(log).to.include({ ...place, transactionHash: transaction.hash, logIndex: hex(logIndex++) });
    }
  }
  const logs = receipts.flatMap((receipt) => receipt.logs);
  expect(block).to.include({ gasUsed: hex(gas), logsBloom: bloomOf(logs) });
  return { block, receipts, logs };
}
