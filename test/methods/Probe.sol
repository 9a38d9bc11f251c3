// SPDX-License-Identifier: CC0-1.0
pragma solidity ^0.8.24;

contract Child {
    event Born(address indexed parent);

    constructor() {
        emit Born(msg.sender);
    }

    function refuse() external pure {
        revert("child says no");
    }

    function one() external pure returns (uint256) {
        return 1;
    }
}

contract Probe {
    uint256 public stored;

    event Note(uint256 indexed topic, uint256 indexed count, bytes data);

    error Custom(uint256 code);

    function store(uint256 value) external payable {
        stored = value;
    }

    function note(uint256 topic, uint256 count) external {
        for (uint256 i = 0; i < count; i++) emit Note(topic, i, "");
    }

    function spawn(bytes32 salt) external {
        Child child = new Child{salt: salt}();
        child.one();
        try child.refuse() {} catch {}
    }

    function pay(address payable to) external payable {
        to.transfer(msg.value);
    }

    function sender() external view returns (address) {
        return msg.sender;
    }

    function fail(uint256 how) external view {
        if (how == 0) revert("no");
        if (how == 1) revert Custom(7);
        if (how == 2) assert(false);
        if (how == 3) revert();
        while (gasleft() > 0) {}
    }
}
