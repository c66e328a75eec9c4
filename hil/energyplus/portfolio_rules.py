"""The portfolio's baseline: the office's rules, with an optimal start that eases the set-points in over three hours."""

import re
from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np

from office_plant import OUTDOOR_PPM, STEP, Building, Values
from office_rules import SETBACK_C, Rules
from office_score import LEAST_FLOW, OCCUPIED_C
from portfolio_equipment import OCCUPIED, UNOCCUPIED
from portfolio_sites import Fault, Site

LONGEST_START = timedelta(hours=3) // STEP
LEAST_MIXED_C = 4.0


def as_sensed(site: Site, building: Building, now: Values) -> Values:
    return now | {f"{zone}.co2": OUTDOOR_PPM for zone in building.zones if not re.search(site.co2, zone)}


def guarded(site: Site, building: Building, now: Values, commands: Values) -> Values:
    """Ventilates a zone without a sensor as the gateway must, and adds return air until the mixture cannot freeze."""
    for handler in building.design_outdoor_air:
        zones = {f"{name}.min_flow_setpoint": building.zones[name] for name in building.served_by(handler)}
        for key, zone in zones.items():
            if commands[key] and not re.search(site.co2, key.partition(".")[0]):
                commands[key] = max(commands[key], 2 * LEAST_FLOW * zone.floor_area)
        return_c = min(now[f"{name}.temperature"] for name in building.served_by(handler))
        dilution = (return_c - now["outdoor.temperature"]) / max(return_c - LEAST_MIXED_C, 1)
        lacking = commands[f"{handler}.outdoor_air_setpoint"] * dilution - sum(commands[key] for key in zones)
        spare = sum(max(zone.max_flow - commands[key], 0) for key, zone in zones.items())
        for key, zone in zones.items() if dilution > 1 and lacking > 0 and spare > 0 else ():
            commands[key] += min(lacking / spare, 1) * max(zone.max_flow - commands[key], 0)
    return commands


class StartingRules:
    """A zone with one of the `known_faults` makes no requests. If its CO2 is false, it is ventilated as if unsensed."""

    def __init__(self, site: Site, building: Building, known_faults: tuple[Fault, ...] = ()) -> None:
        false_co2 = {fault.zone for fault in known_faults if fault.kind == "co2-offset"}
        sensed = [zone for zone in building.zones if re.search(site.co2, zone) and zone not in false_co2]
        self.site = replace(site, co2=f"^({'|'.join(sensed)})$")
        self.building, self.occupied = building, site.use.occupied
        self.ignored = {fault.zone for fault in known_faults} - false_co2
        self.rules = Rules(building, self.occupied)
        self.started: set[str] = set()

    def __call__(self, when: datetime, now: Values) -> Values:
        heard = now | {f"{zone}.temperature": sum(OCCUPIED_C) / 2 for zone in self.ignored}
        heard |= {f"{zone}.co2": OUTDOOR_PPM for zone in self.ignored}
        commands = self.rules(when, as_sensed(self.site, self.building, heard))
        wait = next((steps for steps in range(LONGEST_START) if self.occupied(when + steps * STEP)), None)
        if wait is None:
            self.started.clear()
        for handler in self.building.design_outdoor_air:
            for zone in self.building.served_by(handler) if wait is not None else ():
                low, high = (
                    np.interp(wait or 0, (3, LONGEST_START), ends) for ends in zip(OCCUPIED_C, SETBACK_C, strict=True)
                )
                commands[f"{zone}.heating_setpoint"], commands[f"{zone}.cooling_setpoint"] = low, high
                if wait == 0 or not low <= heard[f"{zone}.temperature"] <= high:
                    self.started.add(handler)
            commands[f"{handler}.occupancy_command"] = OCCUPIED if handler in self.started else UNOCCUPIED
        return guarded(self.site, self.building, now, commands)
