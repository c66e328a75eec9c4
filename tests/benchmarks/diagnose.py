"""The CPU time and the memory that `diagnose` needs for a year of five-minute data from 200 zones.

The log is one wide table, in US units.
One box in twenty is starved in the second half of the year, and the run must name those.
"""

import math
import random
from datetime import datetime, timedelta
from pathlib import Path

from harness import bench

ZONES = 200
ZONES_PER_HANDLER = 25
DAYS = 365
STEPS_PER_DAY = 288
STARVED = range(0, ZONES, 20)
HANDLER_COLUMNS = ["SA-T (°F)", "SAT-SP (°F)", "MA-T (°F)", "RA-T (°F)", "CLG-O (%)", "HTG-O (%)", "OAD-O (%)", "SF-S"]
ZONE_COLUMNS = ["ZN-T (°F)", "HTG-SP (°F)", "CLG-SP (°F)", "SA-F (cfm)", "SAFLOW-SP (cfm)", "DA-T (°F)"]
# Each row draws its zones' cells from so many that are made beforehand, which keeps the writing short.
VARIETY = 64


def zone_name(zone: int) -> str:
    return f"AHU-{1 + zone // ZONES_PER_HANDLER}.VAV-{1 + zone}"


def zone_cells(is_open: bool, is_starved: bool) -> str:
    if not is_open:
        return f"{random.gauss(70, 0.2):.1f},60,85,0,0,{random.gauss(68, 0.2):.1f}"
    setpoint_cfm = random.uniform(300, 900)
    flow_cfm = 60 if is_starved else setpoint_cfm + random.gauss(0, 10)
    return f"{random.gauss(71, 0.2):.1f},69,75,{flow_cfm:.0f},{setpoint_cfm:.0f},{random.gauss(58, 0.3):.1f}"


def handler_cells(is_open: bool, outdoor_f: float) -> str:
    return_f = random.gauss(72, 0.2)
    if not is_open:
        return f"{random.gauss(68, 0.2):.1f},57,{random.gauss(68, 0.2):.1f},{return_f:.1f},0,0,0,0"
    setpoint_f = min(max(66 - outdoor_f / 8, 55), 62)
    free_share = (return_f - setpoint_f) / (return_f - outdoor_f) if outdoor_f < return_f - 1 else 0
    share = min(max(free_share, 0.2), 1)
    mixed_f = return_f + share * (outdoor_f - return_f)
    cooling_pct = min(max(3 * (mixed_f - setpoint_f), 0), 100)
    supply_f = random.gauss(setpoint_f, 0.2)
    return f"{supply_f:.1f},{setpoint_f:.1f},{mixed_f:.1f},{return_f:.1f},{cooling_pct:.0f},0,{100 * share:.0f},1"


def write_log(path: Path) -> None:
    handlers = range(ZONES // ZONES_PER_HANDLER)
    headings = ["Timestamp", "OA-T (°F)"]
    headings += [f"AHU-{1 + handler}.{column}" for handler in handlers for column in HANDLER_COLUMNS]
    headings += [f"{zone_name(zone)}.{column}" for zone in range(ZONES) for column in ZONE_COLUMNS]
    states = [(is_open, is_starved) for is_open in (False, True) for is_starved in (False, True)]
    cells = {state: [zone_cells(*state) for _ in range(VARIETY)] for state in states}
    with path.open("w") as file:
        print(",".join(headings), file=file)
        for step in range(DAYS * STEPS_PER_DAY):
            time = datetime(2025, 1, 1) + timedelta(minutes=5 * step)
            days = step / STEPS_PER_DAY
            outdoor_f = 58 - 22 * math.cos(math.tau * days / 365) - 9 * math.cos(math.tau * (days - 0.15))
            is_open = time.weekday() < 5 and 7 <= time.hour < 19
            zones = random.choices(cells[is_open, False], k=ZONES)
            if days > DAYS / 2:
                for zone in STARVED:
                    zones[zone] = random.choice(cells[is_open, True])
            own = [handler_cells(is_open, outdoor_f) for _ in handlers]
            print(",".join([f"{time:%F %R}", f"{outdoor_f:.1f}", *own, *zones]), file=file)


def main() -> None:
    random.seed(1)
    with bench() as running:
        log = running.folder / "year.csv"
        write_log(log)
        found, cpu_s, memory_mb = running.measure("diagnose year.csv")
        starved = [fault for fault in found["faults"] if fault["kind"] == "starved-box"]
        assert len(starved) == len(STARVED) and not found["unused"], (len(starved), found["unused"][:5])
        print(f"{log.stat().st_size / 1e6:.0f} MB, {len(found['columns'])} columns, {found['days']} days")
        print(f"{len(found['faults'])} faults open and {len(found['cleared'])} cleared")
        print(f"{cpu_s:.1f} CPU seconds, and {memory_mb:.0f} MB at the peak")


if __name__ == "__main__":
    main()
