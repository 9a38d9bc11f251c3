// SPDX-License-Identifier: CC0-1.0
pragma solidity ^0.8.24;

import {Token} from "../src/Token.sol";

interface Vm {
    function startBroadcast() external;
}

Vm constant vm = Vm(address(uint160(uint256(keccak256("hevm cheat code")))));

contract Series {
    function run(address friend) external {
        vm.startBroadcast();
        Token token = new Token(1000);
        for (uint256 amount = 1; amount <= 4; amount++) token.transfer(friend, amount);
    }
}

contract Salted {
    function run() external returns (Token) {
        vm.startBroadcast();
        return new Token{salt: bytes32(uint256(1))}(1000);
    }
}

contract Pay {
    function run(address friend) external {
        vm.startBroadcast();
        (bool paid,) = friend.call{value: 1.5 ether}("");
        require(paid);
    }
}

contract PayWithGas {
    function run(address friend) external {
        vm.startBroadcast();
        (bool paid,) = friend.call{value: 1.5 ether, gas: 700_000}("");
        require(paid);
    }
}

contract Spend {
    function run(Token token, address friend, uint256 amount) external {
        vm.startBroadcast();
        token.transfer(friend, amount);
    }
}
