"""A fleet console, its sites, and a receiver of its alarms."""

import json
import re
import subprocess
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer
from typing import Any

from browser import TOKEN
from simulated_site import Key, SimulatedSite, connected_client
from support import BINARY, Lab, get, until

PORT = 8472
WEBHOOK = '[alerts]\nwebhook = "http://127.0.0.1:8480/"\n'


class Console:
    def __init__(self, lab: Lab, mqtt: str = 'url = "mqtt://127.0.0.1"', more: str = "") -> None:
        self.lab = lab
        lab.write("console-control", TOKEN)
        own = '[console]\nstate_dir = "console"\ntime_zone = "UTC"\n'
        lab.write("fleet.toml", f'{own}[mqtt]\n{mqtt}\n[status]\ncontrol_token_file = "console-control"\n{more}')

    def start(self) -> subprocess.Popen[bytes]:
        process = self.lab.start(BINARY, "fleet", "serve", "--config", "fleet.toml")
        until(lambda: get(PORT, "/health"))
        return process

    def run(self, arguments: str, code: int = 0) -> str:
        return self.lab.run(f"fleet {arguments} --config fleet.toml", code)

    def enroll(self, site: str, flags: str = "") -> str:
        """Gives the section for that site's gateway."""
        self.run(f"enroll {site} --output {site}.fleet {flags}")
        return f'\n[fleet]\nkey_file = "{site}.fleet"\n'

    def key(self, site: str) -> Key:
        return Key(self.lab.folder / f"{site}.fleet")

    def simulated_site(self, site: str, flags: str = "") -> SimulatedSite:
        self.enroll(site, flags)
        return SimulatedSite(self.key(site), connected_client())

    def site(self, site: str) -> Any:
        return next(row for row in json.loads(self.run("status --json")) if row["id"] == site)

    def answers(self, place: int = 0) -> dict[str, str]:
        """What each site has made of a command. The newest has place 0."""
        answers = json.loads(self.run("commands --json"))[place]["answers"]
        return {answer["site"]: answer["reason"] or answer["progress"] for answer in answers}


class Site:
    """A real gateway that solves alone, with a step of a second and a rig of its own."""

    def __init__(self, console: Console, name: str, rig: str = "", enrolment: str = "", fleet: str = "") -> None:
        self.lab, self.name = console.lab, name
        address = f"127.0.0.1:{47810 + len(self.lab.processes)}"
        self.lab.rig("--bind", address, *rig.split())
        settings = self.lab.wall_clock_site().replace("127.0.0.1:47808", address)
        settings = settings.replace('id = "rig"', f'id = "{name}"\nstate_dir = "{name}"\ntime_zone = "UTC"')
        settings = settings.replace("[control]", '[control]\nsolver = "site"')
        settings = re.sub(r"(?m)^\[\[zones\]\]$", '[[zones]]\nschedule = "school"', settings)
        settings += '[schedules.school]\noccupied = ["Mon-Sun 00:30-23:30"]\n[status]\nlisten = "off"\n'
        self.lab.write(f"{name}.toml", settings + console.enroll(name, enrolment) + fleet)
        self.start()

    def start(self) -> None:
        self.process = self.lab.start(BINARY, "gateway", "--config", f"{self.name}.toml")

    def kill(self) -> None:
        self.process.kill()
        self.process.wait()

    def json(self, command: str) -> Any:
        return self.lab.json(f"{command} --config {self.name}.toml")

    def overrides(self) -> list[str]:
        return sorted(entry["action"] for entry in self.json("overrides"))


@contextmanager
def webhook() -> Iterator[list[Any]]:
    """Gives the list of what has been posted."""
    posts: list[Any] = []

    class Receiver(BaseHTTPRequestHandler):
        def do_POST(self) -> None:
            posts.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_response(204)
            self.end_headers()

    with HTTPServer(("127.0.0.1", 8480), Receiver) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield posts
        finally:
            server.shutdown()
