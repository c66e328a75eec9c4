"""The controllers and meters between a supervisor and the building, as most are programmed and as some are broken."""

import math
from collections import Counter
from dataclasses import dataclass, field
from datetime import datetime, timedelta

from office_plant import Building, Controller, Values
from office_score import OCCUPIED_C
from portfolio_sites import Site

OCCUPIED, UNOCCUPIED = 1.0, 2.0
OWN_SETBACK_C = (15.6, 26.7)
HEALTHY_DAYS = timedelta(3)


def other_w(when: datetime, values: Values) -> float:
    """Lights and plugs. Their schedules repeat exactly, so a slow wander of about 6% is added."""
    hours = (when - datetime(2023, 1, 1)) / timedelta(hours=1)
    return values["other_w"] * (1 + 0.05 * sum(math.sin(hours / period) for period in (0.37, 2.3, 11.9)))


@dataclass
class Equipment:
    """A handler and its boxes are in occupied mode by their own clock, or by the handler's `occupancy_command`.

    A supervisor's set-points are the occupied ones. In the other mode they are ignored, the outdoor damper is shut,
    and the fan runs only for a zone that has left the building's own setback. `obliging` equipment has no such modes.
    """

    site: Site
    building: Building
    supervisor: Controller
    obliging: bool = False
    were_on: set[str] = field(default_factory=set)
    mode_starts: Counter[str] = field(default_factory=Counter)

    def __call__(self, when: datetime, true: Values) -> Values:
        return self.obey(when, self.supervisor(when, self.sense(when, true)))

    def fault(self, when: datetime, zone: str, kind: str) -> float | None:
        begun = self.site.faults if when >= self.site.start + HEALTHY_DAYS else ()
        return next((fault.size for fault in begun if (fault.zone, fault.kind) == (zone, kind)), None)

    def sense(self, when: datetime, true: Values) -> Values:
        seen = true | {"building_w": true["electric_w"] + other_w(when - timedelta(minutes=5), true)}
        for zone in self.building.zones:
            for point in ("temperature", "co2"):
                seen[f"{zone}.{point}"] += self.fault(when, zone, f"{point}-offset") or 0
        for handler in self.building.design_outdoor_air:
            zones = self.building.served_by(handler)
            seen[f"{handler}.running"] = float(true[f"{handler}.flow"] > 0)
            seen[f"{handler}.return_humidity"] = sum(true[f"{zone}.humidity"] for zone in zones) / len(zones)
        return seen

    def obey(self, when: datetime, commands: Values) -> Values:
        obeyed = dict(commands)
        for handler, design in self.building.design_outdoor_air.items():
            mode = commands.get(f"{handler}.occupancy_command")
            is_on = self.site.use.own(when) if mode is None else mode == OCCUPIED
            self.mode_starts[handler] += is_on and handler not in self.were_on
            self.were_on = self.were_on | {handler} if is_on else self.were_on - {handler}
            ignores = not (is_on or self.obliging)
            obeyed[f"{handler}.on"] = float(is_on)
            if ignores:
                obeyed[f"{handler}.outdoor_air_setpoint"] = 0.0
            obeyed.setdefault(
                f"{handler}.outdoor_air_setpoint", design * (mode == OCCUPIED or self.site.use.occupied(when))
            )
            for zone in self.building.served_by(handler):
                offset = self.fault(when, zone, "temperature-offset") or 0
                for kind, own in zip(("heating", "cooling"), OCCUPIED_C if is_on else OWN_SETBACK_C, strict=True):
                    key = f"{zone}.{kind}_setpoint"
                    obeyed[key] = (own if ignores else obeyed.get(key, own)) - offset
                if ignores:
                    obeyed[f"{zone}.min_flow_setpoint"] = 0.0
                    obeyed.pop(f"{zone}.flow_setpoint", None)
                if (share := self.fault(when, zone, "damper-stuck")) is not None:
                    obeyed[f"{zone}.flow_setpoint"] = share * self.building.zones[zone].max_flow
        return obeyed
