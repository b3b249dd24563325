"""Which rows of a statement are positions, cash or totals, and which are of one asset."""

from collections.abc import Collection
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from gpfin._base.checks import Array, Mask
from gpfin._base.labels import folded, text_of
from gpfin._base.text import listed
from gpfin.data.layout.statement import Statement
from gpfin.data.values.dates import is_date
from gpfin.data.values.statement_words import CASH, LIKE_CASH, LIKE_TOTAL, TOTAL


@dataclass(frozen=True)
class PositionRows:
    table: Statement
    #: Which rows are assets, and which are cash. Together they are the equity.
    held: Mask
    cash: Mask
    #: By row: whether it is marked short, and its table's number with its account's names.
    short: Mask
    accounts: list[tuple[str, ...]]

    def signed(self, amounts: Array) -> Array:
        return np.where(self.short, -np.abs(amounts), amounts)

    def by_asset(self, amounts: Array, noun: str, may_add: bool = True) -> dict[str, float]:
        """Add up each asset's accounts and lots."""
        table, places = self.table, dict[str, list[int]]()
        for at in np.flatnonzero(self.held).tolist():
            if not np.isfinite(amounts[at]):
                raise table.error(at, f"{table.names[at] or 'the row'} has no {noun}")
            if not table.names[at]:
                raise table.error(at, "the asset has no name")
            places.setdefault(table.names[at], []).append(at)
        # Lots are told from a repeated row by some further column, and from a history by its date.
        may_add &= len(table.beside()) > 1 or len({*self.accounts}) > 1
        totals: dict[str, float] = {}
        for name, rows in places.items():
            names = (
                self._distinct_names(name, rows)
                if may_add and len(rows) > 1
                else [name] * len(rows)
            )
            for at, asset in zip(rows, names, strict=True):
                days = (table.cells(column)[[rows[0], at]] for column in table.columns("date"))
                if asset in totals and (not may_add or any(a != b for a, b in days)):
                    raise table.error(at, f"{asset} is given twice")
                totals[asset] = totals.get(asset, 0.0) + float(amounts[at])
        if added := [name for name, rows in places.items() if len(rows) > 1 and name in totals]:
            table.grid.report.note(f"added up the accounts or lots of {listed(added, 5)}")
        return totals

    def _distinct_names(self, name: str, rows: list[int]) -> list[str]:
        """Two exchanges may use one ticker, and an issuer has many bonds."""
        grid, lines = self.table.grid, self.table.rows[rows]
        accounts = [self.accounts[at] for at in rows]
        for cells in grid.cells[lines][:, self.table.aliases].T:
            if all(cells) and len({*zip(accounts, map(folded, cells), strict=True)}) > len(
                {*accounts}
            ):
                grid.report.warn("assets that share a name were kept apart, as NAME (OTHER NAME)")
                return [f"{name} ({text_of(cell)})" for cell in cells]
        if len({*zip(accounts, map(tuple, grid.cells[lines]), strict=True)}) < len(rows):
            grid.report.warn(f"{name} has identical rows, which were added up as lots")
        return [name] * len(rows)


def find_positions(
    table: Statement, sizes: Array, quantities: Array | None, assets: Collection[str], whole: bool
) -> PositionRows:
    """``sizes`` are what totals add up. With ``whole``, a last row may be an unnamed total.

    A row that names one of the ``assets`` is neither cash nor a total.
    """
    grid, count = table.grid, len(table.rows)
    counts = np.full(count, np.nan) if quantities is None else quantities
    short, lots = np.zeros(count, dtype=bool), _dated_lots(table, counts)
    for at in table.beside():
        words, heading = np.array([*map(folded, table.cells(at))]), folded(table.headings[at])
        if {"summary", "lot"} <= {*words}:
            lots = words == "lot"
        # A lot's holding period is long or short too.
        elif {*words} <= {"long", "short", "l", "s", ""} and not {"term", "period"} & {
            *heading.split()
        }:
            short |= (words == "short") | ((words == "s") & ("l" in words))
    if short.any():
        grid.report.note("the rows marked short are negative")
    grid.skip(table.rows[lots], "lots, which their summaries include")
    strange = np.array([name not in assets for name in table.names], dtype=bool)
    cash = _cash(table, sizes, quantities) & strange & ~lots
    figures = np.column_stack([sizes, counts]) * ~lots[:, None]
    uncounted = np.isnan(counts) & (quantities is not None)
    totals = _totals(table, figures, uncounted, strange & ~cash & ~lots, whole)
    grid.skip(table.rows[totals], "a total")
    grid.skip(table.rows[cash], f"cash ({listed(np.array(table.names, object)[cash], 3)})")
    named = table.columns("account") if len(table.beside()) > 1 else []
    accounts = zip(map(str, table.tables), *map(table.texts, named), strict=True)
    return PositionRows(table, ~(cash | totals | lots), cash, short, list(accounts))


