// SPDX-License-Identifier: Apache-2.0
pragma solidity ^0.8.24;

contract Empty {}

/// Does what a test tells it to, so that one contract can cause every outcome.
contract Actor {
    event Acted(bool succeeded);

    constructor() payable {}

    /// Makes a call, and succeeds whatever its result.
    function ignoring(address to, bytes calldata data) public payable {
        (bool ok, ) = to.call{value: msg.value}(data);
        emit Acted(ok);
    }

    function ignoringTwice(address to, bytes calldata first, bytes calldata second) external {
        ignoring(to, first);
        ignoring(to, second);
    }

    /// Makes a call, and reverts if the call fails. With `hasStatus`, it also reverts unless the call returns SUCCESS.
    function checking(address to, bytes calldata data, bool hasStatus) external payable {
        (bool ok, bytes memory output) = to.call{value: msg.value}(data);
        require(ok && (!hasStatus || abi.decode(output, (int64)) == 22), "the call failed");
        emit Acted(ok);
    }

    function create(uint256 count) external {
        for (uint256 i; i < count; i++) new Empty();
    }

    function destroy(address payable heir) external {
        selfdestruct(heir);
    }

    function returnBytes(uint256 size) external pure {
        assembly {
            return(0x80, size)
        }
    }
}
