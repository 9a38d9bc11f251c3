const { ethers } = require('hardhat');

async function main() {
  const [signer] = await ethers.getSigners();
  const sent = [];
  for (let count = 0; count < 5; count++) {
    sent.push(await signer.sendTransaction({ to: process.env.FRIEND, value: ethers.parseEther('1') }));
  }
  await Promise.all(sent.map((transaction) => transaction.wait()));
}

main();
