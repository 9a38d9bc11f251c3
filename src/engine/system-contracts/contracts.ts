// This folder implements Hedera's system contracts, through which EVM code uses native features such as tokens. This
// file lists the contracts and their methods, most of which are defined in `token-*.ts` and `account-service.ts`.
// `runSystemCall` decodes a call and runs the method with a `SystemCall`. Methods that change state use the rules in
// `operations/`.
//
// A facade is the proxy code that lets a token's or an account's own address be called like a contract.

import { hex } from '../formats/encoding.js';
import { hederaHash } from '../formats/hedera-hash.js';
import { gasFor, HBAR_EQUIVALENT, TOKEN_OPERATION } from '../prices.js';
import { ACCOUNT_FACADE, ACCOUNT_SERVICE } from './account-service.js';
import { MethodTable } from './method-table.js';
import { Halted, type Method, type SystemCall } from './system-call.js';
import { ERC20_APPROVAL, ERC721_APPROVAL, FACADE_APPROVAL_FOR_ALL, TOKEN_APPROVALS } from './token-approvals.js';
import { TOKEN_DEFINITIONS } from './token-definitions.js';
import { FACADE_ASSOCIATIONS, TOKEN_MANAGEMENT } from './token-management.js';
import { FACADE_QUERIES, TOKEN_QUERIES } from './token-queries.js';
import { ERC20_TRANSFERS, ERC721_TRANSFER, TOKEN_TRANSFERS } from './token-transfers.js';

export const TOKEN_SERVICE = 0x167;
export const ACCOUNT_SERVICE_NUM = 0x16a;
const RATE_GAS = 100n;

export interface SystemContract {
  methods: MethodTable;
  /** If true, a call with an unknown selector halts. Otherwise such a call succeeds, with no output and no gas used. */
  strict?: boolean;
  /**
   * Lets a token's or an account's address be called like a contract. Such an address runs proxy code, which forwards
   * each call to the function of this system contract that has `selector`. `facadeOf` returns the methods that can be
   * called on the address.
   */
  redirect?: { selector: string; facadeOf(call: SystemCall): MethodTable };
}

const unimplemented = (...signatures: string[]): Method[] =>
  signatures.map((signature) => ({ signature, returns: '' }));
const PENDING_AIRDROPS = '(address,address,address,int64)[]';

const ANY_TOKEN = [
  ...FACADE_QUERIES,
  ...FACADE_ASSOCIATIONS,
  FACADE_APPROVAL_FOR_ALL,
  ...unimplemented('claimAirdropFT(address)', 'claimAirdropNFT(address,int64)', 'cancelAirdropFT(address)'),
  ...unimplemented('cancelAirdropNFT(address,int64)', 'rejectTokenFT()', 'rejectTokenNFTs(int64[])'),
];

export const FACADES = {
  fungible: new MethodTable([...ERC20_TRANSFERS, ERC20_APPROVAL, ...ANY_TOKEN]),
  nft: new MethodTable([ERC721_TRANSFER, ERC721_APPROVAL, ...ANY_TOKEN]),
  account: new MethodTable(ACCOUNT_FACADE),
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

const RANDOM_SEED: Method = {
  signature: 'getPseudorandomSeed()',
  returns: 'bytes32',
  view: true,
  run(call) {
    call.child = call.frame.isStatic ? undefined : { kind: 'UTILPRNG', status: 'SUCCESS' };
    if (call.child) call.gas = gasFor(TOKEN_OPERATION);
    // On Hedera, the seed stays the same throughout a transaction, so derive it from the transaction's timestamp. A
    // trace replays the transaction 1 ns earlier, so round the timestamp to give the replay the same seed.
    return [hex(hederaHash(`seed ${(call.draft.at + 1n) / 1000n}`).subarray(0, 32))];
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
      methods: new MethodTable([
        ...TOKEN_DEFINITIONS,
        ...TOKEN_MANAGEMENT,
        ...TOKEN_TRANSFERS,
        ...TOKEN_APPROVALS,
        ...TOKEN_QUERIES,
        ...unimplemented('airdropTokens((address,(address,int64,bool)[],(address,address,int64,bool)[])[])'),
        ...unimplemented(`claimAirdrops(${PENDING_AIRDROPS})`, `cancelAirdrops(${PENDING_AIRDROPS})`),
        ...unimplemented('rejectTokens(address,address[],(address,int64)[])'),
      ]),
      redirect: { selector: '0x618dc65e', facadeOf: (call) => (call.token()?.isNft ? FACADES.nft : FACADES.fungible) },
    },
  ],
  [
    0x168,
    {
      methods: new MethodTable([
        conversion('tinycentsToTinybars', (amount, { cents, hbars }) => (amount * hbars) / cents),
        conversion('tinybarsToTinycents', (amount, { cents, hbars }) => (amount * cents) / hbars),
      ]),
      strict: true,
    },
  ],
  [0x169, { methods: new MethodTable([RANDOM_SEED]), strict: true }],
  [
    ACCOUNT_SERVICE_NUM,
    {
      methods: new MethodTable(ACCOUNT_SERVICE),
      redirect: { selector: '0xe4cbd3a7', facadeOf: () => FACADES.account },
    },
  ],
  [
    0x16b,
    {
      methods: new MethodTable(
        unimplemented(
          'scheduleCall(address,uint256,uint256,uint64,bytes)',
          'scheduleCallWithPayer(address,address,uint256,uint256,uint64,bytes)',
          'executeCallOnPayerSignature(address,address,uint256,uint256,uint64,bytes)',
          'hasScheduleCapacity(uint256,uint256)',
          'deleteSchedule(address)',
          'scheduleNative(address,bytes,address)',
          'authorizeSchedule(address)',
          'signSchedule(address,bytes)',
          'getScheduledCreateFungibleTokenInfo(address)',
          'getScheduledCreateNonFungibleTokenInfo(address)',
        ),
      ),
    },
  ],
  [0x16c, { methods: new MethodTable([]), strict: true }],
]);
