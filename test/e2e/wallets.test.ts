import { expect } from 'chai';
import { ContractFactory, JsonRpcProvider, Wallet, parseEther } from 'ethers';
import { ContractFunctionRevertedError, createWalletClient, defineChain, http, publicActions } from 'viem';
import { privateKeyToAccount } from 'viem/accounts';
import { createRelay } from '../../src/index.js';
import { cleanup } from '../support/cleanup.js';
import { compile } from '../support/solidity.js';
import { stranger } from '../support/wallet.js';

describe('a relay started with no settings', () => {
  const own = cleanup(after);
  let relay, Token;

  before(async function () {
    this.timeout(60_000);
    ({ Token } = compile(new URL('../support/Token.sol', import.meta.url)));
    relay = own(await createRelay({ SERVER_PORT: 0, LOG_LEVEL: 'silent' }));
  });

  it('serves ethers', async () => {
    const provider = new JsonRpcProvider(relay.url);
    own({ close: () => provider.destroy() });
    const wallet = new Wallet(relay.devnet.accounts[0].privateKey, provider);
    const { address: friend } = stranger();

    await (await wallet.sendTransaction({ to: friend, value: parseEther('1.5') })).wait();
    expect(await provider.getBalance(friend)).to.equal(parseEther('1.5'));

    const token = await (
      await new ContractFactory(Token.abi, Token.bytecode, wallet).deploy(1000n)
    ).waitForDeployment();
    const receipt = await (await token.transfer(friend, 300n)).wait();
    expect(receipt.logs[0].args.value).to.equal(300n);
    expect(await token.balanceOf(friend)).to.equal(300n);
    expect((await token.queryFilter(token.filters.Transfer())).map(({ args }) => args.value)).to.eql([1000n, 300n]);

    const { revert } = await token.transfer.staticCall(friend, 701n).catch((error) => error);
    expect([revert.name, ...revert.args]).to.eql(['InsufficientBalance', 700n, 701n]);
    const { code, data } = await token.transfer(friend, 701n).catch((error) => error);
    expect([code, token.interface.parseError(data).name]).to.eql(['CALL_EXCEPTION', 'InsufficientBalance']);
  });

  it('serves viem', async () => {
    const chain = defineChain({
      id: relay.chainId,
      name: 'devnet',
      nativeCurrency: { name: 'HBAR', symbol: 'HBAR', decimals: 18 },
      rpcUrls: { default: { http: [relay.url] } },
    });
    const account = privateKeyToAccount(relay.devnet.accounts[1].privateKey);
    const client = createWalletClient({ account, chain, transport: http() }).extend(publicActions);
    const mined = async (hash) => client.waitForTransactionReceipt({ hash: await hash });
    const { address: friend } = stranger();

    await mined(client.sendTransaction({ to: friend, value: parseEther('1.5') }));
    expect(await client.getBalance({ address: friend })).to.equal(parseEther('1.5'));

    const { contractAddress: address } = await mined(client.deployContract({ ...Token, args: [1000n] }));
    const token = { address, abi: Token.abi };
    const transfer = (value) => client.writeContract({ ...token, functionName: 'transfer', args: [friend, value] });
    expect((await mined(transfer(300n))).status).to.equal('success');
    expect(await client.readContract({ ...token, functionName: 'balanceOf', args: [friend] })).to.equal(300n);
    const events = await client.getContractEvents({ ...token, eventName: 'Transfer', fromBlock: 0n });
    expect(events.map(({ args }) => args.value)).to.eql([1000n, 300n]);

    const error = await transfer(701n).catch((thrown) => thrown);
    const { data } = error.walk((cause) => cause instanceof ContractFunctionRevertedError);
    expect([data.errorName, ...data.args]).to.eql(['InsufficientBalance', 700n, 701n]);
  });
});
