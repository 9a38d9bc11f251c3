// SPDX-License-Identifier: Apache-2.0
pragma solidity ^0.8.24;

contract Mayfly {
    constructor(address payable heir) payable {
        selfdestruct(heir);
    }
}

/// Shows what a simulated call sees and does.
contract Lab {
    uint256 public count;
    mapping(uint256 => uint256) public cells;

    event Step(uint256 step);

    function add(uint256 amount) external returns (uint256) {
        emit Step(amount);
        return count += amount;
    }

    function sumCells(uint256 cellCount) external view returns (uint256 sum) {
        for (uint256 i; i < cellCount; i++) sum += cells[i];
    }

    function blockValues() external view returns (uint256, uint256, address, uint256, uint256, uint256, uint256) {
        return (block.number, block.timestamp, block.coinbase, block.prevrandao, block.gaslimit, block.basefee, block.blobbasefee);
    }

    function hashOf(uint256 number) external view returns (bytes32) {
        return blockhash(number);
    }

    function whoPays(address other) external payable returns (address, uint256, uint256, uint256) {
        return (msg.sender, msg.value, other.balance, tx.gasprice);
    }

    /// Emits logs before, inside and after inner calls, and pays `friend` twice. One of the payments is reverted.
    function story(address payable friend) external payable {
        emit Step(1);
        try this.payAndFail(friend) {} catch {}
        this.add(2);
        friend.transfer(5);
        emit Step(3);
    }

    function payAndFail(address payable friend) external {
        emit Step(99);
        friend.transfer(7);
        revert("undone");
    }

    function bequeath(address payable heir) external payable {
        new Mayfly{value: msg.value}(heir);
    }

    /// Makes a call between two logs, and passes on its output or its revert data.
    function forward(address to, bytes calldata data) external payable returns (bytes memory) {
        emit Step(1);
        (bool ok, bytes memory output) = to.call{value: msg.value}(data);
        if (!ok) {
            assembly {
                revert(add(output, 32), mload(output))
            }
        }
        emit Step(2);
        return output;
    }

    function fail(uint256 how) external pure {
        if (how == 0) revert("no");
        if (how == 1) assert(false);
        if (how == 2) revert();
        assembly {
            invalid()
        }
    }

    function spin() external pure {
        while (true) {}
    }
}
