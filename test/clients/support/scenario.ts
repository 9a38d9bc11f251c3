import { getCreate2Address, getCreateAddress, id, Interface, keccak256, parseEther, toBeHex, toQuantity } from 'ethers';
import { compile } from '../../support/solidity.js';
import { until } from '../../support/until.js';
import { GAS_PRICE, sign } from '../../support/wallet.js';

const { Parent, Child, Stillborn } = compile(new URL('../Scenario.sol', import.meta.url));
const abi = new Interface(Parent.abi);
const SALT = id('salt');
const NEW_ADDRESS = id('new address').slice(0, 42);
const value = parseEther('1.5');

function transactionsOf({ sender, friend }) {
  const parent = getCreateAddress({ from: sender.address, nonce: 0 }).toLowerCase();
  const child = getCreate2Address(parent, SALT, keccak256(Child.bytecode + toBeHex(1, 32).slice(2))).toLowerCase();
  const call = (name, ...args) => ({ to: parent, data: abi.encodeFunctionData(name, args), gasLimit: 500_000 });
  const transfer = { to: friend.address, value };
  const transactions = {
    deployment: { data: Parent.bytecode, gasLimit: 1_500_000 },
    'legacy transfer': { ...transfer, type: 0 },
    'unprotected transfer': { ...transfer, type: 0, chainId: 0 },
    'type 1 transfer': { ...transfer, type: 1 },
    'type 2 transfer': { ...transfer, price: 2n * GAS_PRICE },
    create: call('spawn', toBeHex(0, 32)),
    create2: call('spawn', SALT),
    'nested calls': call('nest'),
    'forwarded value': { ...call('forward', friend.address), value },
    'revert with a reason': call('refuse', 0),
    'custom error': call('refuse', 1),
    panic: call('refuse', 2),
    'bare revert': call('refuse', 3),
    'out of gas': { ...call('burn'), gasLimit: 45_000 },
    'failed deployment': { data: Stillborn.bytecode, gasLimit: 100_000 },
    tip: { ...transfer, price: 2n * GAS_PRICE, maxPriorityFeePerGas: GAS_PRICE },
    'access list': { ...transfer, type: 1, gasLimit: 30_000, accessList: [{ address: parent, storageKeys: [SALT] }] },
    'new account': { to: NEW_ADDRESS, value, gasLimit: 700_000 },
  };
  return { parent, child, call, transactions };
}

/**
 * No two chains share block hashes, numbers or times. Each is replaced by the name of the step whose block has it, so
 * a field that names the wrong block still shows.
 */
function byStep(answers, blocks, parents) {
  const stepWith = (field, value) => Object.keys(blocks).find((step) => BigInt(blocks[step][field]) === BigInt(value));
  function rename(value, key, holder) {
    if (Array.isArray(value)) return value.map((item) => rename(item));
    if (value && typeof value === 'object') {
      return Object.fromEntries(Object.entries(value).map(([name, member]) => [name, rename(member, name, value)]));
    }
    if (typeof value === 'string' && /^0x\w{64}$/.test(value) && key !== 'parentHash') {
      return stepWith('hash', value) ? `hash of ${stepWith('hash', value)}` : value;
    }
    if (!/^(parentHash|number|blockNumber|timestamp|blockTimestamp)$/.test(key)) return value;
    const step = stepWith('number', holder.blockNumber ?? holder.number);
    if (key === 'parentHash') return value === parents[step]?.hash ? `parent of ${step}` : value;
    if (/number/i.test(key)) return step ? `number of ${step}, as a ${typeof value}` : value;
    return value === blocks[step]?.timestamp ? `time of ${step}` : value;
  }
  return rename(answers);
}

