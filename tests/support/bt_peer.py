"""A table of weights, traded by bt."""


def bt_equity(bt, prices, weights, cost_bps):
    """Return bt's equity, trading at the close of each date of the table.

    bt's own Rebalance takes each fee out of that one order. This pays the fee on the distance to
    the target, and then invests what is left, which is the rule of docs/backtests.md.
    """

    class Pay(bt.Algo):
        def __call__(self, target):
            held = {name: child.weight for name, child in target.children.items()}
            wanted = target.temp["weights"]
            traded = sum(abs(weight - held.get(name, 0.0)) for name, weight in wanted.items())
            target.adjust(-target.value * traded * cost_bps / 1e4, flow=False)
            return True

    algos = [bt.algos.WeighTarget(weights), Pay(), bt.algos.Rebalance()]
    test = bt.Backtest(
        bt.Strategy("table", algos), prices, integer_positions=False, progress_bar=False
    )
    test.run()
    return test.strategy.prices[weights.index[0] :] / 100
