// SPDX-License-Identifier: Apache-2.0
pragma solidity ^0.8.24;

/// Schedules calls to itself, and remembers the block time of each.
contract Timer {
    event Rang(uint256 tag, address caller);

    uint256[] private times;
    uint256[] private tags;
    address public newest;

    constructor() payable {}

    function history() external view returns (uint256[] memory, uint256[] memory) {
        return (times, tags);
    }

    function ring(uint256 tag) public payable {
        times.push(block.timestamp);
        tags.push(tag);
        emit Rang(tag, msg.sender);
    }

    function fail() external pure {
        revert("no");
    }

    function ringAt(uint256 second, uint256 tag) external {
        schedule(second, 200_000, abi.encodeCall(this.ring, (tag)));
    }

    function failAt(uint256 second) external {
        schedule(second, 200_000, abi.encodeCall(this.fail, ()));
    }

    /// Rings now, and then `more` times, `interval` seconds apart.
    function repeat(uint256 interval, uint256 more) external {
        ring(more);
        if (more > 0) schedule(block.timestamp + interval, 2_000_000, abi.encodeCall(this.repeat, (interval, more - 1)));
    }

    /// Rings, and schedules a second ring that runs right after this transaction.
    function ringTwiceNow() external {
        ring(1);
        bytes memory next = abi.encodeCall(this.ring, (2));
        string memory method = "executeCallOnPayerSignature(address,address,uint256,uint256,uint64,bytes)";
        address(0x16b).call(abi.encodeWithSignature(method, this, this, block.timestamp + 60, 200_000, 0, next));
    }

    /// Schedules itself to run at once, which would go on until the contract has no HBAR left.
    function runAgain(uint256 round) external {
        bytes memory next = abi.encodeCall(this.runAgain, (round + 1));
        string memory method = "executeCallOnPayerSignature(address,address,uint256,uint256,uint64,bytes)";
        address(0x16b).call(abi.encodeWithSignature(method, this, this, block.timestamp + 60, 2_000_000, 0, next));
    }

    function cancelNewest() external {
        (bool ok, bytes memory output) = newest.call(abi.encodeWithSignature("deleteSchedule()"));
        require(ok && abi.decode(output, (int64)) == 22, "not deleted");
    }

    function ringTwiceAt(uint256 second) external {
        schedule(second, 200_000, abi.encodeCall(this.ring, (1)));
        address(0x16b).call(scheduleCall(second, 200_000, abi.encodeCall(this.ring, (2))));
    }

    function schedule(uint256 second, uint256 gasLimit, bytes memory data) private {
        (bool ok, bytes memory output) = address(0x16b).call(scheduleCall(second, gasLimit, data));
        require(ok && abi.decode(output, (int64)) == 22, "not scheduled");
        (, newest) = abi.decode(output, (int64, address));
    }

    function scheduleCall(uint256 second, uint256 gasLimit, bytes memory data) private view returns (bytes memory) {
        return abi.encodeWithSignature("scheduleCall(address,uint256,uint256,uint64,bytes)", this, second, gasLimit, 0, data);
    }
}
