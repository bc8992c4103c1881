"""Scripts of `tc qdisc ... netem` and `sleep` lines, read as the link that they would make."""

import re
from dataclasses import dataclass, field, replace
from itertools import dropwhile

from netem_profiles.link import FOREVER, Conditions, Direction, Link, LinkError, Step
from netem_profiles.readers.qdiscs import Settings, read_qdisc
from netem_profiles.readers.shell import Script
from netem_profiles.readers.text import located, numbered_lines
from netem_profiles.units import split_quantity

# These take no time and leave the link alone.
_HARMLESS = re.compile(
    r"echo|printf|set|shopt|trap|modprobe|date|logger|true|:|cd|clear|shift|return|test|\[\[?|which|-v|sysctl"
    r"|ethtool|mkdir|touch|rm|wait|kill|ip|ifconfig"
)
_SLEEP_SECONDS_IN = {"": 1, "s": 1, "m": 60, "h": 3600, "d": 86400}
_ACTIONS = ("add", "change", "replace", "delete", "show", "list", "ls")


def is_tc_script(text: str) -> bool:
    return text.startswith("#!") or any(
        re.search(r"\bqdisc\s+(add|change|replace|del)|\btc\s+qdisc\b", line)
        for _, line in numbered_lines(text)
    )


def read_tc_script(text: str, name: str) -> Link:
    script, reading = Script(text), _Reading()
    for line, words in script.calls():
        with located(f"line {line}"):
            reading.follow(words)
    shaped = {device: each for device, each in reading.devices.items() if each.was_shaped}
    if not shaped:
        raise LinkError(
            "the script shapes nothing; it needs a line such as `tc qdisc add dev eth0 root netem ...`"
        )
    if len(shaped) > 2:
        raise LinkError(
            f"the script shapes {', '.join(shaped)}; keep one for the uplink and one for the downlink"
        )
    # An ifb device shapes what comes in.
    names = sorted(shaped, key=lambda device: device.startswith("ifb"))
    holds = not script.loops_for_ever and any(each.ends_on_a_change() for each in shaped.values())
    up, *down = (shaped[device].direction(holds) for device in names)
    ways = f"{names[0]} is the uplink, and " + (
        f"{names[1]} the downlink" if down else "the downlink is left free"
    )
    notes = (ways, *dict.fromkeys(script.notes + reading.notes))
    return Link(
        name, up, down[0] if down else Direction.steady(Conditions()), origin="tc script", notes=notes
    )


@dataclass
class _Device:
    steps: list[Step]
    # By where each hangs: `root`, a parent, or a class.
    qdiscs: dict[str, tuple[str, Settings]] = field(default_factory=dict)
    is_down: bool = False
    was_shaped: bool = False

    def put(self, place: str, kind: str, settings: Settings) -> None:
        old_kind, old = self.qdiscs.get(place, ("", {}))
        if kind == old_kind == "netem" and "rate_kbps" in old:
            # The kernel resets netem's other options on a change, but keeps its rate.
            settings = {"rate_kbps": old["rate_kbps"]} | settings
        elif place == "root" and kind != old_kind:
            self.qdiscs.clear()
        self.qdiscs[place] = kind, settings
        self.was_shaped |= bool(settings)
        kinds = [kind for kind, settings in self.qdiscs.values() if settings]
        if len(kinds) > len(set(kinds)):
            raise LinkError(
                f"a second {kind} on one device is not supported; keep the one that shapes the video"
            )

    def conditions(self) -> Conditions:
        """Qdiscs in a chain: the lowest rate counts, and the innermost queue."""
        merged = Conditions()
        for _, settings in self.qdiscs.values():
            lowest_kbps = min(merged.rate_kbps, settings.get("rate_kbps", merged.rate_kbps))
            merged = replace(replace(merged, **settings), rate_kbps=lowest_kbps)
        return replace(merged, loss=1.0) if self.is_down else merged

    def ends_on_a_change(self) -> bool:
        return not self.steps or self.conditions() not in (self.steps[-1].conditions, Conditions())

    def direction(self, holds: bool) -> Direction:
        return Direction(
            (*self.steps, Step(FOREVER, self.conditions())) if holds or not self.steps else tuple(self.steps)
        )


