const { loadFixture, mine, setBalance, time } = require('@nomicfoundation/hardhat-network-helpers');
const { expect } = require('chai');
const { ethers } = require('hardhat');
const { describe, it } = globalThis;

async function deploy() {
  const [alice, bob] = await ethers.getSigners();
  const token = await ethers.deployContract('Token', [1000]);
  const vault = await ethers.deployContract('Vault');
  await setBalance(vault.target, ethers.parseEther('3'));
  return { alice, bob, token, vault };
}

describe("Hardhat's helpers and matchers", () => {
  it('see events and token balances', async () => {
    const { alice, bob, token } = await loadFixture(deploy);
    await expect(token.transfer(bob, 7)).to.emit(token, 'Transfer').withArgs(alice.address, bob.address, 7);
    await expect(token.transfer(bob, 3)).to.changeTokenBalances(token, [alice, bob], [-3, 3]);
  });

  it('start from the fixture again, and decode reverts', async () => {
    const { alice, bob, token } = await loadFixture(deploy);
    await expect(token.connect(bob).transfer(alice, 1))
      .to.be.revertedWithCustomError(token, 'InsufficientBalance')
      .withArgs(0, 1);
    await expect(token.transferFrom(bob, alice, 1)).to.be.revertedWith('allowance too low');
  });

  it('see the revert of a call that has a gas limit, which is mined', async () => {
    const { alice, bob, token, vault } = await loadFixture(deploy);
    const gas = { gasLimit: 200_000 };
    const block = await time.latestBlock();
    await expect(vault.withdraw(gas)).to.be.revertedWith('still locked');
    await expect(token.connect(bob).transfer(alice, 1, gas)).to.be.revertedWithCustomError(
      token,
      'InsufficientBalance',
    );
    await expect(token.transfer(bob, 1, { gasLimit: 23_000 })).to.be.reverted;
    await expect(token.transfer(bob, 1, gas)).not.to.be.reverted;
    expect(await time.latestBlock()).to.equal(block + 4);
  });

  it('move time, and mine', async () => {
    const { alice, vault } = await loadFixture(deploy);
    await time.increase(3600);
    await expect(vault.withdraw()).to.be.revertedWith('still locked');
    await time.setNextBlockTimestamp(await vault.opensAt());
    const amount = ethers.parseEther('3');
    await expect(vault.withdraw()).to.changeEtherBalances([alice, vault], [amount, -amount]);
    const block = await time.latestBlock();
    await mine(1000);
    expect(await time.latestBlock()).to.equal(block + 1000);
  });

  it('impersonate', async () => {
    const { bob, token, vault } = await loadFixture(deploy);
    await token.transfer(vault, 9);
    const signer = await ethers.getImpersonatedSigner(vault.target);
    await expect(token.connect(signer).transfer(bob, 9)).to.changeTokenBalance(token, bob, 9);
  });
});
