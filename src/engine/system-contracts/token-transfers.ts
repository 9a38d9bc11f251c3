import { type EntityRef, refOfAddress } from '../formats/encoding.js';
import { Operation } from '../operations/operation.js';
import { byAlias, fungibleLogs, nftLogs } from '../operations/token-logs.js';
import {
  hasCustomFees,
  type Line,
  type NftLine,
  transfer,
  type Transfers,
  unusedAliases,
} from '../operations/transfer.js';
import { gasFor, LIST_PRICES, TOKEN_OPERATION } from '../prices.js';
import { LAST_SYSTEM_ACCOUNT } from '../state/state.js';
import { HBAR, nftKey, ownerOf } from '../state/token-tables.js';
import { Halted, int64, type Method, RevertedWithCode, type SystemCall, tokenNumAt } from './system-call.js';

type Amount = [account: string, amount: bigint, approval?: boolean];
type Move = [from: string, to: string, serial: bigint, approval?: boolean];
type TokenList = [token: string, amounts: Amount[], moves: Move[]];
type Single = [token: string, from: string, to: string, amountOrSerial: bigint];

function lineOf(call: SystemCall, token: number, [address, amount, approval]: Amount): Line {
  return { token, account: amount > 0n ? call.receiver(address) : call.accountNum(address), amount, approval };
}

function nftLineOf(call: SystemCall, token: number, [from, to, serial, approval]: Move): NftLine {
  return { token, serial: int64(serial), from: call.accountNum(from), to: call.receiver(to), approval };
}

function fungibleTransfer(call: SystemCall, [address, from, to, amount]: Single, approval?: boolean): Transfers {
  if (amount < 0n) throw new Halted();
  const token = tokenNumAt(address);
  const debit = { token, account: call.accountNum(from), amount: -int64(amount), approval };
  return { lines: [debit, { token, account: call.receiver(to), amount }], nfts: [] };
}

function nftTransfer(call: SystemCall, [token, from, to, serial]: Single, approval?: boolean): Transfers {
  return { lines: [], nfts: [nftLineOf(call, tokenNumAt(token), [from, to, serial, approval])] };
}

function merged(lines: Line[]): Line[] {
  const net = new Map<string, Line>();
  for (const line of lines) {
    const before = net.get(`${line.token} ${line.account}`);
    const approval = line.approval === true || before?.approval;
    net.set(`${line.token} ${line.account}`, {
      ...line,
      amount: int64(line.amount + (before?.amount ?? 0n)),
      approval,
    });
  }
  return [...net.values()];
}

/**
 * Converts the arguments of `cryptoTransfer` to transfers. HBAR amounts for the same account are summed. Token amounts
 * for the same account are summed only if the token appears in more than one list.
 */
function cryptoTransfer(call: SystemCall, hbar: Amount[], lists: TokenList[]): Transfers {
  const lines = merged(hbar.map((amount) => lineOf(call, HBAR, amount)));
  const nfts: NftLine[] = [];
  for (const address of new Set(lists.map(([token]) => token))) {
    const [token, tokenLists] = [tokenNumAt(address), lists.filter(([one]) => one === address)];
    const amounts = tokenLists.flatMap(([, amounts]) => amounts.map((amount) => lineOf(call, token, amount)));
    lines.push(...(tokenLists.length > 1 ? merged(amounts) : amounts));
    const moves = tokenLists.flatMap(([, amounts, moves]) => (amounts.length > 0 ? [] : moves));
    const distinct = tokenLists.length > 1 ? [...new Map(moves.map((move) => [String(move), move])).values()] : moves;
    nfts.push(...distinct.map((move) => nftLineOf(call, token, move)));
  }
  return { lines, nfts };
}

/**
 * Sets `approval` on each debit from an account that has not authorized the call. The debit then spends the caller's
 * allowance from that account, as `transferFrom` does.
 */
function withImpliedApprovals(call: SystemCall, { lines, nfts }: Transfers): Transfers {
  const op = new Operation(call.draft, call.authority);
  const unsigned = (ref: EntityRef): boolean => {
    const account = call.draft.find(ref);
    return account !== undefined && !op.hasSigned(account);
  };
  return {
    lines: lines.map((line) => (line.amount < 0n && unsigned(line.account) ? { ...line, approval: true } : line)),
    nfts: nfts.map((line) => (unsigned(line.from) ? { ...line, approval: true } : line)),
  };
}

/**
 * Returns the gas cost of a transfer. Each debit or credit costs half of Hedera's published price for a transfer, and
 * each NFT costs the full price. Each new account adds the price of creating and updating an account.
 */
function gasOf({ draft }: SystemCall, transfers: Transfers): bigint {
  const perToken = TOKEN_OPERATION * (hasCustomFees(draft, transfers) ? 2n : 1n);
  const lines = transfers.lines.reduce(
    (sum, { token }) => sum + (token === HBAR ? LIST_PRICES.CRYPTOTRANSFER : perToken) / 2n,
    0n,
  );
  const perAccount = LIST_PRICES.CRYPTOCREATEACCOUNT + LIST_PRICES.CRYPTOUPDATEACCOUNT;
  return gasFor(
    lines + perToken * BigInt(transfers.nfts.length) + perAccount * BigInt(unusedAliases(draft, transfers).length),
  );
}

