const { ethers } = require('hardhat');

async function main() {
  const { FRIEND } = process.env;
  const [signer] = await ethers.getSigners();
  await (await signer.sendTransaction({ to: FRIEND, value: ethers.parseEther('1.5') })).wait();

  const token = await (await ethers.deployContract('Token', [1000])).waitForDeployment();
  let hear;
  const heard = new Promise((resolve) => (hear = resolve));
  await token.once(token.filters.Transfer(null, FRIEND), ({ args }) => hear(args.value));
  await (await token.transfer(FRIEND, 300)).wait();

  const custom = await token.transfer(FRIEND, 701).catch((error) => error);
  const required = await token.transferFrom(FRIEND, signer, 1).catch((error) => error);
  const seen = {
    balance: ethers.formatEther(await ethers.provider.getBalance(FRIEND)),
    tokens: Number(await token.balanceOf(FRIEND)),
    heard: Number(await heard),
    customError: token.interface.parseError(custom.data).name,
    reason: required.message,
  };
  console.log(JSON.stringify(seen));
}

main();
