"""Finding a link by what the user typed, and a file's format by its content."""

import os
from importlib.resources import files
from pathlib import Path

from netem_profiles.link import Link, LinkError
from netem_profiles.readers.json_trace import is_json, read_json
from netem_profiles.readers.mahimahi import is_mahimahi, read_mahimahi
from netem_profiles.readers.profile import is_profile, read_profile
from netem_profiles.readers.recorded import Hints
from netem_profiles.readers.table_trace import read_table
from netem_profiles.readers.tc_script import is_tc_script, read_tc_script
from netem_profiles.readers.text import located, read_text
from netem_profiles.units import kbps_in, seconds_in

_BUILTIN = files("netem_profiles") / "builtin"
_SUFFIX = ".link"


def builtin_names() -> list[str]:
    return sorted(entry.name.removesuffix(_SUFFIX) for entry in _BUILTIN.iterdir())


def load_link(
    name_or_path: str | Path,
    rate_unit: str | None = None,
    time_unit: str | None = None,
    column: str | None = None,
) -> Link:
    """A built-in link, a file, or a profile written out with `;` between its lines.

    The units and the column answer what a table of times and rates leaves open.
    """
    if rate_unit and not kbps_in(rate_unit):
        raise LinkError(f"--rate-unit {rate_unit!r} is unknown; use bit/s, kbit/s, Mbit/s, B/s, kB/s or MB/s")
    if time_unit and not seconds_in(time_unit):
        raise LinkError(f"--time-unit {time_unit!r} is unknown; use ns, us, ms, s, min, h or days")
    given = str(name_or_path)
    if (name := given.lower()) in builtin_names():
        return read_profile((_BUILTIN / f"{name}{_SUFFIX}").read_text("utf-8"), name)
    with located(given):
        if os.path.lexists(given):
            return _read(read_text(Path(given)), Path(given).name, Hints(rate_unit, time_unit, column))
        if is_profile(written_out := given.replace(";", "\n")):
            return read_profile(written_out, given)
    raise LinkError(
        f"{given!r} is neither a file nor a built-in link ({', '.join(builtin_names())}); "
        "write settings like 'rate 300kbit delay 50ms'"
    )


def _read(text: str, name: str, hints: Hints) -> Link:
    if not text.strip():
        raise LinkError("the file is empty")
    for recognises, read in (
        (is_json, read_json),
        (is_mahimahi, read_mahimahi),
        (is_tc_script, read_tc_script),
        (is_profile, read_profile),
    ):
        if recognises(text):
            return read(text, name)
    return read_table(text, name, hints)