function send(call: SystemCall, transfers: Transfers, { byFacade = false } = {}): ReturnType<SystemCall['dispatch']> {
  const options = { gas: gasOf(call, transfers), ...(byFacade && { reverts: true, renamed: {} }) };
  const done = call.dispatch('CRYPTOTRANSFER', (op) => transfer(op, transfers), options);
  call.logs.push(...fungibleLogs(done, byAlias(call.draft)), ...nftLogs(done, byAlias(call.draft)));
  return done;
}

function direct(
  signature: string,
  read: (call: SystemCall, args: never) => Transfers,
  { impliesApprovals = true } = {},
): Method {
  return {
    signature,
    returns: 'int64',
    run(call, args) {
      const transfers = read(call, args);
      const credited = [
        ...transfers.lines.filter(({ amount }) => amount > 0n).map(({ account }) => account),
        ...transfers.nfts.map(({ to }) => to),
      ];
      const nums = credited.map((ref) => (typeof ref === 'number' ? ref : refOfAddress(ref)));
      if (nums.some((num) => typeof num === 'number' && num > 0 && num <= LAST_SYSTEM_ACCOUNT)) {
        call.gas = gasOf(call, transfers);
        call.fail('INVALID_RECEIVING_NODE_ACCOUNT', 'CRYPTOTRANSFER');
        throw new RevertedWithCode('INVALID_RECEIVING_NODE_ACCOUNT');
      }
      const { code, associations = [] } = send(
        call,
        impliesApprovals ? withImpliedApprovals(call, transfers) : transfers,
      );
      call.gas += BigInt(associations.length) * gasFor(LIST_PRICES.TOKENASSOCIATE);
      return [code];
    },
  };
}

/** Combines parallel lists into a list of tuples. Halts the call if the lists differ in length. */
function zip<T extends unknown[]>(...lists: { [K in keyof T]: T[K][] }): T[] {
  const [first = []] = lists;
  if (lists.some(({ length }) => length !== first.length)) throw new Halted();
  return first.map((_, index) => lists.map((list) => list[index]) as T);
}

export const TOKEN_TRANSFERS: Method[] = [
  direct('transferToken(address,address,address,int64)', fungibleTransfer),
  direct('transferNFT(address,address,address,int64)', nftTransfer),
  direct(
    'transferTokens(address,address[],int64[])',
    (call, [token, accounts, amounts]: [string, string[], bigint[]]) =>
      cryptoTransfer(call, [], [[token, zip<[string, bigint]>(accounts, amounts), []]]),
  ),
  direct(
    'transferNFTs(address,address[],address[],int64[])',
    (call, [token, from, to, serials]: [string, string[], string[], bigint[]]) =>
      cryptoTransfer(call, [], [[token, [], zip<[string, string, bigint]>(from, to, serials)]]),
  ),
  direct('cryptoTransfer((address,(address,int64)[],(address,address,int64)[])[])', (call, [lists]: [TokenList[]]) =>
    cryptoTransfer(call, [], lists),
  ),
  direct(
    'cryptoTransfer(((address,int64,bool)[]),(address,(address,int64,bool)[],(address,address,int64,bool)[])[])',
    (call, [[hbar], lists]: [[Amount[]], TokenList[]]) => cryptoTransfer(call, hbar, lists),
  ),
  direct('transferFrom(address,address,address,uint256)', (call, args: Single) => fungibleTransfer(call, args, true), {
    impliesApprovals: false,
  }),
  direct('transferFromNFT(address,address,address,uint256)', (call, args: Single) => nftTransfer(call, args, true), {
    impliesApprovals: false,
  }),
];

export const ERC20_TRANSFERS: Method[] = [
  {
    signature: 'transfer(address,uint256)',
    returns: 'bool',
    run(call, [to, amount]: [string, bigint]) {
      send(call, fungibleTransfer(call, [call.target, call.frame.sender.address, to, amount]), { byFacade: true });
      return [true];
    },
  },
  {
    signature: 'transferFrom(address,address,uint256)',
    returns: 'bool',
    run(call, args: [string, string, bigint]) {
      send(call, fungibleTransfer(call, [call.target, ...args], true), { byFacade: true });
      return [true];
    },
  },
];

export const ERC721_TRANSFER: Method = {
  signature: 'transferFrom(address,address,uint256)',
  returns: '',
  run(call, [from, to, serial]: [string, string, bigint]) {
    const [token, nft] = [call.token(), call.draft.row(nftKey(tokenNumAt(call.target), serial))];
    const isOwner = token && nft && ownerOf(nft, token) === call.sender;
    send(call, nftTransfer(call, [call.target, from, to, serial], !isOwner), { byFacade: true });
    return [];
  },
};
