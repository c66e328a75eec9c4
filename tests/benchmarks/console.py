"""One console on one core follows 10,000 simulated sites through Mosquitto, and Chromium loads its page."""

import json
import os
import random
import shutil
import statistics
import subprocess
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from playwright.sync_api import sync_playwright

from harness import BINARY, CONSOLE_PORT, bench, get, memory_mb, metric
from simulated_site import Key, SimulatedSite, connected_client

SITES = 10_000
# This is ten times the traffic of the default step.
INTERVAL_S = 30
ROUNDS = 4
VIEWS = {"": "tbody a", "repairs": ".items a", "bills": "tbody a", "commands": "#commands li"}


def fill(site: SimulatedSite) -> None:
    """Gives it a year of bills, and up to ten repairs."""
    repair = {"kind": "reheat-stuck-on", "summary": "its reheat heats though the zone is warm", "priority": "comfort"}
    repair |= {"advice": "Check the valve or the contactor.", "since": "2026-12-01"}
    site.digest["summary"]["repairs"] = [
        {**repair, "equipment": f"VAV-{number}", "cost_per_month": random.randrange(500)}
        for number in range(random.randrange(11))
    ]
    saving = {"estimate": 300, "low": 100, "high": 500}
    site.digest["months"] = [
        {"month": f"2026-{month:02}-01", "currency": "USD", "bill": random.randrange(9000), "saving": saving}
        for month in range(1, 13)
    ]


def report_in_rounds(sites: list[SimulatedSite]) -> None:
    start = time.monotonic()
    for turn, site in enumerate(sites * ROUNDS):
        time.sleep(max(0, start + turn * INTERVAL_S / len(sites) - time.monotonic()))
        site.report()


def cpu_seconds(process: subprocess.Popen[bytes]) -> float:
    fields = Path(f"/proc/{process.pid}/stat").read_text().split()
    return (int(fields[13]) + int(fields[14])) / os.sysconf("SC_CLK_TCK")


def time_page_loads() -> None:
    """From an empty tab to the view's rows on the screen."""
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=["--no-proxy-server"])
        for view, rows in VIEWS.items():
            seconds = []
            for _ in range(5):
                page = browser.new_page()
                began = time.monotonic()
                page.goto(f"http://127.0.0.1:{CONSOLE_PORT}/#/{view}")
                page.wait_for_function("rows => document.querySelector(rows)", arg=rows)
                seconds.append(time.monotonic() - began)
                page.close()
            print(f"the page #/{view}: median {statistics.median(seconds):.2f} s, slowest {max(seconds):.2f} s")


def main() -> None:
    with bench() as running:
        running.broker()
        running.write("fleet.toml", 'console.state_dir = "console"\nmqtt.url = "mqtt://127.0.0.1"\n')
        names = [f"site-{number}" for number in range(SITES)]
        with ThreadPoolExecutor(2) as pool:
            list(pool.map(lambda name: running.fleet(f"enroll {name} --output {name}.key"), names))
        console = running.start(f"--cpu-list 0 {BINARY} fleet serve --config fleet.toml", "taskset")
        while not metric(CONSOLE_PORT, "hushvent_fleet_broker_connected"):
            time.sleep(0.1)

        client = connected_client()
        sites = {name: SimulatedSite(Key(running.folder / f"{name}.key"), client, INTERVAL_S) for name in names}
        for site in sites.values():
            fill(site)

        def acknowledge(_client: object, _data: object, message: Any) -> None:
            sites[message.topic.split("/")[2]].acknowledge(message.payload)

        client.on_message = acknowledge
        client.subscribe("hushvent/v1/+/command")
        reporting = threading.Thread(target=report_in_rounds, args=[list(sites.values())])
        reporting.start()

        time.sleep(INTERVAL_S)
        cpu_before = cpu_seconds(console)
        time.sleep(INTERVAL_S / 2)
        share = (cpu_seconds(console) - cpu_before) / (INTERVAL_S / 2)
        print(f"{SITES / INTERVAL_S:.0f} digests a second take {share:.0%} of one core")
        running.fleet("pause")
        time.sleep(INTERVAL_S / 2)
        time_page_loads()
        reporting.join()

        time.sleep(1)
        (command,) = json.loads(running.fleet("commands --json"))
        print(f"a pause for all: {command['done']} acknowledged, {command['waiting']} waiting")
        print(f"online: {metric(CONSOLE_PORT, 'hushvent_fleet_site_online'):.0f} of {SITES}")
        for path in ("/metrics", "/status", "/bills.csv"):
            began = time.monotonic()
            print(f"{path}: {len(get(CONSOLE_PORT, path)) / 1e6:.0f} MB in {time.monotonic() - began:.2f} s")
        print(f"the console's peak memory: {memory_mb(console, 'VmHWM'):.0f} MiB")


if __name__ == "__main__":
    main()
