"""A real Redis on loopback that keeps nothing on disk, and can be killed, frozen and started again."""

import socket
import subprocess
import time

from tests import needs
from tests.waiting import PATIENCE_S

PASSWORD = "a-password-for-tests"


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as trial:
        return trial.getsockname()[1]


class RedisServer:
    def __init__(self, folder):
        self._folder, self._port = folder, free_port()
        self.url = f"redis://:{PASSWORD}@127.0.0.1:{self._port}"

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.kill()

    def start(self):
        options = {"bind": "127.0.0.1", "port": self._port, "requirepass": PASSWORD, "save": ""}
        words = [word for key, value in options.items() for word in (f"--{key}", str(value))]
        command = [needs.tool("redis-server"), *words]
        self.process = subprocess.Popen(command, cwd=self._folder, stdout=subprocess.DEVNULL)
        deadline_s = time.monotonic() + PATIENCE_S
        while not self._listens():
            assert self.process.poll() is None
            assert time.monotonic() < deadline_s
            time.sleep(0.01)

    def kill(self):
        self.process.kill()
        self.process.wait()

    def _listens(self):
        with socket.socket() as trial:
            return trial.connect_ex(("127.0.0.1", self._port)) == 0
