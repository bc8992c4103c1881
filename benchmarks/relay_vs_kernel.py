"""Do the relay and `firstk link apply` give the same rate? Floods each with UDP and counts what arrives.

    sudo .venv/bin/python benchmarks/relay_vs_kernel.py [--seconds 10] [LINK ...]

It runs in a network namespace of its own, and shapes only that namespace's loopback.
"""

import argparse
import asyncio
import subprocess
import sys
import time

from netem_profiles.candidates import Address
from netem_profiles.link import BYTES_PER_KBIT, IP_UDP_HEADER_BYTES, Link
from netem_profiles.load import load_link
from netem_profiles.relay import Relay

LINKS = (
    "rate 50kbit",
    "rate 300kbit",
    "rate 5Mbit",
    "3s rate 800kbit; 3s rate 150kbit; 1s outage; 3s rate 400kbit",
)
PAYLOAD = bytes(1200)
WIRE_BYTES = len(PAYLOAD) + IP_UDP_HEADER_BYTES
OVERLOAD = 1.5
TICK_S = 0.005


class Counter(asyncio.DatagramProtocol):
    packets = 0

    def datagram_received(self, data: bytes, address: Address) -> None:
        self.packets += 1


async def listen() -> tuple[Address, Counter]:
    transport, counter = await asyncio.get_running_loop().create_datagram_endpoint(Counter, ("127.0.0.1", 0))
    return transport.get_extra_info("sockname"), counter


async def flood_kbps(to: Address, counter: Counter, link: Link, seconds: float) -> float:
    peak_kbps = max(link.up.mean_kbps(at / 2, (at + 1) / 2) for at in range(int(2 * seconds)))
    packets_per_s = OVERLOAD * peak_kbps * BYTES_PER_KBIT / WIRE_BYTES
    out, _ = await asyncio.get_running_loop().create_datagram_endpoint(Counter, remote_addr=to)
    start, sent = time.monotonic(), 0
    while (elapsed_s := time.monotonic() - start) < seconds:
        while sent < elapsed_s * packets_per_s:
            out.sendto(PAYLOAD)
            sent += 1
        await asyncio.sleep(TICK_S)
    out.abort()
    return counter.packets * WIRE_BYTES / BYTES_PER_KBIT / elapsed_s


async def through_relay(link: Link, seconds: float) -> float:
    address, counter = await listen()
    async with Relay(link) as relay:
        return await flood_kbps((await relay.route(address)).front, counter, link, seconds)


async def through_kernel(name: str, link: Link, seconds: float) -> float:
    address, counter = await listen()
    command = [sys.executable, "-m", "firstk", "link", "apply", name, "--dev", "lo", "--loop"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as applying:
        try:
            if not any("shaping lo" in line for line in applying.stderr or ()):
                sys.exit(f"firstk link apply {name} failed")
            return await flood_kbps(address, counter, link, seconds)
        finally:
            applying.terminate()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("links", nargs="*", default=LINKS, metavar="LINK")
    parser.add_argument("--seconds", type=float, default=10)
    parser.add_argument("--inside", action="store_true", help=argparse.SUPPRESS)
    given = parser.parse_args()
    if not given.inside:
        sys.exit(subprocess.call(["unshare", "--net", sys.executable, *sys.argv, "--inside"]))
    subprocess.run(["ip", "link", "set", "lo", "up"], check=True)
    print("| Link | Capacity, kbit/s | Relay | Kernel | Kernel against relay |\n|---|---|---|---|---|")
    for name in given.links:
        link = load_link(name)
        relay = asyncio.run(through_relay(link, given.seconds))
        kernel = asyncio.run(through_kernel(name, link, given.seconds))
        capacity = link.up.mean_kbps(0, given.seconds)
        print(
            f"| `{link.name}` | {capacity:,.1f} | {relay:,.1f} | {kernel:,.1f} | {kernel / relay - 1:+.1%} |"
        )


if __name__ == "__main__":
    main()
