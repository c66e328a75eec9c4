"""A rig and its gateway, in a building whose time passes only when the test says so."""

import asyncio
import json
import re
import subprocess
import threading
import time
import urllib.request
from collections.abc import Callable, Coroutine, Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from typing import Any

from bacpypes3.ipv4.app import NormalApplication
from bacpypes3.local.analog import AnalogValueObject
from bacpypes3.pdu import IPv4Address

from browser import ADDRESS, TOKEN
from support import RIG, Lab, get, identity, status, until

# The rig's first tick is at midnight on this Monday.
START = datetime(2023, 7, 3, tzinfo=UTC)
STEP_S = 300
PACER = "127.0.0.1:47901"


class Building:
    """The gateway tells its finished steps to a bacpypes3 device, and only the test tells them to the rig."""

    def __init__(self, lab: Lab, loop: asyncio.AbstractEventLoop) -> None:
        self.lab = lab
        self.loop = loop
        self.tick = 1
        self.settings = ""
        self.gateway: subprocess.Popen[bytes] | None = None
        self.done, self.app = self.call(self.serve())

    def call(self, coroutine: Coroutine[Any, Any, Any]) -> Any:
        return asyncio.run_coroutine_threadsafe(coroutine, self.loop).result(60)

    async def serve(self) -> tuple[AnalogValueObject, NormalApplication]:
        app = NormalApplication(identity(8), IPv4Address(PACER.replace(":", "/32:")))
        done = AnalogValueObject(
            objectIdentifier=("analog-value", 1), objectName="done", presentValue=0, units="no-units"
        )
        app.add_object(done)
        return done, app

    def start(self, flags: str, faults: str = "", edit: Callable[[str], str] = str) -> None:
        self.lab.rig(*flags.split(), "--lockstep", *(f"--fault={fault}" for fault in faults.split()))
        self.lab.write("control", TOKEN)
        settings = self.lab.run(f"hil {flags} --print-config").replace("[control]", '[control]\nsolver = "site"')
        settings = re.sub(r"(?m)^done = .*$", 'done = { device = "pacer", object = "analog-value:1" }', settings)
        settings = re.sub(r"(?m)^start = .*$", f'start = "{START.date()}"', settings)
        self.settings = edit(settings)
        self.settings += f'\n[devices.pacer]\nprotocol = "bacnet"\naddress = "{PACER}"\ninstance = 8\n'
        self.settings += '[status]\ncontrol_token_file = "control"\n'
        self.start_gateway()

    def start_gateway(self) -> None:
        self.gateway = self.lab.gateway(self.settings)
        self.wait_for_status()

    def stop_gateway(self) -> None:
        assert self.gateway
        self.gateway.terminate()
        self.gateway.wait()
        self.gateway = None

    def write(self, point: str, value: object, priority: int | None = None) -> None:
        """Commands one of the rig's points, as the BAS would."""
        self.call(self.app.write_property(RIG, point, "present-value", value, priority=priority))

    def advance(self, steps: int = 1) -> None:
        for _ in range(steps):
            self.write("analog-value,200", float(self.tick))
            self.tick += 1
            deadline = time.monotonic() + 120
            while self.finished_tick() < self.tick:
                assert time.monotonic() < deadline, "the step was not made"
                time.sleep(0.002)
        if self.gateway:
            self.wait_for_status()

    def advance_to(self, clock: str, day: int = 0) -> None:
        """`day` counts from Monday."""
        hours, minutes = map(int, clock.split(":"))
        self.advance(((24 * day + hours) * 60 + minutes) * 60 // STEP_S + 1 - self.tick)

    def finished_tick(self) -> float:
        if self.gateway:
            return float(self.done.presentValue)
        return float(self.call(self.app.read_property(RIG, "analog-input,200", "present-value")))

    def wait_for_status(self) -> None:
        now_ms = 1000 * (START.timestamp() + (self.tick - 1) * STEP_S)
        until(lambda: status()["building_ms"] == now_ms, 120)

    def override(self, **request: object) -> None:
        """Makes an override as somebody else."""
        headers = {"Content-Type": "application/json", "Authorization": f"Bearer {TOKEN}"}
        post = urllib.request.Request(f"{ADDRESS}overrides", json.dumps({"by": "Sam", **request}).encode(), headers)
        urllib.request.build_opener(urllib.request.ProxyHandler({})).open(post).close()

    def overrides(self, key: str) -> list[Any]:
        """One value of each override that the gateway has."""
        return [entry.get(key) for entry, _ in json.loads(get(8470, "/overrides"))["overrides"]]

    async def close(self) -> None:
        self.app.close()
        await asyncio.sleep(0)


@contextmanager
def paced(lab: Lab) -> Iterator[Building]:
    loop = asyncio.new_event_loop()
    thread = threading.Thread(target=loop.run_forever, daemon=True)
    thread.start()
    building = Building(lab, loop)
    try:
        yield building
    finally:
        building.call(building.close())
        loop.call_soon_threadsafe(loop.stop)
        thread.join()
        loop.close()
