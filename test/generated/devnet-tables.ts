import { QUERY_METHODS } from '../../src/devnet/consensus/queries/queries.js';
import { TRANSACTION_TYPES } from '../../src/devnet/consensus/services/transaction-types.js';
import { FACADES, SYSTEM_CONTRACTS } from '../../src/engine/system-contracts/contracts.js';
import { code } from './markdown.js';

const FACADE_NAMES = { fungible: 'A fungible token', nft: 'An NFT', account: 'An account', schedule: 'A schedule' };

/** A name that has several selectors stands once, with their count. */
function namesOf(methods) {
  const names = methods.map(({ signature }) => signature.split('(')[0]);
  const count = (name) => names.filter((one) => one === name).length;
  return [...new Set(names)].map((name) => code(name) + (count(name) > 1 ? ` (${count(name)})` : '')).join(', ');
}

export function selectorTable() {
  const contracts = [...SYSTEM_CONTRACTS].map(([num, { methods }]) => [code(`0x${num.toString(16)}`), methods]);
  const facades = Object.entries(FACADES).map(([name, methods]) => [FACADE_NAMES[name], methods]);
  const rows = [...contracts, ...facades]
    .filter(([, { methods }]) => methods.length > 0)
    .map(([address, { methods }]) => `| ${address} | ${namesOf(methods)} |`);
  return ['| Address | Functions |', '| - | - |', ...rows].join('\n');
}

export function grpcTable() {
  const services = new Map();
  for (const { path } of [...TRANSACTION_TYPES, ...QUERY_METHODS, { path: 'NetworkService/getNodes' }]) {
    const [service, method] = path.split('/');
    services.set(service, [...(services.get(service) ?? []), code(method)]);
  }
  const rows = [...services].map(([service, methods]) => `| ${code(service)} | ${methods.join(', ')} |`);
  return ['| gRPC service | Methods |', '| - | - |', ...rows].join('\n');
}
