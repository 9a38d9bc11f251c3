// This folder implements Hedera's system contracts, through which EVM code uses native features such as tokens. This
// file lists the contracts and their methods, most of which are defined in `token-*.ts` and `account-service.ts`.
// `runSystemCall` decodes a call and runs the method with a `SystemCall`. Methods that change state use the rules in
// `operations/`.
//
// A facade is the proxy code that lets a token's or an account's own address be called like a contract.

import type { HaltReason } from '../evm/halt.js';
import { hex } from '../formats/encoding.js';
import { gasFor, HBAR_EQUIVALENT, priceOf } from '../prices.js';
import { randomSeed } from '../random.js';
import type { Status } from '../status.js';
import { ACCOUNT_FACADE, ACCOUNT_SERVICE } from './account-service.js';
import { MethodTable } from './method-table.js';
import { SCHEDULE_FACADE, SCHEDULE_SERVICE } from './schedule-service.js';
import { Halted, type Method, type SystemCall } from './system-call.js';
import { FACADE_AIRDROPS, TOKEN_AIRDROPS } from './token-airdrops.js';
import { ERC20_APPROVAL, ERC721_APPROVAL, FACADE_APPROVAL_FOR_ALL, TOKEN_APPROVALS } from './token-approvals.js';
import { TOKEN_DEFINITIONS } from './token-definitions.js';
import { FACADE_ASSOCIATIONS, TOKEN_MANAGEMENT } from './token-management.js';
import { ERC_QUERIES, FACADE_QUERIES, TOKEN_QUERIES } from './token-queries.js';
import { ERC20_TRANSFERS, ERC721_TRANSFER, TOKEN_TRANSFERS } from './token-transfers.js';

export const TOKEN_SERVICE = 0x167;
export const ACCOUNT_SERVICE_NUM = 0x16a;
export const SCHEDULE_SERVICE_NUM = 0x16b;
const RATE_GAS = 100n;

export interface SystemContract {
  methods: MethodTable;
  /** Handles a call with an unknown selector. Without a fallback, such a call succeeds, with no output and no gas. */
  fallback?: Method;
  /**
   * Lets a token's, an account's or a schedule's address be called like a contract. Such an address runs proxy code (a
   * facade), which forwards each call to this system contract's function `selector`.
   *
   * `facadeOf` returns the methods that can be called on the address. `needTarget` holds the methods that need such an
   * address, and so halt if they are called on the system contract itself.
   */
  redirect?: { selector: string; facadeOf(call: SystemCall): MethodTable; needTarget?: MethodTable };
}

const TOKEN_SERVICE_METHODS = [
  ...TOKEN_DEFINITIONS,
  ...TOKEN_MANAGEMENT,
  ...TOKEN_TRANSFERS,
  ...TOKEN_APPROVALS,
  ...TOKEN_QUERIES,
  ...TOKEN_AIRDROPS,
];

/**
 * Matches the token service's methods that work only at 0x167. Its other methods, such as `mintToken`, also work at any
 * token's address, because the token's proxy code forwards every call to the service.
 */
const ONLY_AT_SERVICE =
  /^(transfer|cryptoTransfer|associate|dissociate|setApprovalForAll|getApproved|claim|cancel|reject)/;

const ANY_TOKEN = [...FACADE_QUERIES, ...FACADE_ASSOCIATIONS, FACADE_APPROVAL_FOR_ALL, ...FACADE_AIRDROPS];
const FORWARDED = TOKEN_SERVICE_METHODS.filter(({ signature }) => !ONLY_AT_SERVICE.test(signature));
const FUNGIBLE_FACADE = [...ERC20_TRANSFERS, ERC20_APPROVAL, ...ANY_TOKEN];
const NFT_FACADE = [ERC721_TRANSFER, ERC721_APPROVAL, ...ANY_TOKEN];
const AT_FUNGIBLE_TOKEN = new MethodTable([...FUNGIBLE_FACADE, ...FORWARDED]);
const AT_NFT = new MethodTable([...NFT_FACADE, ...FORWARDED]);

