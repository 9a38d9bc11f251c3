// SPDX-License-Identifier: Apache-2.0
pragma solidity ^0.8.24;

/// Makes any call that it is told to, so that a test can be the contract that calls Hedera.
contract Dapp {
    function call(address to, bytes calldata data) external payable returns (bool, bytes memory) {
        return to.call{value: msg.value}(data);
    }

    function staticCall(address to, bytes calldata data) external view returns (bool, bytes memory) {
        return to.staticcall(data);
    }

    function delegateCall(address to, bytes calldata data) external returns (bool, bytes memory) {
        return to.delegatecall(data);
    }

    /// Makes the call in a frame that then reverts, and goes on.
    function revertedCall(address to, bytes calldata data) external payable returns (bool, bytes memory) {
        return address(this).call{value: msg.value}(abi.encodeCall(this.callAndRevert, (to, data)));
    }

    function callAndRevert(address to, bytes calldata data) external payable {
        (, bytes memory output) = to.call{value: msg.value}(data);
        assembly {
            revert(add(output, 32), mload(output))
        }
    }

    /// Gives how many of the calls succeeded. Each has its own gas, so that a halt does not end them all.
    function repeat(address to, bytes calldata data, uint256 times) external returns (uint256 successes) {
        for (uint256 i; i < times; i++) {
            (bool ok, ) = to.call{gas: 50_000}(data);
            if (ok) successes++;
        }
    }

    receive() external payable {}
}

contract Proxy {
    address private immutable implementation;

    constructor(address target) {
        implementation = target;
    }

    fallback(bytes calldata data) external payable returns (bytes memory) {
        (bool ok, bytes memory output) = implementation.delegatecall(data);
        require(ok);
        return output;
    }
}
