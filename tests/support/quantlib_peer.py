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
DAY_COUNTS = {
    "30/360": ql.Thirty360(ql.Thirty360.BondBasis),
    "30/360 US": ql.Thirty360(ql.Thirty360.USA),
    "30E/360": ql.Thirty360(ql.Thirty360.European),
    "actual/360": ql.Actual360(),
    "actual/365": ql.Actual365Fixed(),
}
SECTORS = ("under 1 year", "1 to 3", "3 to 10", "over 10")
KEYS = (2, 5, 10, 30)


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


def bond(
    maturity,
    coupon,
    settlement,
    convention,
    issue=None,
    first_coupon=None,
    day_count=None,
    frequency=None,
):
    end = date(maturity)
    schedule = ql.Schedule(
        date(settlement) - 800 if issue is None else date(issue),
        end,
        ql.Period(int(frequency or FREQUENCIES[convention])),
        ql.NullCalendar(),
        ql.Unadjusted,
        ql.Unadjusted,
        ql.DateGeneration.Backward,
        convention == "us" and ql.Date.isEndOfMonth(end),
        ql.Date() if first_coupon is None else date(first_coupon),
    )
    # QuantLib counts to the first day that settles ex-dividend, which is the sixth.
    ex_dividend = ql.Period(6, ql.Days) if convention == "uk" else ql.Period()
    counted = DAY_COUNTS.get(day_count) or ql.ActualActual(ql.ActualActual.ISMA, schedule)
    terms = (0, 100.0, schedule, [coupon / 100], counted)
    rest = (ql.Unadjusted, 100.0, ql.Date(), ql.NullCalendar(), ex_dividend, ql.UnitedKingdom())
    return ql.FixedRateBond(*terms, *rest)


def figures(instrument, clean, settlement, convention):
    """Return the accrued interest, the yield in per cent and the modified duration."""
    day, how = date(settlement), (instrument.dayCounter(), ql.Compounded, instrument.frequency())
    rate = ql.BondFunctions.bondYield(
        instrument, ql.BondPrice(clean, ql.BondPrice.Clean), *how, day, 1e-13
    )
    duration = ql.BondFunctions.duration(instrument, rate, *how, ql.Duration.Modified, day)
    return instrument.accruedAmount(day), 100 * rate, duration


def random_bonds(count, settlement, seed=0, corporate=True):
    """Return simulated bonds with no prices, a fifth of which mature at a month's end."""
    generator = np.random.default_rng(seed)
    maturity = pd.Timestamp(settlement) + pd.to_timedelta(
        generator.integers(15, 10_900, count), "D"
    )
    maturity = maturity.where(generator.random(count) > 0.2, maturity + pd.offsets.MonthEnd(0))
    bonds = pd.DataFrame({"maturity": maturity, "coupon": generator.integers(1, 60, count) / 8})
    if corporate:
        bonds["day_count"] = generator.choice(["actual/actual", *DAY_COUNTS], count)
        bonds["frequency"] = generator.choice([1, 2, 4, 12], count)
    return bonds


class SameCurve:
    """A curve of gpfin's as QuantLib's, with a node on every day, and a table of bonds on it."""

    def __init__(self, curve, bonds, compounding=None, keys=KEYS):
        self.day, days = date(curve.settlement), np.arange(51 * 365)
        ql.Settings.instance().evaluationDate = self.day
        nodes = [self.day + int(count) for count in days]
        factors = curve.discount_factors(days / 365).tolist()
        self.curve = ql.DiscountCurve(nodes, factors, ql.Actual365Fixed())
        self.curve.enableExtrapolation()
        self.rule = compounding or (ql.Compounded, FREQUENCIES[curve.convention])
        self.moves = [ql.SimpleQuote(0.0) for _ in keys]
        shifted = ql.SpreadedLinearZeroInterpolatedTermStructure(
            ql.YieldTermStructureHandle(self.curve),
            list(map(ql.QuoteHandle, self.moves)),
            [self.day + 365 * key for key in keys],
            *self.rule,
        )
        self.shifted, self.dating = shifted, (curve.settlement, curve.convention)
        self.hold(bonds)

    def hold(self, bonds):
        engine = ql.DiscountingBondEngine(ql.YieldTermStructureHandle(self.shifted))
        terms = bonds.filter(["day_count", "frequency"]).to_dict("index").values()
        rows = zip(bonds["maturity"], bonds["coupon"], terms or [{}] * len(bonds), strict=True)
        self.bonds = [bond(end, coupon, *self.dating, **more) for end, coupon, more in rows]
        for instrument in self.bonds:
            instrument.setPricingEngine(engine)

    def dirty_prices(self, basis_points):
        for move, size in zip(self.moves, basis_points, strict=True):
            move.setValue(size / 1e4)
        return np.array([instrument.NPV() for instrument in self.bonds])

    def key_rates(self):
        """Bump each key by a tenth of a basis point, up and down."""
        bumps = 0.1 * np.eye(len(self.moves))
        changes = [self.dirty_prices(-bump) - self.dirty_prices(bump) for bump in bumps]
        return np.transpose(changes / (2e-5 * self.dirty_prices(0 * bumps[0])))

    def z_spreads(self, clean):
        how = (self.curve, ql.Actual365Fixed(), *self.rule, self.day, 1e-13, 200)
        prices = (ql.BondPrice(price, ql.BondPrice.Clean) for price in clean)
        pairs = zip(self.bonds, prices, strict=True)
        return 1e4 * np.array(
            [ql.BondFunctions.zSpread(instrument, price, *how) for instrument, price in pairs]
        )

    def cash_flows(self):
        rows = [
            (at, pd.Timestamp(flow.date().to_date()), flow.amount())
            for at, instrument in enumerate(self.bonds)
            for flow in instrument.cashflows()
            if flow.date() > self.day and flow.amount() and not _is_lost(flow, self.day)
        ]
        flows = pd.DataFrame(rows, columns=["bond", "date", "amount"])
        return flows.groupby(["bond", "date"], as_index=False).sum()


