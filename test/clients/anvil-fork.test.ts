import { expect } from 'chai';
import { ContractFactory, parseEther } from 'ethers';
import { cleanup } from '../support/cleanup.js';
import { stranger } from '../support/wallet.js';
import { ethersWallet } from './support/ethers-wallet.js';
import { startNetwork, Token } from './support/network.js';
import { openWorkspace } from './support/workspace.js';

describe('anvil --fork-url', () => {
  const own = cleanup(after);
  const { address: friend } = stranger();
  let network, workspace, owner, token, paid;

  async function fork(...flags) {
    const anvil = await workspace.anvil('--fork-url', network.url, ...flags);
    const { provider, wallet } = own(ethersWallet(anvil.url, owner));
    return { anvil, provider, wallet, token: token.connect(wallet) };
  }

  before(async () => {
    network = own(await startNetwork());
    workspace = own(await openWorkspace());
    owner = network.account();
    const { wallet } = own(ethersWallet(network.url, owner));
    token = await (await new ContractFactory(Token.abi, Token.bytecode, wallet).deploy(1000n)).waitForDeployment();
    paid = await (await token.transfer(friend, 300n)).wait();
    await (await wallet.sendTransaction({ to: friend, value: parseEther('1.5') })).wait();
  });

  it("has the relay's chain id, state and history", async () => {
    const forked = await fork();
    expect((await forked.provider.getNetwork()).chainId).to.equal(298n);
    expect(await forked.provider.getBalance(friend)).to.equal(parseEther('1.5'));
    expect(await forked.wallet.getNonce()).to.equal(3);
    expect(await forked.token.balanceOf(friend)).to.equal(300n);
    expect((await forked.provider.getTransactionReceipt(paid.hash)).blockHash).to.equal(paid.blockHash);
    expect((await forked.provider.getBlock(paid.blockNumber)).transactions).to.eql([paid.hash]);
    expect((await forked.token.queryFilter('Transfer')).map(({ args }) => args.value)).to.eql([1000n, 300n]);
  });

  it('runs transactions on that state, and leaves the network alone', async () => {
    const forked = await fork();
    await (await forked.token.transfer(friend, 50n)).wait();
    expect([await forked.token.balanceOf(friend), await token.balanceOf(friend)]).to.eql([350n, 300n]);
  });

  it('starts from a past block', async () => {
    const forked = await fork('--fork-block-number', paid.blockNumber - 1);
    const state = [forked.token.balanceOf(owner.address), forked.provider.getBalance(friend), forked.wallet.getNonce()];
    expect(await Promise.all(state)).to.eql([1000n, 0n, 1]);
  });
});