/** Runs one scenario on a node, and gives its answers as `{ 'step: question': result or { error } }`. */
export async function runScenario(node, accounts, beforeSend = () => {}) {
  const { parent, child, call, transactions } = transactionsOf(accounts);
  const from = accounts.sender.address;
  const [answers, blocks, parents] = [{}, {}, {}];
  const asker =
    (step) =>
    async (question, method, ...params) => {
      const { result, error } = await node.send(method, ...params);
      return (answers[`${step}: ${question}`] = error ? { error } : result);
    };

  const filters = {
    'all logs': await node.call('eth_newFilter', {}),
    'logs of one address': await node.call('eth_newFilter', { address: child }),
    'pending transactions': await node.call('eth_newPendingTransactionFilter'),
  };
  const blockFilter = await node.call('eth_newBlockFilter');

  for (const [nonce, [step, fields]] of Object.entries(transactions).entries()) {
    const ask = asker(step);
    const { raw, hash } = sign(accounts.sender, { ...fields, nonce });
    const request = { from, to: fields.to, data: fields.data, value: toQuantity(fields.value ?? 0) };
    await ask('call', 'eth_call', { ...request, gas: toQuantity(fields.gasLimit ?? 21_000) }, 'latest');
    await beforeSend();
    await ask('send', 'eth_sendRawTransaction', raw);
    const { blockNumber, blockHash } = await until(() => node.call('eth_getTransactionReceipt', hash));
    blocks[step] = await ask('block', 'eth_getBlockByNumber', blockNumber, false);
    parents[step] = await node.call('eth_getBlockByNumber', toQuantity(BigInt(blockNumber) - 1n), false);
    await ask('full block', 'eth_getBlockByHash', blockHash, true);
    await ask('transaction', 'eth_getTransactionByHash', hash);
    await ask('transaction by position', 'eth_getTransactionByBlockNumberAndIndex', blockNumber, '0x0');
    await ask('transaction by nonce', 'eth_getTransactionBySenderAndNonce', from, toQuantity(nonce));
    await ask('transaction count', 'eth_getBlockTransactionCountByHash', blockHash);
    await ask('raw transaction', 'debug_getRawTransaction', hash);
    await ask('receipt', 'eth_getTransactionReceipt', hash);
    await ask('block receipts', 'eth_getBlockReceipts', blockNumber);
    await ask('block logs', 'eth_getLogs', { blockHash });
    await ask('call trace', 'debug_traceTransaction', hash, { tracer: 'callTracer' });
    await ask('flat trace', 'trace_transaction', hash);
    await ask('replay', 'trace_replayBlockTransactions', blockNumber, ['trace', 'stateDiff']);
    if (step === 'nested calls') {
      await ask('opcode trace', 'debug_traceTransaction', hash, {});
      await ask('block trace', 'debug_traceBlockByNumber', blockNumber, { tracer: 'callTracer' });
      await ask('prestate', 'debug_traceTransaction', hash, { tracer: 'prestateTracer' });
      await ask('state diff', 'debug_traceTransaction', hash, {
        tracer: 'prestateTracer',
        tracerConfig: { diffMode: true },
      });
    }
  }

  // Asked at the end, so that these are all reads of the past.
  let fees = 0n;
  for (const [step, { number }] of Object.entries(blocks)) {
    const ask = asker(step);
    const { gasUsed, effectiveGasPrice } = answers[`${step}: receipt`];
    const feesBefore = fees;
    fees += BigInt(gasUsed) * BigInt(effectiveGasPrice);
    // Fees differ in some steps, but on both nodes the receipts must account for them to the wei.
    answers[`${step}: sender balance before fees`] = fees + BigInt(await node.call('eth_getBalance', from, number));
    const senderChange = answers[`${step}: replay`][0].stateDiff[from].balance['*'];
    senderChange.from = BigInt(senderChange.from) + feesBefore;
    senderChange.to = BigInt(senderChange.to) + fees;
    await ask('friend balance', 'eth_getBalance', accounts.friend.address, number);
    await ask('sender nonce', 'eth_getTransactionCount', from, number);
    await ask('parent nonce', 'eth_getTransactionCount', parent, number);
    await ask('child code', 'eth_getCode', child, number);
    await ask('child storage', 'eth_getStorageAt', child, '0x0', number);
    await ask('past call', 'eth_call', { to: parent, data: call('child').data }, number);
  }

  const ask = asker('end');
  const [counted, spawned] = [id('Counted(address,uint256)'), id('Spawned(address,bytes32)')];
  for (const [name, filter] of Object.entries(filters)) await ask(`filter of ${name}`, 'eth_getFilterChanges', filter);
  await ask('filter once drained', 'eth_getFilterChanges', filters['all logs']);
  await ask('uninstall', 'eth_uninstallFilter', filters['all logs']);
  await ask('uninstall again', 'eth_uninstallFilter', filters['all logs']);
  await ask('logs by topic', 'eth_getLogs', { fromBlock: '0x0', topics: [counted] });
  await ask('logs by either topic', 'eth_getLogs', { fromBlock: 'earliest', topics: [[counted, spawned]] });
  await ask('logs by third topic', 'eth_getLogs', { fromBlock: '0x0', topics: [null, null, SALT] });
  await ask('logs by addresses', 'eth_getLogs', { fromBlock: '0x0', address: [parent, child] });
  const [fromBlock, toBlock] = [blocks.create.number, blocks['revert with a reason'].number];
  const traceFilters = {
    'no address': {},
    sender: { fromAddress: [parent] },
    recipient: { toAddress: [child] },
    'either address': { fromAddress: [from], toAddress: [child], mode: 'union' },
    'both addresses': { fromAddress: [parent], toAddress: [child], mode: 'intersection' },
    page: { after: 3, count: 4 },
  };
  for (const [name, filter] of Object.entries(traceFilters)) {
    await ask(`traces by ${name}`, 'trace_filter', { fromBlock, toBlock, ...filter });
  }
  await ask('new account balance', 'eth_getBalance', NEW_ADDRESS, 'latest');
  await ask('unknown transaction', 'eth_getTransactionByHash', SALT);
  await ask('unused nonce', 'eth_getTransactionBySenderAndNonce', from, '0xff');
  await ask('unknown receipt', 'eth_getTransactionReceipt', SALT);
  await ask('unknown block', 'eth_getBlockByHash', SALT, false);
  await ask('estimate of a transfer', 'eth_estimateGas', {
    from,
    to: accounts.friend.address,
    value: toQuantity(value),
  });
  await ask('estimate of a call', 'eth_estimateGas', { from, to: parent, data: call('nest').data });
  await ask('estimate of a revert', 'eth_estimateGas', { from, to: parent, data: call('refuse', 0).data });
  await ask('chain id', 'eth_chainId');
  await ask('network', 'net_version');

  // The devnet also closes empty blocks, of which anvil has none.
  const ours = new Set(Object.values(blocks).map(({ hash }) => hash));
  answers['end: filter of blocks'] = (await node.call('eth_getFilterChanges', blockFilter)).filter((hash) =>
    ours.has(hash),
  );
  return byStep(answers, blocks, parents);
}