class _Reading:
    def __init__(self) -> None:
        self.devices: dict[str, _Device] = {}
        self.notes: list[str] = []
        self._elapsed_s = 0.0

    def follow(self, words: list[str]) -> None:
        match words:
            case ["sleep", *spans]:
                self._sleep(spans)
            case ["tc", "-n" | "-netns", _, *rest]:
                self.follow(["tc", *rest])
            case ["tc", *rest]:
                self._tc(list(dropwhile(lambda word: word.startswith("-"), rest)))
            case ["qdisc" | "class" | "filter", *_]:
                self._tc(words)
            case ["ip", "link", "set", *_, device, "up" | "down" as state] | [
                "ifconfig",
                device,
                "up" | "down" as state,
            ]:
                self._device(device).is_down = state == "down"
            case [name, *_] if not _HARMLESS.fullmatch(name):
                raise LinkError(
                    f"cannot tell what {name[:40]!r} does to the link or how long it takes; comment it out"
                )

    def _device(self, name: str) -> _Device:
        so_far = [Step(self._elapsed_s, Conditions())] if self._elapsed_s else []
        return self.devices.setdefault(name, _Device(so_far))

    def _sleep(self, spans: list[str]) -> None:
        if spans == ["infinity"]:
            return
        parts = [split_quantity(span) for span in spans]
        if not parts or any(unit not in _SLEEP_SECONDS_IN for _, unit in parts):
            raise LinkError("sleep needs a time, such as 10, 0.5 or 2m")
        duration_s = sum(number * _SLEEP_SECONDS_IN[unit] for number, unit in parts)
        # The link begins with its first shaping.
        if duration_s and any(device.was_shaped for device in self.devices.values()):
            self._elapsed_s += duration_s
            for device in self.devices.values():
                device.steps.append(Step(duration_s, device.conditions()))

    def _tc(self, words: list[str]) -> None:
        subject, verb, *rest = [*words, "show", "show"][: max(len(words), 2)]
        if subject == "filter":
            self.notes.append("filters are left out: the shaping applies to all of the video")
            return
        action = next((action for action in _ACTIONS if action.startswith(verb)), None)
        if not action or subject not in ("qdisc", "class", "show"):
            raise LinkError(
                f"`tc {subject} {verb}` is not supported; use tc qdisc add, change, replace or del"
            )
        if action in ("show", "list", "ls"):
            return
        where, rest = _split_place(rest)
        device = self._device(where["dev"])
        place = "class " + where.get("classid", "") if subject == "class" else where.get("parent", "root")
        if action == "delete" and place == "root" and rest != ["ingress"]:
            device.qdiscs.clear()
        elif action == "delete":
            device.qdiscs.pop(place, None)
        elif not rest:
            raise LinkError("the kind of qdisc is missing, such as netem")
        elif rest[0] not in ("ingress", "clsact"):
            same_kind = [at for at, (kind, _) in device.qdiscs.items() if kind == rest[0]]
            if same_kind and not where.keys() & {"root", "parent"} and subject == "qdisc":
                place = same_kind[0]
            device.put(place, rest[0], read_qdisc(rest[0], rest[1:], self.notes))


def _split_place(words: list[str]) -> tuple[dict[str, str], list[str]]:
    """Where a qdisc goes, and the words that are left: its kind and options."""
    where = {}
    while words and words[0] in ("dev", "root", "parent", "handle", "classid"):
        taken = 1 if words[0] == "root" else 2
        where[words[0]], words = "".join(words[1:taken]), words[taken:]
    if not where.get("dev"):
        raise LinkError("the device is missing, as in `dev eth0`")
    return where, words
