"""Runs hushvent on the portfolio's sites beside its baselines, and prints a line of JSON for each.

    python hil/energyplus/portfolio.py target/release/hushvent
    python hil/energyplus/portfolio.py target/release/hushvent school-winter --keep school

A week is for learning, and the two after it are scored, from the building's true state. The bill is the whole
building's, less what its lights and plugs would cost alone. The only meter is the whole building's.

The baselines are `own`, the existing controls; `rules`, in the manner of Guideline 36; and at a site with faults
`told`, the same rules after an operator has told them to ignore the broken zones.
"""

import argparse
import hashlib
import json
import random
import re
import socket
import subprocess
import tempfile
import threading
import time
import tomllib
from contextlib import ExitStack
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

import office_device
import office_plant as plant
import office_score as owner
from closed_loop import Wiretap, broker, running
from energyplus_device import free_port
from office_device import LEARNING_DAYS, NOISE, RELEASED, Device
from portfolio_equipment import OCCUPIED, UNOCCUPIED, Equipment, other_w
from portfolio_rules import StartingRules
from portfolio_sites import SITES, Hours, Site

Figures = dict[str, Any]


@dataclass(frozen=True)
class Options:
    wiring: str = "setpoints"
    old_settings: bool = False
    obliging: bool = False
    days: int = 14
    """Those that are scored."""
    settings: tuple[str, ...] = ()
    """Lines of TOML, each with one section."""
    keep: Path | None = None


def electricity_cost(site: Site, times: list[datetime], watts: np.ndarray) -> float:
    return float(sum(site.tariff.price(when) * w for when, w in zip(times, watts, strict=True)) * owner.HOURS / 1000)


def electricity_bill(site: Site, times: list[datetime], watts: np.ndarray) -> float:
    bill = electricity_cost(site, times, watts)
    quarters, months = watts.reshape(-1, 3).mean(axis=1), len(times) * owner.HOURS / 720
    for span, price in (("Mon-Sun 00:00-24:00", site.tariff.demand), *site.tariff.demand_periods):
        bill += price * months * quarters[[Hours((span,))(when) for when in times[::3]]].max() / 1000
    return float(bill)


def frost_h(building: plant.Building, log: plant.Log) -> float:
    """The most hours for which a handler's mixed air would trip a freeze stat."""

    def freezes(handler: str, now: plant.Values) -> bool:
        zones, flow = building.served_by(handler), now[f"{handler}.flow"]
        return_c = sum(now[f"{zone}.temperature"] * now[f"{zone}.flow"] for zone in zones) / max(flow, 1e-9)
        return (
            flow > 0 and return_c + now[f"{handler}.outdoor_air"] / flow * (now["outdoor.temperature"] - return_c) < 2
        )

    return owner.HOURS * max(sum(freezes(name, now) for _, now in log) for name in building.design_outdoor_air)


def comfort(site: Site, building: plant.Building, log: plant.Log) -> Figures:
    """A zone that is stuck nearly shut is left out. One with a false thermometer may be right by it or by the truth."""
    middle_c = sum(owner.OCCUPIED_C) / 2
    for fault in (fault for fault in site.faults if fault.kind == "temperature-offset"):
        key = f"{fault.zone}.temperature"
        log = [(when, now | {key: sorted((now[key], now[key] + fault.size, middle_c))[1]}) for when, now in log]
    shut = {fault.zone for fault in site.faults if fault.kind == "damper-stuck" and fault.size < 0.5}
    zones = {name: zone for name, zone in building.zones.items() if name not in shut}
    figures = owner.score(replace(building, zones=zones), log, site.use.occupied)
    alone = {
        name: owner.score(plant.Building({name: zone}, {zone.handler: 0}), log, site.use.occupied)
        for name, zone in zones.items()
    }
    kept = ("discomfort_k_h", "worst_zone_k_h", "worst_zone_ppm_h", "under_ventilated_pct", "humid_pct")
    struggling = [name for name, own in alone.items() if own["discomfort_k_h"] > 10 or own["worst_zone_ppm_h"] > 500]
    return {key: round(figures[key], 2) for key in kept} | {"struggling": struggling}


