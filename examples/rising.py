"""The rule of the README, for its first command."""


def rising(prices, days=120):
    """Give an equal share of equity to each asset that is above its moving average."""
    return (prices > prices.rolling(days).mean()) / prices.shape[1]
