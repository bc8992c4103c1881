"""The proxies of deploy/cluster, with only their addresses changed. Each gives its command."""

import re

from tests import needs
from tests.deploy.files import DEPLOY, copy_with


def haproxy(folder, address, nodes):
    config = copy_with(DEPLOY / "cluster/haproxy.cfg", folder, {"bind :8080": f"bind {address}"})
    servers = "".join(f"    server n{number} {node}\n" for number, node in enumerate(nodes))
    text = re.sub(r"(?m)^    server-template .*\n", servers, config.read_text())
    config.write_text(re.sub(r"(?m)^resolvers .*\n(    .*\n)+", "", text))
    return needs.tool("haproxy"), "-db", "-f", config


def nginx(folder, address, nodes):
    changes = {f"127.0.0.1:{8081 + number};": f"{node};" for number, node in enumerate(nodes)}
    site = copy_with(DEPLOY / "cluster/nginx.conf", folder, changes | {"listen 8080": f"listen {address}"})
    scratch = "".join(
        f"{use}_temp_path {folder};" for use in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    )
    (config := folder / "main.conf").write_text(
        f"daemon off; master_process off; pid nginx.pid; events {{}} http {{ {scratch} include {site}; }}"
    )
    return needs.tool("nginx"), "-p", folder, "-e", "stderr", "-c", config
