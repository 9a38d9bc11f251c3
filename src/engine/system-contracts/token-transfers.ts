import { type EntityRef, refOfAddress } from '../formats/encoding.js';
import { keyOf, type Operation } from '../operations/operation.js';
import { transferLogs } from '../operations/token-logs.js';
import { type Line, type NftLine, transfer, type Transfers } from '../operations/transfer.js';
import { gasFor, priceOf } from '../prices.js';
import { LAST_SYSTEM_ACCOUNT, STAKING_ACCOUNTS } from '../state/state.js';
import { HBAR, nftKey, ownerOf } from '../state/token-tables.js';
import type { Status } from '../status.js';
import { Halted, int64, type Method, RevertedWithCode, type SystemCall, tokenNumAt } from './system-call.js';
import { type Amount, checkLists, type ListSize, type Move, type TokenList } from './token-lists.js';
import { transferGas } from './transfer-gas.js';

type Single = [token: string, from: string, to: string, amountOrSerial: bigint];

interface Request extends Transfers {
  /** The number of entries in each token's list, for the methods that take lists. */
  lists?: ListSize[];
}

function lineOf(call: SystemCall, token: number, [address, amount, approval]: Amount): Line {
  return { token, account: amount > 0n ? call.receiver(address) : call.accountRef(address), amount, approval };
}

function nftLineOf(call: SystemCall, token: number, [from, to, serial, approval]: Move): NftLine {
  return { token, serial: int64(serial), from: call.accountRef(from), to: call.receiver(to), approval };
}

function fungibleTransfer(call: SystemCall, [address, from, to, amount]: Single, approval?: boolean): Transfers {
  if (amount < 0n) throw new Halted('ERROR_DECODING_PRECOMPILE_INPUT');
  const token = tokenNumAt(address);
  const debit = { token, account: call.accountRef(from), amount: -int64(amount), approval };
  const credit = { token, account: call.receiver(to), amount };
  return { lines: [credit, debit], nfts: [] };
}

