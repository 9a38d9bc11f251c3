import { proto } from '@hiero-ledger/proto';
import { PrivateKey } from '@hiero-ledger/sdk';
import { concat, Interface, ZeroAddress } from 'ethers';
import { HBAR, mirrorId, openHarness, WEIBARS, word } from '../harness.js';
import { Dapp, facade, HAS, HTS, PRNG, Proxy, RATES, SCHEDULES, system, tokenStruct } from './abi.js';

const dappAbi = new Interface(Dapp.abi);
export const CREATION_VALUE = 30n * HBAR;
export const idOf = (address) => `0.0.${BigInt(address)}`;
export const codeOf = (status) => word(proto.ResponseCodeEnum[status]);
export const statusOf = (code) => proto.ResponseCodeEnum[Number(code)];

/** The harness, with a `dapp` contract through which a test calls system contracts and facades. */
export async function openKit(options) {
  const net = await openHarness(options);
  const [sender] = net.devnet.accounts;
  const deploy = async (data, from = sender) => (await net.run(from, { data, gasLimit: 3_000_000 })).address;
  const dapp = await deploy(Dapp.bytecode);

  /**
   * Has a contract make the call, or with `as` an account itself. `ok` and `output` are the call's, and `frame` is the
   * system contract's action.
   */
  async function raw(to, data, { by = dapp, as, how = 'call', value = 0n, gasLimit = 4_000_000 } = {}) {
    const call = as ? { to, data } : { to: by, data: dappAbi.encodeFunctionData(how, [to, data]) };
    const result = await net.run(as ?? sender, { ...call, gasLimit, value: value * WEIBARS });
    const direct = [result.result === 'SUCCESS', result.error_message ?? result.call_result];
    const [ok, output] = as || !direct[0] ? direct : dappAbi.decodeFunctionResult(how, result.call_result);
    const frame = async () =>
      (await net.get(`/contracts/results/${result.hash}/actions`)).actions.find((one) => one.call_type === 'SYSTEM');
    /** The system contract's revert data. Only the trace has it: a calling contract gets none. */
    const revertData = async () => (await frame()).result_data;
    const records = async () =>
      (
        await net.get(
          `/transactions/${mirrorId(net.chain.records().find((one) => one.ethereumHash === result.hash).transactionId)}`,
        )
      ).transactions;
    return { ok, output, result, frame, revertData, records };
  }

  /** `status` is the first word of the output, by its name. */
  async function send(to, name, args = [], options = {}) {
    const abi = [HTS, HAS, RATES, PRNG, SCHEDULES].includes(to) ? system : facade;
    const done = await raw(to, abi.encodeFunctionData(name, args), options);
    const values = done.ok && done.output !== '0x' ? [...abi.decodeFunctionResult(name, done.output)] : [];
    return { ...done, values, status: /^0x0{60}/.test(done.output) ? statusOf(done.output.slice(0, 66)) : undefined };
  }

  const hts = async (name, ...args) => (await send(HTS, name, args)).status;

  async function read(to, name, ...args) {
    const { body } = await net.call({ to, data: facade.encodeFunctionData(name, args) });
    const [value] = facade.decodeFunctionResult(name, body.result);
    return typeof value === 'string' && name.includes('O') ? value.toLowerCase() : value;
  }

  /** With a supply of 1,000 in the dapp's treasury, unless it is an NFT. `fees` are the two lists of structs. */
  async function create({ nft = false, fees, by = dapp, ...fields } = {}) {
    const name = `create${nft ? 'Non' : ''}FungibleToken${fees ? 'WithCustomFees' : ''}`;
    const args = [tokenStruct(by, fields), ...(nft ? [] : [1000, 2]), ...(fees ?? [])];
    const { status, values } = await send(HTS, name, args, { by, value: CREATION_VALUE });
    if (status !== 'SUCCESS' || values[1] === ZeroAddress) throw new Error(`The creation ended as ${status}`);
    return values[1].toLowerCase();
  }

  /** An account with its SDK key and client. */
  function user(account = net.chain.createAccount()) {
    const key = PrivateKey.fromStringECDSA(account.privateKey);
    let client;
    return {
      ...account,
      key,
      sdk: (transaction) => net.statusOf(transaction, (client ??= net.clientFor(account.accountId, key))),
    };
  }

  const newDapp = (from) => deploy(Dapp.bytecode, from);
  const newProxy = () => deploy(concat([Proxy.bytecode, word(dapp)]));
  const accountId = async (address) => (await net.get(`/accounts/${address}`)).account;
  const balances = (token, ...holders) =>
    Promise.all(holders.map((holder) => read(token, 'balanceOf', holder.address ?? holder)));
  return { ...net, dapp, dappAbi, raw, send, hts, read, create, user, newDapp, newProxy, accountId, balances };
}