def _dated_lots(table: Statement, counts: Array) -> Mask:
    """Lots may stand under their position, which is their sum, with a date or a dash for a name."""
    lots = np.zeros(len(counts), dtype=bool)
    # A code such as 1925 or MAR24 is no lot's date.
    if any(dated := [is_date(name) and not name.isalnum() for name in table.names]):
        heads = [at for at, name in enumerate(table.names) if name and not dated[at]]
        for head, end in pairwise([*heads, len(lots)]):
            sums = np.cumsum(counts[head + 1 : end])
            fits = np.flatnonzero(np.isclose(sums, counts[head], rtol=1e-4))
            lots[head + 1 : head + 2 + max(fits, default=-1)] = True
        if lots.any() and not lots[dated].all():
            table.grid.report.warn("some dated rows add up to no position, and were kept as assets")
    return lots


def _cash(table: Statement, sizes: Array, quantities: Array | None) -> Mask:
    """CASH is a ticker too, and a fund may have cash in its name; but those have a price."""
    is_cash = np.zeros(len(sizes), dtype=bool)
    has_none = ~is_cash if quantities is None else np.isnan(quantities)
    at_par = is_cash if quantities is None else has_none | np.isclose(quantities, sizes, rtol=1e-3)
    for column in [table.key, *table.aliases, *table.columns("class")]:
        is_name = column in (table.key, *table.aliases)
        for at, text in enumerate(table.texts(column)):
            plainly = is_name and CASH.fullmatch(folded(text)) and (text != "CASH" or has_none[at])
            is_cash[at] |= bool(plainly or (at_par[at] and LIKE_CASH.search(text.lower())))
    return is_cash


def _totals(table: Statement, figures: Array, uncounted: Mask, may_be: Mask, whole: bool) -> Mask:
    """A total is known by its name or its lack of a quantity, and by being a sum of rows."""
    labelled = np.array([not name or TOTAL.search(folded(name)) for name in table.names], bool)
    has_alias = (table.grid.cells[table.rows][:, [table.key, *table.aliases]] != "").sum(axis=1) > 1
    hinted = np.array([LIKE_TOTAL.search(folded(name)) for name in table.names], bool)
    suspects = may_be & (labelled | hinted | (uncounted & ~has_alias))
    running = np.nancumsum(np.vstack([[0, 0], figures * ~suspects[:, None]]), axis=0)
    # A sum runs to its row from another total, a title or a header, or from either end.
    ends = [0, *np.flatnonzero(suspects | (np.diff(table.rows, prepend=0) > 1)), -1]
    is_total, blank = np.zeros(len(figures), dtype=bool), np.isnan(figures)
    suspects[-1:] |= whole and len(figures) > 2 and may_be[-1]
    for at in np.flatnonzero(suspects):
        starts = slice(None) if uncounted[at] else ends if labelled[at] or hinted[at] else [0]
        sums, name = np.abs(running[starts] - running[at]), table.names[at] or "a total"
        fits = np.isclose(np.abs(figures[at]), sums, rtol=0.02 if labelled[at] else 0.006)
        is_sum = (fits | blank[at]).all(axis=1).any() and fits.any()
        is_total[at] = is_sum or (labelled[at] and (uncounted[at] or blank[at].all()))
        running[at + 1 :] += 0 if is_total[at] else np.nan_to_num(figures[at])
        if is_sum != labelled[at] and not blank[at].all():
            fit = "is the sum of other rows" if is_sum else "is not the sum of the other rows"
            taken = "their total" if is_total[at] else "an asset"
            table.grid.report.warn(f"{name} {fit}, and was taken for {taken}")
    return is_total