/** Like `fungibleTransfer`, with the debit first. If both accounts have a problem, Hedera reports the first one's. */
function debitFirst(call: SystemCall, args: Single): Transfers {
  return { lines: fungibleTransfer(call, args).lines.reverse(), nfts: [] };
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
function cryptoTransfer(call: SystemCall, hbar: Amount[], lists: TokenList[]): Request {
  const lines = merged(hbar.map((amount) => lineOf(call, HBAR, amount)));
  const nfts: NftLine[] = [];
  const sizes: ListSize[] = [];
  for (const address of new Set(lists.map(([token]) => token))) {
    const [token, tokenLists] = [tokenNumAt(address), lists.filter(([one]) => one === address)];
    const amounts = tokenLists.flatMap(([, amounts]) => amounts.map((amount) => lineOf(call, token, amount)));
    lines.push(...(tokenLists.length > 1 ? merged(amounts) : amounts));
    const moves = tokenLists.flatMap(([, amounts, moves]) => (amounts.length > 0 ? [] : moves));
    const distinct = tokenLists.length > 1 ? [...new Map(moves.map((move) => [String(move), move])).values()] : moves;
    nfts.push(...distinct.map((move) => nftLineOf(call, token, move)));
    sizes.push([address, amounts.length + moves.length]);
  }
  return { lines, nfts, lists: sizes };
}

/**
 * Sets `approval` on each debit from an account that has not authorized the call. The debit then spends the caller's
 * allowance from that account, as `transferFrom` does.
 */
function withImpliedApprovals(call: SystemCall, { lines, nfts }: Transfers): Transfers {
  const unsigned = (ref: EntityRef): boolean => {
    const account = call.draft.find(ref);
    if (!account || account.num === call.sender) return false;
    return !call.controls(keyOf(account) ?? {});
  };
  return {
    lines: lines.map((line) => (line.amount < 0n && unsigned(line.account) ? { ...line, approval: true } : line)),
    nfts: nfts.map((line) => (unsigned(line.from) ? { ...line, approval: true } : line)),
  };
}

function creditsSystemAccount({ lines, nfts }: Transfers): boolean {
  const credited = lines.filter(({ amount }) => amount > 0n).map(({ account }) => account);
  const refs = [
    ...credited.map((ref) => (typeof ref === 'number' ? ref : refOfAddress(ref))),
    ...nfts.map(({ to }) => to),
  ];
  return refs.some((ref) => typeof ref === 'number' && ref > 0 && ref <= LAST_SYSTEM_ACCOUNT);
}

/**
 * Returns the statuses that a contract sees in place of the transfer's own. Nobody has the keys of Hedera's staking
 * accounts, so a debit from one of them is reported as a missing signature.
 */
function renamedFor({ lines, nfts }: Transfers): Partial<Record<Status, Status>> {
  const unsigned = 'INVALID_FULL_PREFIX_SIGNATURE_FOR_PRECOMPILE';
  const debited = [
    ...lines.filter(({ amount }) => amount < 0n).map(({ account }) => account),
    ...nfts.map(({ from }) => from),
  ];
  const debitsStaking = STAKING_ACCOUNTS.some((account) => debited.includes(account));
  return { INVALID_SIGNATURE: unsigned, INVALID_ACCOUNT_ID: debitsStaking ? unsigned : undefined };
}

/** Defines a transfer method of the token service. Most failures return a status code, and do not revert. */
function direct(
  signature: string,
  read: (call: SystemCall, args: never) => Request,
  { impliesApprovals = true } = {},
): Method {
  return {
    signature,
    returns: 'int64',
    run(call, args) {
      const request = read(call, args);
      call.gas = transferGas(call, request);
      if (creditsSystemAccount(request)) {
        call.fail('INVALID_RECEIVING_NODE_ACCOUNT', 'CRYPTOTRANSFER');
        throw new RevertedWithCode('INVALID_RECEIVING_NODE_ACCOUNT');
      }
      const transfers = impliesApprovals ? withImpliedApprovals(call, request) : request;
      const rule = (op: Operation): void => {
        checkLists(request.lists ?? []);
        transfer(op, transfers);
      };
      const done = call.dispatch('CRYPTOTRANSFER', rule, { gas: call.gas, renamed: renamedFor(request) });
      call.logs.push(...transferLogs(call.draft, done));
      call.gas += BigInt(done.associations?.length ?? 0) * gasFor(priceOf('TOKENASSOCIATE'));
      return [done.code];
    },
  };
}

/**
 * Runs a transfer that was called on a token's own address. Every failure reverts, and an automatic association costs
 * no extra gas. The log shows the amount as it was given, even if a custom fee has reduced what the receiver got.
 */
function sendByFacade(call: SystemCall, transfers: Transfers): void {
  const { draft } = call;
  call.targetToken();
  const options = { gas: transferGas(call, transfers), reverts: true, renamed: {} };
  const { nftTransfers } = call.dispatch('CRYPTOTRANSFER', (op) => transfer(op, transfers), options);
  const adjustments = transfers.lines.map((line) => ({ ...line, account: draft.get(line.account).num }));
  call.logs.push(...transferLogs(draft, { adjustments, nftTransfers }));
}

/** Combines parallel lists into a list of tuples. Halts the call if the lists differ in length. */
function zip<T extends unknown[]>(...lists: { [K in keyof T]: T[K][] }): T[] {
  const [first = []] = lists;
  if (lists.some(({ length }) => length !== first.length)) throw new Halted();
  return first.map((_, index) => lists.map((list) => list[index]) as T);
}

export const TOKEN_TRANSFERS: Method[] = [
  direct('transferToken(address,address,address,int64)', debitFirst),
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
      sendByFacade(call, fungibleTransfer(call, [call.target, call.frame.sender.address, to, amount]));
      return [true];
    },
  },
  {
    signature: 'transferFrom(address,address,uint256)',
    returns: 'bool',
    run(call, args: [string, string, bigint]) {
      sendByFacade(call, fungibleTransfer(call, [call.target, ...args], true));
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
    sendByFacade(call, nftTransfer(call, [call.target, from, to, serial], !isOwner));
    return [];
  },
};
