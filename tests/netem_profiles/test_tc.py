"""`firstk link apply` and `clear`, against the real tc, in a network namespace made for each test."""

import signal
import subprocess
import sys

import pytest

from netem_profiles import tc_commands
from netem_profiles.load import builtin_names, load_link
from netem_profiles.tc_driver import dry_run
from tests import needs

FIRSTK_LINK = [sys.executable, "-m", "firstk", "link"]


class Namespace:
    def __init__(self, pid):
        self._enter = ["nsenter", f"--net=/proc/{pid}/ns/net"]

    def run(self, *command):
        return subprocess.run([*self._enter, *command], capture_output=True, text=True, timeout=60)

    def qdisc(self):
        return self.run("tc", "qdisc", "show", "dev", "lo").stdout

    def applying(self, link, signals="--default-signal"):
        """`signals` is an option of `env`. Without one, SIGHUP would stay ignored in a run under nohup."""
        command = [*self._enter, "env", signals, *FIRSTK_LINK, "apply", link, "--dev", "lo"]
        process = subprocess.Popen(command, stderr=subprocess.PIPE, text=True)
        assert any("shaping lo" in line for line in process.stderr)
        return process


@pytest.fixture
def namespace():
    needs.root()
    needs.tool("tc")
    command = [needs.tool("unshare"), "--net", "sh", "-c", "ip link set lo up && echo ready && cat"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        assert holder.stdout.readline() == b"ready\n"
        yield Namespace(holder.pid)


def script(link):
    return list(dry_run(tc_commands.spells(link.up, link.duration_s), "lo"))


@pytest.mark.parametrize("name", builtin_names())
def test_a_dry_run_reads_back_as_the_same_link(name, tmp_path):
    link = load_link(name)
    (tmp_path / "script").write_text("\n".join(script(link)))
    again = load_link(tmp_path / "script")
    assert (again.duration_s, again.up.mean_kbps()) == pytest.approx((link.duration_s, link.up.mean_kbps()))
    for field in ("delay_ms", "jitter_ms", "loss", "burst_packets", "reorder"):
        assert getattr(again.up.at(0), field) == pytest.approx(getattr(link.up.at(0), field), rel=0.05)


def test_an_outage_is_never_rate_zero():
    assert script(load_link("1s rate 1Mbit; 2s rate 0"))[2].endswith("netem loss 100%")


def test_opportunities_are_averaged_without_losing_any(tmp_path):
    (tmp_path / "trace").write_text("\n".join(map(str, range(0, 1201, 10))))
    up = load_link(tmp_path / "trace").up
    spells = list(tc_commands.spells(up, up.duration_s))
    assert sum(step.duration_s * step.conditions.rate_kbps for step in spells) == pytest.approx(121 * 12)


def test_tc_accepts_every_netem_command(namespace):
    """A kernel without netem declines a command only once tc has parsed all of it."""
    links = [*builtin_names(), "1s delay 5ms duplicate 1%; 1s rate 0.4kbit jitter 2ms delay 0 reorder 1%"]
    for line in {line for name in links for line in script(load_link(name)) if "netem" in line}:
        assert namespace.run(*line.split()).stderr in ("", "Error: Specified qdisc kind is unknown.\n"), line


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_a_signal_restores_the_interface(namespace, stop):
    before = namespace.qdisc()
    with namespace.applying("rate 300kbit") as process:
        during = namespace.qdisc()
        process.send_signal(stop)
        process.communicate()
    assert "rate 300Kbit" in during
    assert (process.returncode, namespace.qdisc()) == (0, before)


def test_a_hang_up_changes_nothing_under_nohup(namespace):
    with namespace.applying("rate 300kbit", "--ignore-signal=HUP") as process:
        try:
            process.send_signal(signal.SIGHUP)
            with pytest.raises(subprocess.TimeoutExpired):
                process.wait(timeout=1)
            assert "rate 300Kbit" in namespace.qdisc()
        finally:
            process.terminate()
            process.communicate()


def test_earlier_shaping_is_put_back_and_a_fallback_is_announced(namespace):
    namespace.run("sh", "-c", "tc qdisc add dev lo root tbf rate 2mbit burst 4000 latency 50ms")
    before = namespace.qdisc()
    assert namespace.run(*FIRSTK_LINK, "clear", "--dev", "lo").returncode == 0
    result = namespace.run(*FIRSTK_LINK, "apply", "200ms rate 1Mbit; 200ms outage", "--dev", "lo")
    assert (result.returncode, namespace.qdisc()) == (0, before)
    has_netem = not namespace.run("tc", "qdisc", "replace", "dev", "lo", "root", "netem").returncode
    assert ("no netem" in result.stderr) != has_netem


def test_shaping_that_cannot_be_put_back_is_left_alone(namespace):
    namespace.run("sh", "-c", "tc qdisc add dev lo root handle 1: htb default 1")
    namespace.run("sh", "-c", "tc class add dev lo parent 1: classid 1:1 htb rate 1mbit")
    before = namespace.qdisc()
    result = namespace.run(*FIRSTK_LINK, "apply", "100ms rate 1Mbit", "--dev", "lo")
    assert (result.returncode, namespace.qdisc()) == (1, before)
    assert "remove it first" in result.stderr


def test_clear_removes_what_keep_left(namespace):
    before = namespace.qdisc()
    namespace.run(*FIRSTK_LINK, "apply", "100ms rate 1Mbit; rate 200kbit", "--dev", "lo", "--keep")
    assert "rate 200Kbit" in namespace.qdisc()
    namespace.run(*FIRSTK_LINK, "clear", "--dev", "lo")
    assert namespace.qdisc() == before


def test_a_missing_interface_gets_one_line(namespace):
    result = namespace.run(*FIRSTK_LINK, "apply", "3g", "--dev", "nothing0")
    assert result.stderr == "firstk: there is no interface 'nothing0'; `ip link` lists them\n"
