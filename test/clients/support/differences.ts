/**
 * Where the relay's answers may differ from anvil's. `at` is matched against `step: question.path.to.field`, and
 * `holds` says what the two values are there. docs/api.md explains each entry under its name.
 */
const absent = (value) => value === undefined;
const more = (relay, anvil) => BigInt(relay) - BigInt(anvil);

const EMPTY_ROOT = '0x56e81f171bcc55a6ff8345e692c0f86e5b48e01b996cadc001622fb5e363b421';
const GAS_USED = /(gasUsed|cumulativeGasUsed|receiptsRoot)$/.source;
const unlessRoot = (holds) => (relay, anvil) => relay.length === 66 || holds(relay, anvil);

export const hederaDifferences = {
  'State root': { at: /block\.stateRoot$/, holds: (relay) => relay === EMPTY_ROOT },
  'Mix hash': { at: /block\.mixHash$/, holds: (relay) => BigInt(relay) === 0n },
  'Block gas limit': { at: /block\.gasLimit$/, holds: (relay) => BigInt(relay) === 150_000_000n },
  'Block size': { at: /block\.size$/, holds: (relay) => BigInt(relay) > 0n },
  'Value inside the EVM': {
    at: /^(forwarded value: (call|.*\.output)|end: traces by .*\.output)$/,
    holds: (relay, anvil) => BigInt(relay) * 10n ** 10n === BigInt(anvil),
  },
  Tips: {
    at: /^tip: .*\.(gasPrice|effectiveGasPrice)$/,
    holds: (relay, anvil) => 2n * BigInt(relay) === BigInt(anvil),
  },
  'Access lists': {
    at: new RegExp(`^access list: .*\\.(${GAS_USED}|action\\.gas$)`),
    holds: unlessRoot((relay, anvil) => [-4300n, 4300n].includes(more(relay, anvil))),
  },
  'New accounts': {
    at: new RegExp(`^new account: .*\\.${GAS_USED}`),
    holds: unlessRoot((relay, anvil) => more(relay, anvil) === 586_854n),
  },
  'Gas estimates': {
    at: /^end: estimate of a call$/,
    holds: (relay, anvil) => more(relay, anvil) > 0n && 10n * more(relay, anvil) <= BigInt(anvil),
  },
  'Revert reasons': { at: /receipts?(\.\d+)?\.revertReason$/, holds: (_, anvil) => absent(anvil) },
  'No miner': { at: /(prestate|stateDiff)\.0x0{40}$/, holds: absent },
  'Opcode traces': { at: /opcode trace\.structLogs\.\d+\.(gasCost|storage\.0x\w+)$/, holds: () => true },
};

/** Not Hedera's: here anvil departs from geth, and the relay does not. */
export const anvilDifferences = {
  'Error messages': {
    at: /^(custom error|panic|out of gas): (call\.error\.(message|code)|call trace\.error)$/,
    holds: (relay) => ['execution reverted', 'execution reverted: assert(false)', 'out of gas', -32000].includes(relay),
  },
  'Extra fields': { at: /(receipts?(\.\d+)?\.(blobGasPrice|blockTimestamp)|structLogs\.\d+\.refund)$/, holds: absent },
  'Gas of the top call': {
    at: /(call trace|block trace\.\d+\.result)\.gas$/,
    holds: (relay, anvil) => more(relay, anvil) >= 21_000n,
  },
  'Paying a new account': {
    at: /^new account: replay\.0\.stateDiff\.\w+\.(balance\.[+*]|code|nonce)$/,
    holds: (relay, anvil) => absent(relay) || absent(anvil) || (anvil === '=' && '+' in relay),
  },
  'Failed deployments': {
    at: /^failed deployment: (flat trace|replay\.0\.trace)\.0\.result$/,
    holds: (relay) => relay === null,
  },
};
