"""Bonds and their curves as QuantLib has them, and the real quote sheets."""

import warnings

import numpy as np
import pandas as pd
import QuantLib as ql

import gpfin

#: Each file's settlement date and convention.
SHEETS = {
    "fedinvest_2010-01-04.csv": ("2010-01-05", "us"),
    "fedinvest_2012-07-24.csv": ("2012-07-25", "us"),
    "wsj_2024-07-30.txt": ("2024-07-31", "us"),
    "fedinvest_2024-09-09.csv": ("2024-09-10", "us"),
    "fedinvest_2026-03-24.csv": ("2026-03-24", "us"),
    "retail_gilts_2012-09-19.txt": ("2012-09-19", "uk"),
    "tradeweb_gilts_2023-12-01.csv": ("2023-12-04", "uk"),
    "bunds_2010-05-31.csv": ("2010-06-02", "de"),
}
FREQUENCIES = {"us": ql.Semiannual, "uk": ql.Semiannual, "de": ql.Annual}
DAY_COUNT = ql.ActualActual(ql.ActualActual.ISMA)


def sheet(folder, name, days=0):
    """Return the bonds with more than so many days to run, and the options to fit them."""
    settlement, convention = SHEETS[name]
    with warnings.catch_warnings(action="ignore"):
        bonds = gpfin.read_bonds(folder / name)
    bonds = bonds[bonds["maturity"] > pd.Timestamp(settlement) + pd.Timedelta(days=days)]
    return bonds.reset_index(drop=True), {"settlement": settlement, "convention": convention}


def date(day):
    day = pd.Timestamp(day)
    return ql.Date(day.day, day.month, day.year)


def bond(maturity, coupon, settlement, convention, issue=None, first_coupon=None):
    end = date(maturity)
    schedule = ql.Schedule(
        date(settlement) - 800 if issue is None else date(issue),
        end,
        ql.Period(FREQUENCIES[convention]),
        ql.NullCalendar(),
        ql.Unadjusted,
        ql.Unadjusted,
        ql.DateGeneration.Backward,
        convention == "us" and ql.Date.isEndOfMonth(end),
        ql.Date() if first_coupon is None else date(first_coupon),
    )
    # QuantLib counts to the first day that settles ex-dividend, which is the sixth.
    ex_dividend = ql.Period(6, ql.Days) if convention == "uk" else ql.Period()
    terms = (0, 100.0, schedule, [coupon / 100], ql.ActualActual(ql.ActualActual.ISMA, schedule))
    rest = (ql.Unadjusted, 100.0, ql.Date(), ql.NullCalendar(), ex_dividend, ql.UnitedKingdom())
    return ql.FixedRateBond(*terms, *rest)


def figures(own, clean, settlement, convention):
    """Return the accrued interest, the yield in per cent and the modified duration."""
    day, how = date(settlement), (own.dayCounter(), ql.Compounded, FREQUENCIES[convention])
    rate = ql.BondFunctions.bondYield(
        own, ql.BondPrice(clean, ql.BondPrice.Clean), *how, day, 1e-13
    )
    duration = ql.BondFunctions.duration(own, rate, *how, ql.Duration.Modified, day)
    return own.accruedAmount(day), 100 * rate, duration


def svensson_curve(bonds, settlement, convention):
    """Return QuantLib's fit, with its default settings, to a table with clean prices."""
    ql.Settings.instance().evaluationDate = date(settlement)
    helpers = [
        ql.BondHelper(
            ql.QuoteHandle(ql.SimpleQuote(row.price)),
            bond(row.maturity, row.coupon, settlement, convention),
        )
        for row in bonds.itertuples()
    ]
    fitting = ql.SvenssonFitting()
    curve = ql.FittedBondDiscountCurve(date(settlement), helpers, ql.Actual365Fixed(), fitting)
    curve.enableExtrapolation()
    curve.discount(1.0)
    return curve


def plain_process_yields(known, others, settlement, convention):
    """Return the yields of ``others`` by the process of Filipovic, Pelger and Ye on ``known``.

    ``known`` is the ``bonds`` of a fitted curve, of which only the quotes' own figures are used.
    """
    day, both = date(settlement), pd.concat([known, others])
    made = [bond(row.maturity, row.coupon, settlement, convention) for row in both.itertuples()]
    flows = [
        (at, (flow.date() - day) / 365, flow.amount())
        for at, own in enumerate(made)
        for flow in own.cashflows()
        if flow.date() > day
    ]
    table = pd.DataFrame(flows).pivot_table(index=0, columns=1, values=2, aggfunc="sum").fillna(0)
    cash, years, count = table.to_numpy(copy=True), table.columns.to_numpy(), len(known)
    for at in np.flatnonzero(both["accrued"] < 0):  # The seller keeps the next coupon.
        cash[at, np.flatnonzero(cash[at])[0]] -= both["coupon"].iloc[at] / 2
    low, high, a = np.minimum.outer(years, years), np.maximum.outer(years, years), 0.05
    kernel = 2 * (1 - np.exp(-a * low)) / a**3 - low * (np.exp(-a * low) + np.exp(-a * high)) / a**2
    gram, dirty = cash @ kernel @ cash[:count].T, (known["price"] + known["accrued"]).to_numpy()
    longest = (known["maturity"].max() - pd.Timestamp(settlement)).days
    noise = np.diag(count * (known["duration"].to_numpy() * dirty) ** 2 / longest)
    pulls = np.linalg.solve(gram[:count] + noise, dirty - cash[:count].sum(axis=1))
    clean = cash[count:].sum(axis=1) + gram[count:] @ pulls - others["accrued"]
    pairs = zip(made[count:], clean, strict=True)
    return np.array([figures(own, price, settlement, convention)[1] for own, price in pairs])


def cross_validated(bonds, options, seed=0):
    """Return the errors in bp of the yields of each tenth of the bonds, by the other nine."""
    whole, parts = gpfin.fit_bonds(bonds, **options).bonds, []
    folds = np.random.default_rng(seed).permutation(len(bonds)) % 10
    for fold in range(10):
        known, others = whole[folds != fold], whole[folds == fold]
        priced = gpfin.fit_bonds(known, **options).price(others)
        parts.append(priced.assign(plain=plain_process_yields(known, others, **options)))
    found = pd.concat(parts).loc[whole.index]
    scores = {"inside": ((found["ytm"] - whole["ytm"]).abs() < 1.96 * found["ytm_std"]).mean()}
    for prefix, column in (("", "ytm"), ("plain ", "plain")):
        errors = 100 * (found[column] - whole["ytm"]).abs()
        scores |= {f"{prefix}rmse": np.sqrt((errors**2).mean()), f"{prefix}median": errors.median()}
    return scores
