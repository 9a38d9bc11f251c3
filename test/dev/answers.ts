import { hex, token, WHALE } from './node.js';

/** What a relay says of every block, and of these hashes, accounts and this token. */
export async function answersOf(client, { hashes, accounts, contract }) {
  const head = Number(await client.call('eth_blockNumber'));
  const numbers = Array.from({ length: head + 2 }, (_, number) => hex(number));
  const balanceOf = (address) => ({ to: contract, data: token.encodeFunctionData('balanceOf', [address]) });
  const questions = [
    ['eth_getLogs', { fromBlock: '0x0' }],
    ['eth_getCode', contract, 'latest'],
    ['eth_getStorageAt', contract, '0x0', 'latest'],
    ...numbers.map((number) => ['eth_getBlockByNumber', number, true]),
    ...hashes.flatMap((hash) => ['eth_getTransactionReceipt', 'eth_getTransactionByHash'].map((name) => [name, hash])),
    ...[...accounts, WHALE].flatMap((address) => [
      ['eth_getBalance', address, 'latest'],
      ['eth_getBalance', address, hex(head >> 1)],
      ['eth_getTransactionCount', address, 'pending'],
      ['eth_call', balanceOf(address), hex(head)],
    ]),
  ];
  const ask = async (question) => ({ question, ...(await client.send(...question)) });
  return Promise.all(questions.map(ask));
}
