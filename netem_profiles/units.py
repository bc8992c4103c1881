"""Numbers with units, as people write them in profiles, options and column headings."""

import re

from netem_profiles.link import LinkError, Queue

# Far beyond any link, and yet its products stay finite.
_LARGEST = 1e15
_QUANTITY = re.compile(r"(\d+\.?\d*(?:e[-+]?\d+)?|\.\d+)\s*(.*)", re.IGNORECASE)
_RATE_UNIT = re.compile(
    r"([kmg]?)(i?)(bits?|bytes?|b)(?:/s(?:ec)?|ps|_s|_per_s(?:ec(?:ond)?)?)?", re.IGNORECASE
)
_SECONDS_IN = {
    **dict.fromkeys(("ns", "nsec"), 1e-9),
    **dict.fromkeys(("us", "\N{GREEK SMALL LETTER MU}s", "usec", "usecs", "microseconds"), 1e-6),
    **dict.fromkeys(("ms", "msec", "msecs", "millis", "milliseconds"), 1e-3),
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1.0),
    **dict.fromkeys(("min", "mins", "minute", "minutes"), 60.0),
    **dict.fromkeys(("h", "hour", "hours"), 3600.0),
    # How spreadsheets count dates.
    "days": 86400.0,
}
_BYTES_IN = {"b": 1, "bytes": 1, "kb": 1000, "kib": 1024, "mb": 1000**2, "mib": 1024**2}


def split_quantity(text: str) -> tuple[float, str]:
    found = _QUANTITY.fullmatch(text.strip())
    if not found:
        raise LinkError(f"{text!r} is not a number of 0 or more")
    if float(found[1]) > _LARGEST:
        raise LinkError(f"{text[:40]!r} is too large")
    return float(found[1]), found[2]


def kbps_in(unit: str) -> float | None:
    """How many kbit/s one of this unit is, if it is a rate. `kbps` is bits, and `kB/s` is bytes."""
    if not (found := _RATE_UNIT.fullmatch(unit)):
        return None
    prefix, binary, base = found.groups()
    # In all capitals, as in MBPS, the B says nothing.
    in_bytes = base.lower().startswith("byte") or (base == "B" and not unit.endswith("PS"))
    scale: int = (1024 if binary else 1000) ** " kmg".index(prefix.lower() or " ")
    return scale * (8 if in_bytes else 1) / 1000


def seconds_in(unit: str) -> float | None:
    return _SECONDS_IN.get(unit.lower())


def is_unit(text: str) -> bool:
    return bool(text == "%" or kbps_in(text) or seconds_in(text))


def parse_rate_kbps(text: str) -> float:
    number, unit = split_quantity(text)
    if number and not kbps_in(unit):
        raise LinkError(f"the rate {text!r} needs a unit, as in 300kbit or 1.5Mbit")
    return number * (kbps_in(unit) or 0)


def parse_seconds(text: str) -> float:
    number, unit = split_quantity(text)
    if number and not seconds_in(unit):
        raise LinkError(f"the time {text!r} needs a unit, as in 50ms, 20s or 2min")
    return number * (seconds_in(unit) or 0)


def parse_share(text: str) -> float:
    number, unit = split_quantity(text)
    if number > 100 or (number and unit != "%"):
        raise LinkError(f"{text!r} must be a percentage from 0% to 100%")
    return number / 100


def parse_queue(text: str) -> Queue:
    number, unit = split_quantity(text)
    if number and (seconds := seconds_in(unit)):
        return Queue(number * seconds * 1000, "ms")
    if number and unit.lower() in _BYTES_IN:
        return Queue(number * _BYTES_IN[unit.lower()], "bytes")
    if number and unit.lower() in ("p", "packet", "packets"):
        return Queue(number, "packets")
    raise LinkError(f"the queue {text!r} needs a size and a unit, as in 300ms, 64kB or 50packets")


def format_rate(rate_kbps: float) -> str:
    return f"{rate_kbps / 1000:,.1f} Mbit/s" if rate_kbps >= 10_000 else f"{rate_kbps:,.0f} kbit/s"
