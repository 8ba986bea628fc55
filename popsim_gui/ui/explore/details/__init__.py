"""The pages under the plots: findings, and the mathematics behind them."""
