"""Playing a link on a real interface with tc, and leaving the interface as it was found."""

import logging
import math
import os
import re
import shlex
import shutil
import signal
import subprocess
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

from netem_profiles import tc_commands
from netem_profiles.describe import conditions_in_words
from netem_profiles.link import LinkError, Step

log = logging.getLogger(__name__)

# Marks a qdisc as firstk's, so that `clear` never removes anyone else's.
HANDLE = "f157:"
# The kernel's own default, which comes back by itself.
_DEFAULT_HANDLE = "0:"
_QDISC = re.compile(r"^qdisc (\S+) (\S+) (root|parent \S+)(?: refcnt \d+)?(.*)", re.MULTILINE)
_NO_SUCH_QDISC = re.compile(r"qdisc (kind is unknown|not found)|No such file or directory")


def dry_run(spells: Iterable[Step], device: str, keep: bool = False) -> Iterator[str]:
    """The lines of a shell script that does the same."""
    place = f"dev {shlex.quote(device)} root"
    for step in spells:
        yield f"tc qdisc replace {place} handle {HANDLE} {tc_commands.netem(step)}"
        if step.duration_s == math.inf:
            return
        yield f"sleep {round(step.duration_s, 3):.10g}"
    if not keep:
        yield f"tc qdisc del {place}"


def play(spells: Iterable[Step], device: str, keep: bool = False) -> None:
    """Returns when the spells end or a signal comes. With `keep`, the last one stays in force."""
    interface = Interface(device)
    with _held_signals() as stopped_within:
        earlier = interface.earlier_qdisc()
        try:
            due = time.monotonic()
            for step in spells:
                due += step.duration_s
                # Skip what is already over, rather than drift late.
                if due > time.monotonic():
                    interface.shape(step)
                if (keep and due == math.inf) or stopped_within(due - time.monotonic()):
                    break
        except BaseException:
            keep = False
            raise
        finally:
            if not keep:
                interface.restore(earlier)


class Interface:
    def __init__(self, device: str) -> None:
        self.device = device
        self._qdisc_for: Callable[[Step], str] | None = None

    def earlier_qdisc(self) -> str | None:
        """How to put back what is there now, or None if deleting ours will. Refuses what it cannot."""
        kind, handle, options, has_children = self._root()
        if handle in (_DEFAULT_HANDLE, HANDLE):
            return None
        # tc prints a few things that it does not read back.
        options = re.sub(r"(?<=\d)p\b| bands \d priomap.*", "", options)
        earlier = f"handle {handle} {kind}{options}"
        if has_children or self._tc("change", earlier).returncode:
            raise LinkError(
                f"{self.device} has {kind} shaping that could not be put back afterwards; "
                f"remove it first with `tc qdisc del dev {self.device} root`"
            )
        return earlier

    def shape(self, step: Step) -> None:
        if self._qdisc_for:
            if self._tc("change", f"handle {HANDLE} {self._qdisc_for(step)}").returncode == 0:
                return
            if self._root()[1] != HANDLE:
                raise LinkError(f"something else cleared or replaced the shaping on {self.device}")
        self.clear()
        self._qdisc_for = tc_commands.netem
        result = self._tc("replace", f"handle {HANDLE} {tc_commands.netem(step)}")
        if _NO_SUCH_QDISC.search(result.stderr):
            log.warning(
                "this kernel has no netem (try `modprobe sch_netem`), so tbf applies the rate, queue and "
                "outages only: no delay, jitter, loss or reordering"
            )
            self._qdisc_for = tc_commands.tbf
            result = self._tc("replace", f"handle {HANDLE} {tc_commands.tbf(step)}")
        self._check(result)
        log.info("shaping %s, starting with %s", self.device, conditions_in_words(step.conditions))

    def clear(self) -> bool:
        """Remove firstk's shaping. False if there was none."""
        if is_ours := self._root()[1] == HANDLE:
            self._check(self._tc("del"))
        return is_ours

    def restore(self, earlier: str | None) -> None:
        if self.clear() and earlier:
            self._check(self._tc("add", earlier))
        if self._qdisc_for:
            log.info("%s is restored", self.device)

    def _root(self) -> tuple[str, str, str, bool]:
        """The root qdisc's kind, handle and options, and whether it has others under it."""
        listing = self._check(_run_tc("qdisc", "show", "dev", self.device))
        qdiscs = [found for found in _QDISC.findall(listing) if found[0] not in ("ingress", "clsact")]
        for kind, handle, place, options in qdiscs:
            if place == "root":
                return kind, handle, options.rstrip(), len(qdiscs) > 1
        return "", _DEFAULT_HANDLE, "", False

    def _tc(self, action: str, qdisc: str = "") -> subprocess.CompletedProcess[str]:
        result = _run_tc("qdisc", action, "dev", self.device, "root", *qdisc.split())
        if "not permitted" in result.stderr:
            raise LinkError("shaping an interface needs root: use sudo, or `firstk replay`, which needs none")
        return result

    def _check(self, result: subprocess.CompletedProcess[str]) -> str:
        if "Cannot find device" in result.stderr:
            raise LinkError(f"there is no interface {self.device!r}; `ip link` lists them")
        if result.returncode:
            raise LinkError(f"`tc {shlex.join(result.args[1:])}` failed: {' '.join(result.stderr.split())}")
        return result.stdout


def _run_tc(*arguments: str) -> subprocess.CompletedProcess[str]:
    # An ordinary user's PATH often lacks sbin.
    if not (tc := shutil.which("tc", path=f"{os.environ.get('PATH', '')}:/usr/sbin:/sbin")):
        raise LinkError("tc is not installed; install iproute2 (Linux only), or use `firstk replay`")
    return subprocess.run([tc, *arguments], capture_output=True, text=True, env=os.environ | {"LC_ALL": "C"})


@contextmanager
def _held_signals() -> Iterator[Callable[[float], bool]]:
    """Gives a sleep that a signal ends. At any other moment signals wait, so none can cut the clean-up."""
    signals = {signal.SIGINT, signal.SIGTERM, signal.SIGQUIT}
    if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:
        signals.add(signal.SIGHUP)

    def stopped_within(seconds: float) -> bool:
        if seconds == math.inf:
            return bool(signal.sigwaitinfo(signals))
        return bool(signal.sigtimedwait(signals, max(seconds, 0)))

    before = signal.pthread_sigmask(signal.SIG_BLOCK, signals)
    try:
        yield stopped_within
    finally:
        while stopped_within(0):
            pass
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
