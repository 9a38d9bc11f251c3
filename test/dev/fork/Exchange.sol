// SPDX-License-Identifier: Apache-2.0
pragma solidity ^0.8.24;

interface IToken {
    function balanceOf(address holder) external view returns (uint256);
    function transfer(address to, uint256 amount) external returns (bool);
    function transferFrom(address from, address to, uint256 amount) external returns (bool);
}

/// A constant-product pool of two tokens, which takes a fee of 0.3%.
contract Pair {
    IToken public token0;
    IToken public token1;
    uint256 public reserve0;
    uint256 public reserve1;

    event Swap(address indexed to, uint256 amount0Out, uint256 amount1Out);

    constructor(IToken first, IToken second) {
        (token0, token1) = (first, second);
    }

    function sync() public {
        (reserve0, reserve1) = (token0.balanceOf(address(this)), token1.balanceOf(address(this)));
    }

    /// Pays out, and then checks that enough was paid in beforehand.
    function swap(uint256 amount0Out, uint256 amount1Out, address to) external {
        uint256 product = reserve0 * reserve1;
        if (amount0Out > 0) require(token0.transfer(to, amount0Out));
        if (amount1Out > 0) require(token1.transfer(to, amount1Out));
        sync();
        require(reserve0 * reserve1 >= product, "too little paid in");
        emit Swap(to, amount0Out, amount1Out);
    }
}

contract Router {
    Pair public immutable pair;

    constructor(Pair onlyPair) {
        pair = onlyPair;
    }

    function quote(IToken sold, uint256 amountIn) public view returns (uint256) {
        (uint256 reserveIn, uint256 reserveOut) = sold == pair.token0()
            ? (pair.reserve0(), pair.reserve1())
            : (pair.reserve1(), pair.reserve0());
        return (amountIn * 997 * reserveOut) / (reserveIn * 1000 + amountIn * 997);
    }

    function swap(IToken sold, uint256 amountIn, uint256 minimumOut, uint256 deadline) external {
        require(block.timestamp <= deadline, "expired");
        uint256 amountOut = quote(sold, amountIn);
        require(amountOut >= minimumOut, "price moved");
        require(sold.transferFrom(msg.sender, address(pair), amountIn));
        if (sold == pair.token0()) pair.swap(0, amountOut, msg.sender);
        else pair.swap(amountOut, 0, msg.sender);
    }
}
