// SPDX-License-Identifier: CC0-1.0
pragma solidity ^0.8.24;

contract Senders {
    address public owner;
    mapping(address => uint256) public points;
    uint256[] private list;
    string public title;

    function sum() external view returns (uint256 total) {
        for (uint256 i = 0; i < list.length; i++) total += list[i];
    }

    function myPoints() external view returns (uint256) {
        return points[msg.sender];
    }

    function isOwner() external view returns (bool) {
        return owner != address(0) && owner == msg.sender;
    }

    function origin() external view returns (address) {
        return tx.origin;
    }

    function pointsOf(address who) external view returns (uint256) {
        return points[who == address(0) ? msg.sender : who];
    }

    function forward(Senders other) external view returns (address) {
        return other.origin();
    }
}
