"""From a table of bonds to their curve."""

import numpy as np
import pandas as pd

from gpfin._base.caveats import warn_of
from gpfin._base.checks import choice
from gpfin._base.dates import DateLike
from gpfin.errors import InputError
from gpfin.rates.bonds.columns import bond_figures, with_figures
from gpfin.rates.bonds.curve import BondCurve
from gpfin.rates.bonds.diagnostics import convention_caveats, fit_caveats
from gpfin.rates.bonds.gaussian_process import fit_process
from gpfin.rates.bonds.noise import LeaveOneOut, widening
from gpfin.rates.bonds.parametric import fit_parametric
from gpfin.rates.bonds.pricing import Pricer
from gpfin.rates.bonds.sector_noise import SectorNoise
from gpfin.rates.cashflows.conventions import convention_named, settlement_day
from gpfin.rates.cashflows.payments import Payments
from gpfin.rates.cashflows.table import BondTable
from gpfin.rates.cashflows.terms import Quotes, Terms
from gpfin.rates.curves.decays import HUMPS, checked_decays, parameter_count
from gpfin.rates.discount.valuation import Valuation, ZeroCurve


def fit_bonds(
    bonds: pd.DataFrame,
    *,
    settlement: DateLike,
    convention: str,
    method: str = "gp",
    decay: float | tuple[float, float] | None = None,
) -> BondCurve:
    """Fit a discount curve, with its uncertainty, to one day's prices of bonds.

    A bond far from the curve of the others is weighed down, and flagged as an outlier. One that
    has matured or has no price is left out, with a warning.

    Parameters
    ----------
    bonds : DataFrame
        As `read_bonds` gives: ``maturity``, ``coupon`` in per cent a year, which is 0 for a bill,
        and the clean ``price`` per 100. A ``dirty_price`` counts where there is no clean one. For
        an odd first coupon, add ``issue``, the date from which it accrues, and if it is longer
        than the others its date, ``first_coupon``. A bond issued after settlement is paid for
        then. The columns ``day_count`` and ``frequency`` override the convention's.
    settlement : date or str
        The day on which trades at these prices are paid for.
    convention : {"us", "uk", "de"}
        That of US Treasuries, gilts or German federal bonds.
    method : {"gp", "svensson", "nelson-siegel"}
        "gp" is a Gaussian process in which the forward rate is a random walk in maturity. The
        others are the parametric curves of those names.
    decay : float or pair of floats, optional
        Fixes the decay time of "nelson-siegel", or the two of "svensson", in years.

    Returns
    -------
    BondCurve
        It gives rates in per cent and discount factors at any maturity, and each bond's error.
    """
    rules = convention_named(convention)
    decays = checked_decays(choice("method", method, ("gp", *HUMPS)), decay)
    today, table = settlement_day(settlement), BondTable("bonds", bonds)
    day, frame = np.datetime64(today.date()), table.frame
    terms, caveats = Terms.of(table, day, rules)
    table.require_price()
    quotes, matured = Quotes.of(table, terms), terms.maturity <= day
    unpriced = np.isnan(quotes.prices) & ~matured
    caveats += terms.left_out(matured, f"matured by {day}")
    warn_of(caveats + terms.left_out(unpriced, "with no price"))
    if not (kept := ~(matured | unpriced)).all():
        frame, terms, quotes = frame[kept], terms[kept], quotes[kept]
    fewest = parameter_count(method, decays)
    if (count := len(np.unique(terms.maturity))) < fewest:
        raise InputError(
            f"method {method!r} needs priced bonds of {fewest} or more maturities after the "
            f"settlement on {day}, and there are {count}"
        )

    payments = Payments.of(terms, day)
    dirty = quotes.dirty(payments.accrued, terms)
    quoted = payments.yields(dirty)
    if not -20 < (usual := np.median(quoted.ytm)) < 200:
        raise InputError(
            f"these prices give a median yield of {usual:.3g}%; check the settlement date, and "
            "that the column price is per 100 and the column coupon in per cent"
        )
    fitted = gp_fit = fit_process(payments, dirty, quoted.ytm)
    parameters: dict[str, float] = {}
    if method in HUMPS:
        fitted, parameters = fit_parametric(payments, dirty, gp_fit, HUMPS[method], decays)
    left_out = LeaveOneOut(fitted.refitted_errors, fitted.left_out.variances)
    sector_noise, z_scores = SectorNoise.of(left_out, fitted.noise, payments, fitted.durations)
    pricer = Pricer(
        fitted.discounting,
        fitted.noise,
        widening(fitted.scaled_errors),
        rules.coupons_a_year,
        sector_noise,
    )
    on_curve = Valuation.of(payments, ZeroCurve(pricer.discounting, pricer.compounding))
    figures = bond_figures(on_curve, dirty, quoted, gp_fit, fitted)
    figures = {"price": quotes.clean(payments.accrued), **figures, "z_score": z_scores}
    fitted_bonds, caveats = with_figures(frame, figures)
    caveats += convention_caveats(table, convention)
    warn_of(caveats + fit_caveats(gp_fit.left_out.errors))
    simulated = bool(frame.attrs.get("simulated"))
    return BondCurve(fitted_bonds, today, convention, method, parameters, simulated, pricer)
