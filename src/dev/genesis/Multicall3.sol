// SPDX-License-Identifier: Apache-2.0
pragma solidity ^0.8.24;

/// The interface that clients expect of Multicall3. `npm run generate` compiles it into multicall3-code.ts.
contract Multicall3 {
    struct Call { address target; bytes callData; }
    struct Call3 { address target; bool allowFailure; bytes callData; }
    struct Call3Value { address target; bool allowFailure; uint256 value; bytes callData; }
    struct Result { bool success; bytes returnData; }

    function aggregate(Call[] calldata calls) external payable returns (uint256, bytes[] memory outputs) {
        outputs = new bytes[](calls.length);
        for (uint256 i; i < calls.length; i++) outputs[i] = run(calls[i].target, 0, calls[i].callData, false).returnData;
        return (block.number, outputs);
    }

    function tryAggregate(bool strict, Call[] calldata calls) public payable returns (Result[] memory results) {
        results = new Result[](calls.length);
        for (uint256 i; i < calls.length; i++) results[i] = run(calls[i].target, 0, calls[i].callData, !strict);
    }

    function tryBlockAndAggregate(bool strict, Call[] calldata calls) public payable returns (uint256, bytes32, Result[] memory) {
        return (block.number, blockhash(block.number), tryAggregate(strict, calls));
    }

    function blockAndAggregate(Call[] calldata calls) external payable returns (uint256, bytes32, Result[] memory) {
        return tryBlockAndAggregate(true, calls);
    }

    function aggregate3(Call3[] calldata calls) external payable returns (Result[] memory results) {
        results = new Result[](calls.length);
        for (uint256 i; i < calls.length; i++) results[i] = run(calls[i].target, 0, calls[i].callData, calls[i].allowFailure);
    }

    function aggregate3Value(Call3Value[] calldata calls) external payable returns (Result[] memory results) {
        results = new Result[](calls.length);
        uint256 total;
        for (uint256 i; i < calls.length; i++) {
            total += calls[i].value;
            results[i] = run(calls[i].target, calls[i].value, calls[i].callData, calls[i].allowFailure);
        }
        require(total == msg.value, "Multicall3: value mismatch");
    }

    function getBasefee() external view returns (uint256) { return block.basefee; }
    function getBlockHash(uint256 number) external view returns (bytes32) { return blockhash(number); }
    function getBlockNumber() external view returns (uint256) { return block.number; }
    function getChainId() external view returns (uint256) { return block.chainid; }
    function getCurrentBlockCoinbase() external view returns (address) { return block.coinbase; }
    function getCurrentBlockDifficulty() external view returns (uint256) { return block.prevrandao; }
    function getCurrentBlockGasLimit() external view returns (uint256) { return block.gaslimit; }
    function getCurrentBlockTimestamp() external view returns (uint256) { return block.timestamp; }
    function getEthBalance(address account) external view returns (uint256) { return account.balance; }
    function getLastBlockHash() external view returns (bytes32) { unchecked { return blockhash(block.number - 1); } }

    function run(address target, uint256 value, bytes calldata data, bool mayFail) private returns (Result memory result) {
        (result.success, result.returnData) = target.call{value: value}(data);
        require(result.success || mayFail, "Multicall3: call failed");
    }
}
