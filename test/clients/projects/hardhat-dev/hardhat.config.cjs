require('@nomicfoundation/hardhat-ethers');
require('@nomicfoundation/hardhat-chai-matchers');
require('@nomicfoundation/hardhat-ignition');
const { TASK_COMPILE_SOLIDITY_GET_SOLC_BUILD } = require('hardhat/builtin-tasks/task-names');
const { subtask } = require('hardhat/config');

const { SOLC_PACKAGE, RELAY_URL } = process.env;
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
  networks: { hedera: { url: RELAY_URL }, localhost: { url: RELAY_URL } },
};