def _is_lost(flow, day):
    coupon = ql.as_coupon(flow)
    return coupon is not None and ql.Date() != coupon.exCouponDate() <= day


def gaps_from_quantlib(curve, bonds, compounding=None):
    """Return the largest differences, for bonds that have a clean price and a plain index."""
    quantlib, moves = SameCurve(curve, bonds, compounding), (40, -25, 10, 75)
    flows, expected = curve.cash_flows(bonds), quantlib.cash_flows()
    assert (flows[["bond", "date"]].to_numpy() == expected[["bond", "date"]].to_numpy()).all()
    moved = curve.shifted(dict(zip(KEYS, moves, strict=True))).price(bonds)
    gaps = {
        "cash flows": flows["amount"] - expected["amount"],
        "shifted prices": moved["price"] + moved["accrued"] - quantlib.dirty_prices(moves),
        "z-spreads": curve.z_spread(bonds) - quantlib.z_spreads(bonds["price"]),
        "key rates": curve.key_rates(bonds) - quantlib.key_rates(),
    }
    return {name: np.abs(gap.to_numpy()).max() for name, gap in gaps.items()}


def refitted(bonds, options):
    """Return the fitted bonds, with each one's error in bp against a true fit to the others."""
    whole = gpfin.fit_bonds(bonds, **options).bonds
    priced = pd.concat(
        gpfin.fit_bonds(bonds.drop(at), **options).price(bonds.loc[[at]]) for at in bonds.index
    )
    years = (whole["maturity"] - pd.Timestamp(options["settlement"])).dt.days / 365
    return whole.assign(
        refitted_bp=100 * (whole["ytm"] - priced["ytm"]),
        std_bp=100 * priced["ytm_std"],
        sector=pd.cut(years, [0, 1, 3, 10, np.inf], labels=SECTORS),
    )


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
    instruments = [
        bond(row.maturity, row.coupon, settlement, convention) for row in both.itertuples()
    ]
    flows = [
        (at, (flow.date() - day) / 365, flow.amount())
        for at, instrument in enumerate(instruments)
        for flow in instrument.cashflows()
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
    pairs = zip(instruments[count:], clean, strict=True)
    return np.array(
        [figures(instrument, price, settlement, convention)[1] for instrument, price in pairs]
    )


def cross_validated(bonds, options, seed=0):
    """Return the errors in bp of the yields of each tenth of the bonds, by the other nine."""
    whole, parts = gpfin.fit_bonds(bonds, **options).bonds, []
    folds = np.random.default_rng(seed).permutation(len(bonds)) % 10
    for fold in range(10):
        known, others = whole[folds != fold], whole[folds == fold]
        priced = gpfin.fit_bonds(known, **options).price(others)
        parts.append(priced.assign(plain=plain_process_yields(known, others, **options)))
    refits = pd.concat(parts).loc[whole.index]
    scores = {"inside": ((refits["ytm"] - whole["ytm"]).abs() < 1.96 * refits["ytm_std"]).mean()}
    for prefix, column in (("", "ytm"), ("plain ", "plain")):
        errors = 100 * (refits[column] - whole["ytm"]).abs()
        scores |= {f"{prefix}rmse": np.sqrt((errors**2).mean()), f"{prefix}median": errors.median()}
    return scores
