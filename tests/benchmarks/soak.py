"""A simulated year through the real gateway, with its page and history, watching memory and descriptors."""

import sys
import time
from pathlib import Path

from harness import bench, get, memory_mb, metric, rig_config


def main() -> None:
    days = int(sys.argv[1]) if len(sys.argv) > 1 else 365
    with bench() as running:
        running.broker()
        running.start("hil --lockstep")
        running.write("gateway.toml", rig_config())
        worker, gateway = running.worker(8471), running.start("gateway --config gateway.toml")
        for day in (days * fifth // 5 for fifth in range(1, 6)):
            while metric(8470, "hushvent_steps_total") < 288 * day:
                get(8470, "/day")
                time.sleep(1)
            descriptors = len(list(Path(f"/proc/{gateway.pid}/fd").iterdir()))
            history = sum(file.stat().st_size for file in (running.folder / "state").iterdir()) / 2**20
            print(f"day {day}: gateway {memory_mb(gateway):.1f} MB and {descriptors} descriptors,", end=" ")
            print(f"state {history:.1f} MB, worker {memory_mb(worker):.1f} MB", flush=True)


if __name__ == "__main__":
    main()
