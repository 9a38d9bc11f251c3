require('@nomicfoundation/hardhat-ethers');
const { TASK_COMPILE_SOLIDITY_GET_SOLC_BUILD } = require('hardhat/builtin-tasks/task-names');
const { subtask } = require('hardhat/config');

const { SOLC_PACKAGE, RELAY_URL, PRIVATE_KEY } = process.env;
const { version } = require(`${SOLC_PACKAGE}/package.json`);

// The compiler from npm, so that Hardhat downloads none.
subtask(TASK_COMPILE_SOLIDITY_GET_SOLC_BUILD, async () => ({
  compilerPath: `${SOLC_PACKAGE}/soljson.js`,
  isSolcJs: true,
  version,
  longVersion: version,
}));

module.exports = {
  solidity: version,
  networks: RELAY_URL ? { relay: { url: RELAY_URL, accounts: [PRIVATE_KEY] } } : {},
};
