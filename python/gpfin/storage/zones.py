"""Time zones as text, whichever library made them."""

import datetime
import re
import warnings
from typing import Any
from zoneinfo import ZoneInfo

import pandas as pd

from gpfin.errors import GpfinWarning, InputError

# Files of format 1 have only the name of a fixed offset. These are the hours of the usual ones.
_HOURS = {
    "EDT": -4, "CDT": -5, "MDT": -6, "PST": -8, "PDT": -7, "CEST": 2, "BST": 1, "EEST": 3, "MSK": 3,
    "JST": 9, "KST": 9, "HKT": 8, "SGT": 8, "AEST": 10, "AEDT": 11, "NZST": 12, "NZDT": 13,
}  # fmt: skip


def zone_entries(zone: datetime.tzinfo | None) -> dict[str, Any]:
    """Return a ``zone``, and with the name of a fixed one its ``offset`` in seconds."""
    if zone is None:
        return {"zone": None}
    if (name := getattr(zone, "key", None) or getattr(zone, "zone", None)) is not None:
        if type(zone).__module__.startswith("dateutil"):
            return {"zone": f"dateutil/{name}"}
        # Before pandas 3, a plain name stands for pytz's zone.
        marked = isinstance(zone, ZoneInfo) and not isinstance(_known(name), ZoneInfo)
        return {"zone": f"zoneinfo/{name}" if marked else name}
    if (name := _of_dateutil(repr(zone))) is not None:
        return {"zone": name}
    if (offset := zone.utcoffset(None)) is not None:
        return {"zone": zone.tzname(None), "offset": offset.total_seconds()}
    raise InputError(f"dates in the zone {zone!r} cannot be saved; convert them to a named zone")


def zone_of(zone: str | None, offset: float | None) -> Any:
    if offset is not None:
        span = datetime.timedelta(seconds=offset)
        plain = datetime.timezone(span)
        return plain if zone in (None, plain.tzname(None)) else datetime.timezone(span, str(zone))
    if zone is None:
        return None
    # Format 1 has whatever the zone's library printed.
    if fixed := re.fullmatch(r"tzoffset\((?:None|'(.*)'), (-?\d+)\)", zone):
        return zone_of(fixed[1], float(fixed[2]))
    if fixed := re.fullmatch(r"pytz\.FixedOffset\((-?\d+)\)", zone):
        return zone_of(None, 60.0 * int(fixed[1]))
    name = "UTC" if zone == "tzutc()" else _of_dateutil(zone) or zone
    if (known := _known(name) or _known(name.removeprefix("dateutil/"))) is not None:
        return known
    if name.upper() in _HOURS:
        return zone_of(name, 3600.0 * _HOURS[name.upper()])
    message = f"the saved time zone {zone!r} is not known here, so its dates are given in UTC"
    warnings.warn(message, GpfinWarning, stacklevel=1)
    return datetime.UTC


def _of_dateutil(text: str) -> str | None:
    if text == "tzlocal()":
        return text
    path = re.sub(r"\\+", "/", text)  # On Windows it has backslashes, which repr doubles.
    match = re.fullmatch(r"tzfile\('(?:.*zoneinfo[^/]*/)?(.*)'\)", path)
    if match is None:
        return None
    return "tzlocal()" if match[1] == "/etc/localtime" else f"dateutil/{match[1]}"


def _known(name: str) -> Any:
    # A name that is a path would have dateutil open that file.
    if not re.fullmatch(r"tzlocal\(\)|[\w+:-]+(/[\w+-]+)*", name):
        return None
    try:
        if name.startswith("zoneinfo/"):
            return ZoneInfo(name.removeprefix("zoneinfo/"))
        return pd.DatetimeIndex([], tz=name).tz
    except (LookupError, ValueError, TypeError, OSError):
        return None
