// Each file in this folder defines one family of related JSON-RPC methods. This file collects the families that read
// the chain.

import { blockMethods } from './block-methods.js';
import { callMethods } from './call-methods.js';
import { constantMethods } from './constant-methods.js';
import { debugMethods } from './debug-methods.js';
import { feeMethods } from './fee-methods.js';
import { logMethods } from './log-methods.js';
import type { Method } from '../method.js';
import type { ReadParts } from '../read-parts.js';
import { simulationMethods } from './simulation-methods.js';
import { stateMethods } from './state-methods.js';
import { syncingMethods } from './syncing-method.js';
import { traceMethods } from './trace-methods.js';
import { transactionMethods } from './transaction-methods.js';

const FAMILIES = [
  constantMethods,
  syncingMethods,
  blockMethods,
  transactionMethods,
  logMethods,
  stateMethods,
  callMethods,
  feeMethods,
  debugMethods,
  traceMethods,
  simulationMethods,
];

export function readMethods(parts: ReadParts): Method[] {
  return FAMILIES.flatMap((family) => family(parts));
}
