"""The rows on which a link is shared: real senders and real TCP behind a router that the kernel shapes.

Three network namespaces are made and removed: edge, router and server. This module runs again in the last.
"""

import asyncio
import json
import os
import subprocess
import sys
from contextlib import ExitStack

from benchmarks.gate import rows
from benchmarks.gate.rows import Figures, Row
from firstk.link_measures import jain_index
from ingest_server.server import Server
from ingest_server.settings import ServerSettings
from netem_profiles.link import BYTES_PER_KBIT
from netem_profiles.load import load_link

SERVER_ADDRESS, TOKEN = "10.201.2.2", "gate-benchmark-0123456789"
UPLOAD = """
import socket, sys
upload = socket.socket()
upload.setsockopt(socket.IPPROTO_TCP, socket.TCP_CONGESTION, sys.argv[3].encode())
upload.connect((sys.argv[1], int(sys.argv[2])))
while True:
    upload.sendall(bytes(65536))
"""


def measure(row: Row) -> Figures:
    edge, router, server = (f"gate-{part}-{os.getpid()}" for part in ("edge", "router", "server"))
    link = load_link(row.link).up.at(0)
    with ExitStack() as stack:
        for namespace in (edge, router, server):
            _run(f"ip netns add {namespace}")
            stack.callback(_run, f"ip netns delete {namespace}")
        for subnet, namespace in enumerate((edge, server), 1):
            _run(f"ip -n {router} link add port{subnet} up type veth peer name wire netns {namespace}")
            _run(f"ip -n {router} address add 10.201.{subnet}.1/24 dev port{subnet}")
            _run(f"ip -n {namespace} address add 10.201.{subnet}.2/24 dev wire")
            _run(f"ip -n {namespace} link set wire up")
            _run(f"ip -n {namespace} route add default via 10.201.{subnet}.1")
        _run(f"ip netns exec {router} sysctl -q net.ipv4.ip_forward=1")
        shaping = f"tbf rate {link.rate_kbps}kbit burst 1600 latency {link.queue.size}ms"
        _run(f"tc -n {router} qdisc add dev port2 root {shaping}")
        return json.loads(_run(f"ip netns exec {server} {sys.executable} -m {__name__} {row.name} {edge}"))


def _run(command: str) -> str:
    return subprocess.run(command.split(), check=True, stdout=subprocess.PIPE, text=True).stdout


class _Sink(asyncio.Protocol):
    received_bytes = 0

    def data_received(self, data: bytes) -> None:
        self.received_bytes += len(data)


async def _serve_and_count(row: Row, edge: str, stack: ExitStack) -> Figures:
    def start(*arguments: object) -> None:
        command = ["ip", "netns", "exec", edge, sys.executable, *map(str, arguments)]
        process = stack.enter_context(subprocess.Popen(command, stderr=subprocess.DEVNULL))
        stack.callback(process.kill)

    async def start_sender(name: str, *options: object) -> None:
        to = ("--to", server.url, "--name", name, "--token", TOKEN)
        start("-m", "firstk", "send", rows.CLIP, "--loop", *to, *options)
        async with asyncio.timeout(30):
            while name not in streams or not streams[name].stats.wire_bytes:
                await asyncio.sleep(0.1)

    sink = _Sink()
    async with Server(ServerSettings(host=SERVER_ADDRESS, port=0, token=TOKEN)) as server:
        streams = server.directory.streams
        if row == rows.THREE_SENDERS:
            # Small, so that three encoders fit one core.
            for index in range(rows.SENDER_COUNT):
                await start_sender(f"cam{index}", "--size", "176x144", "--fps", 10)
                await asyncio.sleep(rows.SENDERS_APART_S)
            scored_s = row.duration_s - rows.ALL_JOINED_S
        else:
            await start_sender("cam", "--fps", row.fps)
            await asyncio.sleep(rows.TCP_STARTS_S)
            listener = await asyncio.get_running_loop().create_server(lambda: sink, SERVER_ADDRESS, 0)
            start("-c", UPLOAD, *listener.sockets[0].getsockname(), row.name.removeprefix("tcp-"))
            scored_s = row.duration_s - rows.TCP_STARTS_S
        before = {name: stream.stats.wire_bytes for name, stream in streams.items()}
        await asyncio.sleep(scored_s)
        shares = [streams[name].stats.wire_bytes - earlier for name, earlier in before.items()]
    capacity = load_link(row.link).up.at(0).rate_kbps * BYTES_PER_KBIT * scored_s
    return {
        "jain_index": jain_index(shares),
        "link_use": sum(shares) / capacity,
        "tcp_use": sink.received_bytes / capacity,
    }


if __name__ == "__main__":
    (chosen,) = (row for row in (rows.THREE_SENDERS, *rows.TCP_ROWS) if row.name == sys.argv[1])
    with ExitStack() as processes:
        print(json.dumps(asyncio.run(_serve_and_count(chosen, sys.argv[2], processes))))
