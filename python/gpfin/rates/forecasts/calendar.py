"""The dates that continue a series."""

from typing import Any

import numpy as np
import pandas as pd

from gpfin._base.dates import Days, day_of_month, local_days, usual_gap, weekday_of

_RECENT_ROWS = 36


def dates_after(index: pd.DatetimeIndex, count: int) -> pd.DatetimeIndex:
    """Return the next ``count`` dates in the calendar of the last few, ignoring holidays."""
    days = local_days(index[-_RECENT_ROWS:])
    gap, ahead = usual_gap(days), np.arange(1, count + 1)
    weekdays = np.bincount(weekday_of(days), minlength=7)
    if gap < 5:
        # One Saturday that stood in for a holiday does not make a six-day week.
        week = (weekdays > weekdays.max() / 3) | (len(days) < 7 and weekdays[5:].any())
        week[:5] |= len(days) < 7
        dates = np.busday_offset(days[-1], ahead, "backward", week.tolist())
    elif gap < 27 and gap % 7 == 0 and 2 * weekdays.max() > len(days):
        # The last row may have been moved by a holiday.
        usual = days[-1] + (weekdays.argmax() - weekday_of(days[-1]) + 3) % 7 - 3
        dates = usual + int(gap) * ahead
    else:
        dates = _by_rule(days, gap, ahead, weekdays)
    time = index[-1:].tz_localize(None)[0] - pd.Timestamp(days[-1])
    local = pd.DatetimeIndex(pd.DatetimeIndex(dates) + time).as_unit(index.unit).rename(index.name)
    return local.tz_localize(index.tz, ambiguous=np.zeros(count, bool), nonexistent="shift_forward")


def _by_rule(days: Days, gap: float, ahead: Any, weekdays: Any) -> Days:
    """Return the dates by whichever rule would have given most of the known ones."""
    weeks = ["1111111", "1111100", "1111001", "1111110"]
    weeks = [week for week in weeks if not weekdays[np.array(list(week)) == "0"].any()]
    steps = np.append(np.arange(1 - len(days), 1), ahead)
    months, last = round(gap / 30.4), days[-1].astype("M8[M]")
    if gap < 27:
        plain = [days[-1] + round(gap) * steps]
        for first, second in ((14, 30), (0, 14)) if 13 <= gap <= 17 else ():  # Twice a month.
            late = (days[-1] - last).astype(int) > (first + second) / 2
            whole, half = np.divmod(steps + late, 2)
            plain.append(day_of_month(last + whole, np.where(half, second, first)))
    else:
        usual = np.bincount((days - days.astype("M8[M]")).astype(int)).argmax()
        plain = [day_of_month(last + months * steps, day) for day in (30, 0, usual)]
    rules = [
        np.busday_offset(dates, 0, roll, week)
        for week in weeks
        for dates in plain
        for roll in ("backward", "forward")
    ]
    if gap >= 27:  # As the last Friday of each month, or the third.
        only = (np.arange(7) == weekdays.argmax()).tolist()
        rules.append(np.busday_offset(plain[0], 0, "backward", only))
        rules += [np.busday_offset(plain[1], nth, "forward", only) for nth in range(4)]
    hits = [(dates[: len(days)] == days).sum() for dates in rules]
    # Where no rule fits, the dates at least keep to the days of the week that were seen.
    best = rules[int(np.argmax(hits))]
    if 2 * max(hits) <= len(days):
        best = np.busday_offset(
            plain[0 if gap < 27 else -1], 0, "forward", weeks[min(1, len(weeks) - 1)]
        )
    return np.asarray(best[len(days) :])
