// SPDX-License-Identifier: CC0-1.0
pragma solidity ^0.8.24;

import "hardhat/console.sol";

contract Vault {
    uint256 public immutable opensAt = block.timestamp + 365 days;

    function withdraw() external {
        require(block.timestamp >= opensAt, "still locked");
        console.log("paying %d tinybar to %s", address(this).balance, msg.sender);
        payable(msg.sender).transfer(address(this).balance);
    }
}