def score(site: Site, controller: plant.Controller, obliging: bool, days: int) -> Figures:
    building = plant.describe(site.use.model, site.weather)
    equipment = Equipment(site, building, controller, obliging)
    log = plant.run(equipment, site.start, LEARNING_DAYS + days, site.use.model, site.weather)[
        timedelta(LEARNING_DAYS) // plant.STEP :
    ]

    times, others = [when for when, _ in log], np.array([other_w(*entry) for entry in log])
    electric, gas = (np.array([values[key] for _, values in log]) for key in ("electric_w", "gas_w"))
    bill = electricity_bill(site, times, others + electric) - electricity_bill(site, times, others)
    gas_cost = site.tariff.gas * gas.sum() * owner.HOURS / 1000
    blows = np.array([[values[f"{name}.flow"] > 0 for name in building.design_outdoor_air] for _, values in log])
    return comfort(site, building, log) | {
        "frost_h": round(frost_h(building, log), 1),
        "mode_starts_a_day": round(max(equipment.mode_starts.values()) / (LEARNING_DAYS + days), 1),
        "bill": round(bill + gas_cost, 1),
        "metered_cost": round(electricity_cost(site, times, others + electric) + gas_cost, 1),
        "kwh": round((electric + gas).sum() * owner.HOURS / 1000),
        "starts_a_day": round((blows[1:] > blows[:-1]).sum(axis=0).max() / days, 1),
        "peak_kw": round((others + electric).reshape(-1, 3).mean(axis=1).max() / 1000, 1),
    }


def baselines(site: Site, obliging: bool, days: int) -> dict[str, Figures]:
    """They are deterministic, so they are kept until the site or one of these scripts changes."""
    scripts = sorted(Path(__file__).parent.glob("[op]*.py"))
    digest = hashlib.sha256(
        repr((site, obliging, days, [script.read_text() for script in scripts])).encode()
    ).hexdigest()
    cached = Path(tempfile.gettempdir(), f"portfolio-{digest[:16]}.json")
    if not cached.exists():
        building = plant.describe(site.use.model, site.weather)
        controllers: dict[str, plant.Controller] = {"own": lambda *_: {}, "rules": StartingRules(site, building)}
        if site.faults:
            controllers["told"] = StartingRules(site, building, known_faults=site.faults)
        cached.write_text(json.dumps({name: score(site, each, obliging, days) for name, each in controllers.items()}))
    figures: dict[str, Figures] = json.loads(cached.read_text())
    return figures


def configuration(device: Device, site: Site, wiring: str, old_settings: bool) -> dict[str, Any]:
    building, tariff = plant.describe(site.use.model, site.weather), site.tariff
    config = office_device.configuration(device, building, site.start, wiring, site.co2)
    config["crypto"] = {"scheme": "ckks", "parameters": "compact"}
    config["schedules"]["office"]["occupied"] = site.use.occupied.spans
    config["tariff"] |= {"electricity": tariff.electricity, "gas": tariff.gas, "demand": tariff.demand}
    config["tariff"]["periods"] = [{"hours": span, "electricity": price} for span, price in tariff.periods]
    if old_settings:
        return without_unwired_outputs(config, wiring) | {"meter": {"power": device.point("building_w")}}

    config["meter"] = {"building_power": device.point("building_w")}
    config["tariff"]["demand_periods"] = [{"hours": span, "demand": price} for span, price in tariff.demand_periods]
    config["outdoor"]["humidity"] = device.point("outdoor.humidity") | {"unit": "percent"}
    states = {"occupied": OCCUPIED, "unoccupied": UNOCCUPIED, "release_value": RELEASED}
    for name, handler in config["handlers"].items():
        handler["return_humidity"] = device.point(f"{name}.return_humidity") | {"unit": "percent"}
        handler["occupancy_command"] = device.point(f"{name}.occupancy_command", True) | states
    return without_unwired_outputs(config, wiring)


def without_unwired_outputs(config: dict[str, Any], wiring: str) -> dict[str, Any]:
    outputs = {"supply_temperature_setpoint", "outdoor_air_setpoint", "occupancy_command"}
    for handler in config["handlers"].values():
        for output in outputs.difference(office_device.HANDLER_OUTPUTS.get(wiring, outputs)):
            handler.pop(output, None)
    return config


def write_forecast(path: Path, site: Site, days: int, draw: random.Random) -> None:
    office_device.write_forecast(path, site.weather, site.start, days, draw)
    if site.tariff.is_spot:
        head, *rows = path.read_text().splitlines()
        rows = [f"{row},{site.tariff.price(datetime.fromisoformat(row[:16]))}" for row in rows]
        path.write_text("\n".join([f"{head},price", *rows]) + "\n")


