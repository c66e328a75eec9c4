"""A reference building as a Modbus device, with a gateway's configuration and a forecast for it."""

import csv
import random
import re
import socketserver
import struct
import threading
import tomllib
from collections import Counter
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import office_plant as plant
import office_score as owner
from closed_loop import CONFIGS
from office_rules import SUPPLY_C

WIRINGS = {
    "flow": ("flow_setpoint", "heating_setpoint", "cooling_setpoint"),
    "setpoints": ("min_flow_setpoint", "heating_setpoint", "cooling_setpoint"),
    "zones": ("heating_setpoint", "cooling_setpoint"),
    "supply": ("heating_setpoint", "cooling_setpoint"),
}
"""Each zone's outputs."""
HANDLER_OUTPUTS = {"zones": (), "supply": ("supply_temperature_setpoint",)}
"""The wirings under which an air handler does not have all its outputs."""
LEARNING_DAYS, RELEASED = 7, -1.0
UNITS = {"temperature|heating|cooling": "degC", "co2": "ppm", "flow|air": "kg/s", "_w$": "W"}
NOISE = {"temperature$": 0.05, "co2$": 10.0}


class Device(socketserver.ThreadingTCPServer):
    """Every point is a float in two Modbus registers, given out as they are first named."""

    daemon_threads = True

    def __init__(self) -> None:
        super().__init__(("127.0.0.1", 0), Connection)
        self.memory, self.written = bytearray(1 << 17), threading.Condition()
        self.inputs: dict[str, int] = {}
        self.outputs: dict[str, int] = {}
        self.writes = Counter[int]()

    def point(self, name: str, output: bool = False) -> dict[str, Any]:
        points = self.outputs if output else self.inputs
        register = points.setdefault(name, 2 * len(points) + 30_000 * output)
        self.set(register, RELEASED if output else 0)
        units = [{"unit": unit} for word, unit in UNITS.items() if re.search(word, name.split(".")[-1])]
        place = {"device": "bms", "table": "holding" if output else "input", "register": register, "type": "f32"}
        return place | (units[0] if units else {}) | ({"release_value": RELEASED} if output and units else {})

    def set(self, register: int, value: float) -> None:
        struct.pack_into(">f", self.memory, 2 * register, value)

    def get(self, register: int) -> float:
        return float(struct.unpack_from(">f", self.memory, 2 * register)[0])

    def commands(self) -> plant.Values:
        values = {name: self.get(register) for name, register in self.outputs.items() if name != "done"}
        return {name: value for name, value in values.items() if value != RELEASED}


class Connection(socketserver.StreamRequestHandler):
    disable_nagle_algorithm = True
    server: Device

    def handle(self) -> None:
        while len(head := self.rfile.read(7)) == 7:
            transaction, _, length, unit = struct.unpack(">HHHB", head)
            request = self.rfile.read(length - 1)
            function, start, count = struct.unpack(">BHH", request[:5])
            span = slice(2 * start, 2 * (start + count))
            with self.server.written:
                if function == 16:
                    self.server.memory[span], reply = request[6:], request[:5]
                    self.server.writes.update({*range(start, start + count, 2)} - {self.server.outputs["done"]})
                    self.server.written.notify()
                else:
                    reply = bytes([function, 2 * count]) + self.server.memory[span]
            self.wfile.write(struct.pack(">HHHB", transaction, 0, len(reply) + 1, unit) + reply)


def configuration(device: Device, building: plant.Building, start: datetime, wiring: str, co2: str) -> dict[str, Any]:
    """It is laid out as configs/office.toml."""
    point = device.point
    config: dict[str, Any] = {
        "site": {"id": "office"},
        "status": {"listen": "off"},
        "control": {"co2": {"limit": owner.LIMIT_PPM}},
        "devices": {"bms": {"protocol": "modbus-tcp", "address": f"127.0.0.1:{device.server_address[1]}"}},
        "outdoor": {"temperature": point("outdoor.temperature")},
        "clock": {"tick": point("tick"), "done": point("done", True)},
        "zones": [
            {"name": name, "floor_area": zone.floor_area, "volume": zone.volume}
            | {"min_flow": owner.LEAST_FLOW * zone.floor_area, "max_flow": zone.max_flow}
            | {key: point(f"{name}.{key}") for key in ("temperature", "flow")}
            | {key: point(f"{name}.{key}", True) for key in WIRINGS[wiring]}
            for name, zone in building.zones.items()
        ],
    }
    for entry in config["zones"]:
        # A zone without a sensor is ventilated for its design occupancy.
        sensed = re.search(co2, entry["name"])
        entry |= {"co2": point(f"{entry['name']}.co2")} if sensed else {"min_flow": 2 * entry["min_flow"]}
    example = tomllib.loads((CONFIGS / "office.toml").read_text())
    config |= {section: example[section] for section in ("control", "schedules", "tariff", "forecast")}
    config["site"]["time_zone"], config["clock"]["start"] = example["site"]["time_zone"], f"{start:%Y-%m-%d}"
    config["tariff"]["billing_day"] = (start + timedelta(LEARNING_DAYS)).day
    config["handlers"] = {
        name: {key: point(f"{name}.{key}") for key in ("supply_temperature", "outdoor_air", "running")}
        | {
            "heating": "gas",
            "supply_temperature_setpoint": point(f"{name}.supply_temperature_setpoint", True) | {"limits": SUPPLY_C},
            "outdoor_air_setpoint": point(f"{name}.outdoor_air_setpoint", True)
            | {"limits": (owner.LEAST_OUTDOOR_AIR * building.floor_area(name), design)},
        }
        for name, design in building.design_outdoor_air.items()
    }
    for entry, (name, zone) in zip(config["zones"], building.zones.items(), strict=True):
        entry |= {"handler": zone.handler, "schedule": "office", "reheat": building.heating}
        entry["discharge_temperature"] = point(f"{name}.discharge_temperature")
    return config


def write_forecast(path: Path, weather: Path, start: datetime, days: int, draw: random.Random) -> None:
    """The true weather, off by about 1.5 K and a quarter of the sunshine, in errors that last half a day."""
    with weather.open(encoding="latin-1") as file:
        hours = list(csv.reader(file))[8:]
    first, kelvin, sun = (start.timetuple().tm_yday - 1) * 24, 0.0, 0.0
    lines = ["time,temperature,sunshine"]
    for hour, row in enumerate(hours[first : first + 24 * (days + 3)], 1):
        kelvin, sun = 0.92 * kelvin + draw.gauss(0, 0.6), 0.92 * sun + draw.gauss(0, 0.1)
        when, sunshine = start + timedelta(hours=hour), float(row[13]) * max(1 + sun, 0)
        lines.append(f"{when:%Y-%m-%dT%H:%M},{float(row[6]) + kelvin:.1f},{sunshine:.0f}")
    path.write_text("\n".join(lines) + "\n")
