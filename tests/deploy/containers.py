"""Podman, in namespaces and a store of its own: it disturbs nothing here, and leaves only images."""

import os
import shutil
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from tests import needs
from tests.deploy.namespaces import hold

CACHE = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "firstk-stack-check"
# Where podman keeps what it knows of running containers, whatever its settings.
LIVE_STATE = ("/run/containers", "/run/libpod", "/run/netns", "/run/runc", "/dev/shm")
# Works also in a container or a small virtual machine, with no systemd and no right to raise limits.
SETTINGS = """
[containers]
default_ulimits = ["nofile=1024:1024", "nproc=1024:1024"]
[engine]
runtime = "runc"
cgroup_manager = "cgroupfs"
events_logger = "none"
[network]
network_backend = "netavark"
network_config_dir = "/run/containers/network-config"
"""
STORAGE = """
[storage]
driver = "overlay"
runroot = "/run/containers/storage"
graphroot = "{own}"
[storage.options]
additionalimagestores = {borrowed}
"""
COMPOSE = (sys.executable, "-m", "podman_compose", "--in-pod=false", "--parallel=1")
BASE_IMAGE, DEBIAN_RELEASE = "localhost/firstk-base", "trixie"
# The time limit of a test that may have to build the images, starting from an empty cache.
BUILD_TIMEOUT_S = 1800
OWN_AUTHORITIES = Path("/usr/local/share/ca-certificates")


class Engine:
    """Call it with podman's arguments. All that it runs ends with `stack`."""

    def __init__(self, stack, enter_network, storage):
        needs.tool("podman")
        set_up = " && ".join(f"mkdir -p {path} && mount -t tmpfs tmpfs {path}" for path in LIVE_STATE)
        spaces = f"/proc/{hold(stack, set_up, '--mount-proc', '--pid', '--fork')}/ns"
        self._enter = (*enter_network, "nsenter", f"--mount={spaces}/mnt", f"--pid={spaces}/pid_for_children")
        self._variables = {name: value for name, value in os.environ.items() if "FIRSTK_" not in name}
        self._variables["FIRSTK_BASE_IMAGE"] = BASE_IMAGE
        for variable, text in {"CONTAINERS_CONF": SETTINGS, "CONTAINERS_STORAGE_CONF": storage}.items():
            self._variables[variable] = f"/run/containers/{variable}"
            self.run("tee", self._variables[variable], input=text)

    def __call__(self, *arguments, **how):
        return self.run("podman", *arguments, **how)

    def run(self, *command, check=True, **how):
        how = {"input": "", "stdout": subprocess.PIPE, "env": self._variables} | how
        ended = subprocess.run([*self._enter, *map(str, command)], text=True, **how)
        assert ended.returncode == 0 or not check, ended.stdout
        return ended.stdout.strip()


def engine_on(host, stack):
    """Runs the builder's images. Its networks and ports are on `host`, and its volumes in memory."""
    storage = STORAGE.format(own="/run/containers/own", borrowed=[str(CACHE / "images")])
    return Engine(stack, host.enter, storage)


def builder(stack):
    """The one engine on the real network, where the packages are. Its layers stay for the next run."""
    engine = Engine(stack, (), STORAGE.format(own=CACHE / "images", borrowed=[]))
    if not engine("images", "--quiet", f"--filter=reference={BASE_IMAGE}"):
        _bootstrap_base_image(engine)
    return engine


def _bootstrap_base_image(engine):
    with TemporaryDirectory(dir=CACHE) as folder:
        root, packed = Path(folder, "root"), Path(folder, "root.tar")
        engine.run(needs.tool("debootstrap"), "--variant=minbase", DEBIAN_RELEASE, root)
        # So that a build trusts whatever stands between this machine and its packages.
        if OWN_AUTHORITIES.exists():
            shutil.copytree(OWN_AUTHORITIES, root / OWN_AUTHORITIES.relative_to("/"))
        engine.run("tar", "-cf", packed, "-C", root, "--exclude=*.deb", "--exclude=apt/lists/*", ".")
        engine("import", packed, BASE_IMAGE)
