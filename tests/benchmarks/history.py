"""The size of a full history of 200 zones, and how long the page waits for a past day of it."""

import json
import sqlite3
import time
from contextlib import closing
from datetime import UTC, datetime, timedelta
from pathlib import Path

from harness import bench, get, metric, rig_config

RIG = "--office --modes --zones 200"
DAYS = 30
STEP_MS = 300_000


def fill(history: Path, now_ms: int) -> None:
    """Puts the newest step's rows in the place of every step of the retention."""
    with closing(sqlite3.connect(history)) as database, database:
        (newest_ms,) = database.execute("SELECT max(time_ms) FROM steps").fetchone()
        for table in ("steps", "zones", "handlers"):
            rows = database.execute(f"SELECT * FROM {table} WHERE time_ms = ?", [newest_ms]).fetchall()
            database.execute(f"DELETE FROM {table}")
            times_ms = range(now_ms - DAYS * 288 * STEP_MS, now_ms, STEP_MS)
            copies = ((time_ms, *row[1:]) for time_ms in times_ms for row in rows)
            database.executemany(f"INSERT INTO {table} VALUES ({', '.join('?' * len(rows[0]))})", copies)
        database.execute("UPDATE steps SET building_ms = NULL")


def main() -> None:
    with bench() as running:
        rig = running.start(f"hil {RIG} --lockstep")
        running.write("gateway.toml", rig_config(RIG).replace("[control]", '[control]\nsolver = "site"'))
        running.start("gateway --config gateway.toml")
        # By mid-morning every column has a value.
        while metric(8470, "hushvent_steps_total") < 120:
            time.sleep(0.2)
        rig.kill()
        time.sleep(2)
        now = datetime.now(UTC)
        fill(running.folder / "state/history.db", int(1000 * now.timestamp()))
        for name, days_ago in ("Z1", 2), ("Z200", 15), ("AHU-25", 28):
            began = time.perf_counter()
            day = json.loads(get(8470, f"/history?name={name}&day={now.date() - timedelta(days_ago)}"))
            print(f"{name}, {days_ago} days ago: {len(day['hours'])} points in {time.perf_counter() - began:.3f} s")
        for file in sorted((running.folder / "state").iterdir()):
            print(f"{file.name}: {file.stat().st_size / 1e6:.1f} MB")


if __name__ == "__main__":
    main()
