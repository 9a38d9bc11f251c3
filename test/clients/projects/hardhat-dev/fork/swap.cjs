const { loadFixture, reset, time } = require('@nomicfoundation/hardhat-network-helpers');
const { expect } = require('chai');
const { ethers } = require('hardhat');
const { before, describe, it } = globalThis;

const { url, blockNumber, ...at } = JSON.parse(process.env.FORK);
const ROUTER = [
  'function quote(address, uint256) view returns (uint256)',
  'function swap(address, uint256, uint256, uint256)',
];

async function connect() {
  const trader = await ethers.getImpersonatedSigner(at.trader);
  const [gold, coin] = await Promise.all(
    [at.gold, at.coin].map((address) => ethers.getContractAt('Token', address, trader)),
  );
  return {
    trader,
    gold,
    coin,
    router: new ethers.Contract(at.router, ROUTER, trader),
    deadline: (await time.latest()) + 60,
  };
}

describe('an exchange on a fork', () => {
  before(() => reset(url, blockNumber));

  it("buys from a holder of the native token, at the pool's price", async () => {
    const { trader, gold, coin, router, deadline } = await loadFixture(connect);
    const price = await router.quote(gold, 50);
    const swap = router.swap(gold, 50, price, deadline);
    await expect(swap).to.changeTokenBalances(gold, [trader, at.pair], [-50, 50]);
    await expect(swap).to.changeTokenBalance(coin, trader, price);
  });

  it('sells the native token to a test account', async () => {
    const { gold, coin, router, deadline } = await loadFixture(connect);
    const [, bob] = await ethers.getSigners();
    await coin.transfer(bob, 5000);
    await coin.connect(bob).approve(router, 5000);
    await expect(router.connect(bob).swap(coin, 5000, 1, deadline)).to.emit(gold, 'Transfer');
    expect(await gold.balanceOf(bob)).to.equal(45);
  });

  it('reverts if the price is too low', async () => {
    const { gold, router, deadline } = await loadFixture(connect);
    await expect(router.swap(gold, 50, 10_000, deadline)).to.be.revertedWith('price moved');
  });
});