/** The methods that are meant to be called on the address of a token or an account. */
export const FACADES = {
  fungible: new MethodTable(FUNGIBLE_FACADE),
  nft: new MethodTable(NFT_FACADE),
  account: new MethodTable(ACCOUNT_FACADE),
  schedule: SCHEDULE_FACADE,
};

function conversion(name: string, convert: (amount: bigint, rate: { cents: bigint; hbars: bigint }) => bigint): Method {
  return {
    signature: `${name}(uint256)`,
    returns: 'uint256',
    view: true,
    run(call, [amount]: [bigint]) {
      Object.assign(call, { gas: RATE_GAS, child: undefined });
      const result = convert(amount, {
        cents: BigInt(call.frame.prices.centEquivalent),
        hbars: BigInt(HBAR_EQUIVALENT),
      });
      if (result >= 2n ** 255n) throw new Halted();
      return [result];
    },
  };
}

/** Defines a fallback method that calls `before` and then halts. */
function halting(reason?: HaltReason, before?: (call: SystemCall) => void): Method {
  return {
    signature: 'fallback()',
    returns: '',
    view: true,
    run(call) {
      before?.(call);
      throw new Halted(reason);
    },
  };
}

/**
 * Adds the child record for a request for a random seed, and charges its gas. Under STATICCALL there is no record, and
 * the call costs only the gas of a view.
 */
function recordSeed(call: SystemCall, status: Status): void {
  call.child = call.frame.isStatic ? undefined : { kind: 'UTILPRNG', status };
  if (call.child) call.gas = gasFor(priceOf('UTILPRNG'));
}

const NO_RANDOM_SEED = halting('INVALID_OPERATION', (call) =>
  recordSeed(call, call.frame.input.length < 4 ? 'INVALID_TRANSACTION_BODY' : 'REVERTED_SUCCESS'),
);

const RANDOM_SEED: Method = {
  signature: 'getPseudorandomSeed()',
  returns: 'bytes32',
  view: true,
  run(call) {
    recordSeed(call, 'SUCCESS');
    return [hex(randomSeed(call.draft.at).subarray(0, 32))];
  },
};

/**
 * The system contracts, by entity number. 0x16c (the token service with metadata) is disabled, as it is by default on
 * Hedera.
 */
export const SYSTEM_CONTRACTS = new Map<number, SystemContract>([
  [
    TOKEN_SERVICE,
    {
      methods: new MethodTable(TOKEN_SERVICE_METHODS),
      redirect: {
        selector: '0x618dc65e',
        facadeOf: (call) => (call.token()?.isNft ? AT_NFT : AT_FUNGIBLE_TOKEN),
        needTarget: new MethodTable([...ERC_QUERIES, ERC20_APPROVAL]),
      },
    },
  ],
  [
    0x168,
    {
      methods: new MethodTable([
        conversion('tinycentsToTinybars', (amount, { cents, hbars }) => (amount * hbars) / cents),
        conversion('tinybarsToTinycents', (amount, { cents, hbars }) => (amount * cents) / hbars),
      ]),
      fallback: halting(),
    },
  ],
  [0x169, { methods: new MethodTable([RANDOM_SEED]), fallback: NO_RANDOM_SEED }],
  [
    ACCOUNT_SERVICE_NUM,
    {
      methods: new MethodTable(ACCOUNT_SERVICE),
      redirect: { selector: '0xe4cbd3a7', facadeOf: () => FACADES.account, needTarget: FACADES.account },
    },
  ],
  [
    SCHEDULE_SERVICE_NUM,
    {
      methods: SCHEDULE_SERVICE,
      redirect: { selector: '0x5c3889ca', facadeOf: () => SCHEDULE_FACADE, needTarget: SCHEDULE_FACADE },
    },
  ],
  [0x16c, { methods: new MethodTable([]), fallback: halting('NOT_SUPPORTED') }],
]);
