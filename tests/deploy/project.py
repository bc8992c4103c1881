"""A compose project, as its operator handles it."""

import json
import subprocess
from contextlib import ExitStack

from tests.deploy.containers import COMPOSE, builder, engine_on


class Project(ExitStack):
    """On `host`, with its .env in `folder`. Leaving it prints its logs, and ends it."""

    def __init__(self, host, folder, *files):
        super().__init__()
        self.host, self._env_file = host, folder / ".env"
        self._env_file.touch()
        self._compose = (*COMPOSE, f"--env-file={self._env_file}", *(f"--file={file}" for file in files))

    def __enter__(self):
        self._builder = builder(self)
        self.engine = engine_on(self.host, self)
        # Their control groups would outlast the namespaces.
        self.callback(self.engine, "stop", "--all", "--time=0")
        self.callback(self._print_logs)
        return self

    def set(self, **variables):
        with self._env_file.open("a") as file:
            file.writelines(f"{name}={value}\n" for name, value in variables.items())

    def build(self, *services):
        every_profile = ("--profile=netem", "--profile=tls")
        self._builder.run(
            *self._compose, *every_profile, "--podman-build-args=--network=host", "build", *services
        )

    def compose(self, *arguments):
        return self.engine.run(*self._compose, *arguments)

    def up(self, *services, profile=None):
        self.compose(*([f"--profile={profile}"] if profile else []), "up", "-d", "--no-build", *services)

    def restart(self, service):
        """Podman's own `restart` refuses a service that waits for one which has exited."""
        for verb in ("stop", "start"):
            self.engine(verb, self._id_of(service))

    def container(self, service):
        return json.loads(self.engine("inspect", self._id_of(service)))[0]

    def run_in(self, service, *command):
        return self.engine("exec", self._id_of(service), *command)

    def log(self, service):
        return self.engine("logs", self._id_of(service), stderr=subprocess.STDOUT)

    def is_healthy(self, service):
        return self.engine("healthcheck", "run", self._id_of(service), check=False) == ""

    def kill(self, service):
        """As a crash would, and not through the engine, which would take it for the operator's wish."""
        self.engine.run("sh", "-c", f"kill -KILL {self.container(service)['State']['Pid']}")

    def _id_of(self, service):
        return self.engine("ps", "--all", "--quiet", f"--filter=label=com.docker.compose.service={service}")

    def _print_logs(self):
        for container in self.engine("ps", "--all", "--quiet").split():
            print(self.engine("logs", "--names", container, stderr=subprocess.STDOUT))
