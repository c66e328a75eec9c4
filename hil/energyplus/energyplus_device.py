"""The EnergyPlus building as a BACnet/IP device on loopback, served by bacpypes3.

The points are those of configs/gateway.toml. The building waits for the gateway: it shows the
step number at analog-input:200 and moves on once that number is written to analog-value:200.
"""

import asyncio
import math
import random
import socket
from collections.abc import Sequence
from dataclasses import dataclass

from bacpypes3.apdu import WritePropertyRequest
from bacpypes3.ipv4.app import NormalApplication
from bacpypes3.local.analog import AnalogInputObject, AnalogValueObject, AnalogValueObjectCmd
from bacpypes3.local.device import DeviceObject
from bacpypes3.pdu import IPv4Address

import energyplus_plant as plant

INSTANCE = 1001
SENSOR_NOISE_K, SENSOR_NOISE_PPM = 0.05, 10.0


def free_port(kind: socket.SocketKind = socket.SOCK_DGRAM) -> int:
    with socket.socket(socket.AF_INET, kind) as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


class Application(NormalApplication):
    """Sets `written` after every write."""

    def __init__(self, identity: DeviceObject, address: IPv4Address) -> None:
        super().__init__(identity, address)
        self.written = asyncio.Event()

    async def do_WritePropertyRequest(self, apdu: WritePropertyRequest) -> None:
        await super().do_WritePropertyRequest(apdu)
        self.written.set()


@dataclass(frozen=True)
class Sensors:
    """What is wrong with them, beside their noise."""

    lag_s: float = 0.0
    """Of the temperatures, of the first order."""
    co2_error_ppm: float = 0.0


class Device:
    """Create it inside a running event loop."""

    def __init__(self, port: int, sensors: Sensors) -> None:
        identity = DeviceObject(objectIdentifier=("device", INSTANCE), objectName="four-zones", vendorIdentifier=999)
        # A /32 address opens no broadcast socket.
        self.app = Application(identity, IPv4Address(f"127.0.0.1/32:{port}"))
        zones = range(1, len(plant.ZONES) + 1)
        self.temperatures = [self._input(z, 23.5, "degrees-celsius") for z in zones]
        self.co2 = [self._input(10 + z, plant.OUTDOOR_PPM, "parts-per-million") for z in zones]
        self.flows = [self._input(20 + z, 0.1, "kilograms-per-second") for z in zones]
        self.outdoor = self._input(100, 25.0, "degrees-celsius")
        self.supply = self._input(101, plant.SUPPLY_C, "degrees-celsius")
        self.tick = self._input(200, 0.0, "no-units")
        self.setpoints = [
            self._add(AnalogValueObjectCmd, "analog-value", z, 0.0, "kilograms-per-second", relinquishDefault=0.0)
            for z in zones
        ]
        self.done = self._add(AnalogValueObject, "analog-value", 200, -1.0, "no-units")
        self._noise = random.Random(0)
        self._sensors = sensors
        self._sensed_c = [23.5] * len(plant.ZONES)

    def _add(self, cls: type, kind: str, number: int, value: float, units: str, **more: float) -> AnalogInputObject:
        point = cls(
            objectIdentifier=(kind, number), objectName=f"{kind}-{number}", presentValue=value, units=units,
            statusFlags=[0, 0, 0, 0], eventState="normal", outOfService=False, **more,
        )  # fmt: skip
        self.app.add_object(point)
        return point

    def _input(self, number: int, value: float, units: str) -> AnalogInputObject:
        return self._add(AnalogInputObject, "analog-input", number, value, units)

    def commands(self) -> list[float | None]:
        """Each zone's commanded flow, or None where its priority array is empty."""
        return [
            float(point.presentValue) if any(slot.null is None for slot in point.priorityArray) else None
            for point in self.setpoints
        ]

    def show(self, reading: plant.Reading, flows: Sequence[float]) -> None:
        kept = math.exp(-plant.STEP_S / self._sensors.lag_s) if self._sensors.lag_s else 0.0
        for z, flow in enumerate(flows):
            self._sensed_c[z] = kept * self._sensed_c[z] + (1 - kept) * reading.zone_c[z]
            self.temperatures[z].presentValue = self._sensed_c[z] + self._noise.gauss(0, SENSOR_NOISE_K)
            error_ppm = self._noise.gauss(self._sensors.co2_error_ppm, SENSOR_NOISE_PPM)
            self.co2[z].presentValue = reading.zone_ppm[z] + error_ppm
            self.flows[z].presentValue = flow
        self.outdoor.presentValue = reading.outdoor_c
        self.tick.presentValue = float(reading.step + 1)

    async def wait_for_gateway(self, seconds: float = 60) -> None:
        async with asyncio.timeout(seconds):
            while self.done.presentValue != self.tick.presentValue:
                self.app.written.clear()
                await self.app.written.wait()
