// SPDX-License-Identifier: CC0-1.0
pragma solidity ^0.8.24;

contract Child {
    uint256 public count;

    event Counted(address indexed by, uint256 count);

    constructor(uint256 start) {
        count = start;
        emit Counted(msg.sender, start);
    }

    function add() external {
        emit Counted(msg.sender, ++count);
    }

    function fail() external pure {
        revert("the child refused");
    }
}

contract Parent {
    uint256 public count;
    Child public child;

    event Spawned(address indexed child, bytes32 indexed salt);
    event Anonymous(uint256 value) anonymous;

    error TooLarge(uint256 value);

    function spawn(bytes32 salt) external {
        child = salt == 0 ? new Child(1) : new Child{salt: salt}(1);
        emit Spawned(address(child), salt);
    }

    function nest() external returns (uint256) {
        child.add();
        try child.fail() {} catch {}
        (bool done,) = address(child).delegatecall(abi.encodeCall(Child.add, ()));
        require(done);
        emit Anonymous(count);
        return child.count();
    }

    function forward(address payable to) external payable returns (uint256) {
        to.transfer(msg.value);
        return msg.value;
    }

    function refuse(uint256 how) external view {
        if (how == 0) child.fail();
        if (how == 1) revert TooLarge(how);
        assert(how != 2);
        revert();
    }

    function burn() external {
        while (true) count++;
    }
}

contract Stillborn {
    constructor() {
        revert("not today");
    }
}
