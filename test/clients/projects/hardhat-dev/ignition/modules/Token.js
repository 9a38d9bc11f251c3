const { buildModule } = require('@nomicfoundation/hardhat-ignition/modules');

module.exports = buildModule('TokenModule', (m) => {
  const token = m.contract('Token', [1000]);
  m.call(token, 'transfer', [m.getAccount(1), 5]);
  return { token };
});