def named_equipment(binary: Path, folder: Path) -> list[str]:
    command = [str(binary), "faults", "--config", str(folder / "gateway.toml"), "--json"]
    return sorted({fault["equipment"] for fault in json.loads(subprocess.check_output(command))})


def run(binary: Path, site: Site, options: Options) -> Figures:
    """The figures of the site under the gateway."""
    draw, tick, sends, days = random.Random(), 0, 0, LEARNING_DAYS + options.days

    def gateway(_: datetime, seen: plant.Values) -> plant.Values:
        nonlocal tick, sends
        tick += 1
        sends += any(message.topic.endswith("/request") for message in wiretap.drain())
        with device.written:
            for name, register in device.inputs.items():
                noise = sum(draw.gauss(0, size) for end, size in NOISE.items() if re.search(end, name))
                device.set(register, tick if name == "tick" else seen[name] + noise)
            for _second in range(120):
                if device.written.wait_for(lambda: device.get(device.outputs["done"]) == tick, 1):
                    return device.commands()
                if process.poll() is not None:
                    raise RuntimeError(f"the gateway ended with {process.returncode}")
        raise TimeoutError(f"the gateway did not make step {tick}")

    with ExitStack() as stack:
        folder = options.keep or Path(stack.enter_context(tempfile.TemporaryDirectory()))
        folder.mkdir(exist_ok=True)
        device, port = stack.enter_context(Device()), free_port(socket.SOCK_STREAM)
        threading.Thread(target=device.serve_forever, daemon=True).start()
        stack.callback(device.shutdown)
        link = {"mqtt": {"url": f"mqtt://127.0.0.1:{port}"}, "status": {"listen": "off"}}
        config: dict[str, Any] = configuration(device, site, options.wiring, options.old_settings) | link
        for ((section, values),) in (tomllib.loads(line).items() for line in options.settings):
            config[section] = config.get(section, {}) | values
        if config["control"].get("mode") == "trial":
            config["meter"]["gas"] = device.point("gas_w")
        (folder / "gateway.toml").write_text(tomli_w.dumps(config))
        (folder / "cloud.toml").write_text(tomli_w.dumps(link))
        write_forecast(folder / "forecast.csv", site, days, draw)
        stack.enter_context(broker(folder, port))
        wiretap = Wiretap(port)
        stack.enter_context(running(binary, "cloud", "--config", folder / "cloud.toml"))
        time.sleep(1)
        process = stack.enter_context(running(binary, "gateway", "--config", folder / "gateway.toml"))
        ours = score(site, gateway, options.obliging, options.days)
        process.terminate()
        process.wait(30)
        ours["writes_a_point_a_day"] = round(max(device.writes.values(), default=0) / days)
        ours["communication_pct"] = round(100 * sends / tick, 1)
        ours["released_on_stop"] = not device.commands()
        ours["faults"] = [] if options.old_settings else named_equipment(binary, folder)
    return ours


def compare(binary: Path, site: Site, options: Options) -> dict[str, Figures]:
    """A broken zone is found if any fault names it. It is not false to name one that the rules cannot hold either."""
    ours, others = run(binary, site, options), baselines(site, options.obliging, options.days)
    named, broken = set(ours["faults"]), {fault.zone for fault in site.faults}
    ours["faults_missed"] = sorted(broken - named)
    ours["false_faults"] = sorted(named - broken - set(others["rules"]["struggling"]))
    return {"hushvent": ours} | others


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("binary", type=Path)
    parser.add_argument("sites", nargs="*", metavar="SITE", help=", ".join(SITES))
    parser.add_argument("--wiring", choices=office_device.WIRINGS, default="setpoints")
    parser.add_argument("--old-settings", action="store_true", help="command no mode, and call the meter the plant's")
    parser.add_argument("--obliging", action="store_true", help="the boxes obey their set-points in either mode")
    parser.add_argument("--days", type=int, default=14, help="days scored")
    parser.add_argument("--set", action="append", default=[], metavar="SECTION.KEY=VALUE", help="a line of TOML")
    parser.add_argument("--keep", type=Path, help="a new folder in which to leave one site's configuration and state")
    options = vars(parser.parse_intermixed_args())
    binary, names = options.pop("binary").resolve(), options.pop("sites") or SITES
    options["settings"] = tuple(options.pop("set"))
    for name in names:
        print(json.dumps({"site": name} | compare(binary, SITES[name], Options(**options))), flush=True)


if __name__ == "__main__":
    main()
