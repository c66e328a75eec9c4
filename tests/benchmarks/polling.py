"""Polls 2,000 points on 100 BACnet devices, one of them dead, with `hushvent read` and with bacpypes3."""

import asyncio
import time
from pathlib import Path
from typing import Any

from bacpypes3.apdu import ErrorRejectAbortNack
from bacpypes3.ipv4.app import NormalApplication
from bacpypes3.local.device import DeviceObject
from bacpypes3.pdu import Address, IPv4Address

from harness import bench

PORTS = range(48000, 48100)
TIMEOUT_MS = 1000
INPUTS = {"temperature": 0, "co2": 10, "flow": 20}


def objects(zone: int) -> dict[str, str]:
    analog = {key: f"analog-input:{first + zone}" for key, first in INPUTS.items()}
    return analog | {"supply_temperature": "analog-input:101", "enable": f"binary-input:{zone}"}


def configuration() -> str:
    text = 'site.id = "b"\nmqtt.url = "mqtt://127.0.0.1"\noutdoor.temperature = 30\n'
    text += 'trigger = { kind = "periodic", every = 1 }\n'
    for port in PORTS:
        text += f'[devices.d{port}]\nprotocol = "bacnet"\naddress = "127.0.0.1:{port}"\ninstance = {port}\n'
        text += f'timeout = "{TIMEOUT_MS}ms"\nretries = 0\n'
        for zone in range(1, 5):
            text += f'[[zones]]\nname = "{port}-{zone}"\nfloor_area = 90\nvolume = 270\nmin_flow = 0\nmax_flow = 0.6\n'
            for key, item in (objects(zone) | {"flow_setpoint": f"analog-value:{zone}"}).items():
                text += f'{key} = {{ device = "d{port}", object = "{item}" }}\n'
    return text


def requests_so_far() -> int:
    """Every datagram in this network is a request, or the one answer to one."""
    counts = [line.split() for line in Path("/proc/net/snmp").read_text().splitlines() if line.startswith("Udp:")]
    udp = dict(zip(*counts, strict=True))
    return (int(udp["OutDatagrams"]) + int(udp["NoPorts"])) // 2


async def bacpypes() -> int:
    """One request a device, for each point's value, flags and units. Returns the points read."""
    identity = DeviceObject(
        objectIdentifier=("device", 1),
        objectName="b",
        vendorIdentifier=999,
        apduTimeout=TIMEOUT_MS,
        numberOfApduRetries=0,
    )
    app = NormalApplication(identity, IPv4Address("127.0.0.1/32:47900"))
    wanted: list[Any] = []
    for item in (item for zone in range(1, 5) for item in objects(zone).values()):
        wanted += [item.replace(":", ","), ["present-value", "status-flags"] + ["units"] * ("analog" in item)]

    async def poll(port: int) -> int:
        try:
            results = await app.read_property_multiple(Address(f"127.0.0.1:{port}"), wanted)
        except ErrorRejectAbortNack:
            return 0
        return sum(str(name) == "present-value" for _, name, _, _ in results)

    return sum(await asyncio.gather(*map(poll, PORTS)))


def main() -> None:
    with bench() as running:
        for port in PORTS[1:]:
            running.start(f"hil --lockstep --bind 127.0.0.1:{port} --fault instance={port}")
        running.write("gateway.toml", configuration())
        time.sleep(3)
        before, start = requests_so_far(), time.monotonic()
        points, cpu, _ = running.measure("read --config gateway.toml")
        good = [point["latency_ms"] for name, point in points.items() if point["value"] is not None and name[0] == "4"]
        print(f"hushvent: {len(good)} points, {cpu:.3f} s CPU, {time.monotonic() - start:.2f} s,", end=" ")
        print(f"{requests_so_far() - before} requests; the slowest live device took {max(good):.0f} ms")
        before, start, cpu = requests_so_far(), time.monotonic(), time.process_time()
        read = asyncio.run(bacpypes())
        print(f"bacpypes3: {read} points, {time.process_time() - cpu:.3f} s CPU,", end=" ")
        print(f"{time.monotonic() - start:.2f} s, {requests_so_far() - before} requests")


if __name__ == "__main__":
    main()
