"""What the benchmarks share. Each runs the release build on fixed ports, so start it with tests/benchmarks/run."""

import json
import os
import subprocess
import tempfile
import time
import urllib.request
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

BINARY = Path(__file__).resolve().parents[2] / "target/release/hushvent"
CONSOLE_PORT = 8472


class Bench:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.processes: list[subprocess.Popen[bytes]] = []

    def start(self, arguments: str, program: Path | str = BINARY, output: int | None = None) -> subprocess.Popen[bytes]:
        command = [str(program), *arguments.split()]
        self.processes.append(subprocess.Popen(command, cwd=self.folder, stdout=output, stderr=subprocess.DEVNULL))
        return self.processes[-1]

    def measure(self, arguments: str) -> tuple[Any, float, float]:
        """A command's JSON, its CPU seconds and its peak memory in MB."""
        process = self.start(f"{arguments} --json", output=subprocess.PIPE)
        assert process.stdout
        result, (_, _, usage) = json.load(process.stdout), os.wait4(process.pid, 0)
        return result, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024

    def fleet(self, arguments: str) -> str:
        command = [str(BINARY), "fleet", *arguments.split(), "--config", "fleet.toml"]
        return subprocess.check_output(command, cwd=self.folder, text=True)

    def write(self, name: str, text: str) -> None:
        (self.folder / name).write_text(text)

    def broker(self) -> None:
        self.write("broker.conf", "listener 1883 127.0.0.1\nallow_anonymous true\nset_tcp_nodelay true\nuser root\n")
        self.start("-c broker.conf", "mosquitto")

    def worker(self, port: int, settings: str = "") -> subprocess.Popen[bytes]:
        self.write(f"{port}.toml", f'mqtt.url = "mqtt://127.0.0.1"\nstatus.listen = "127.0.0.1:{port}"\n{settings}')
        process = self.start(f"cloud --config {port}.toml")
        while not metric(port, "hushvent_worker_broker_connected"):
            time.sleep(0.1)
        return process


@contextmanager
def bench() -> Iterator[Bench]:
    with tempfile.TemporaryDirectory() as folder:
        running = Bench(Path(folder))
        try:
            yield running
        finally:
            for process in running.processes:
                process.kill()
                process.wait()


def rig_config(flags: str = "") -> str:
    return subprocess.check_output([BINARY, "hil", "--print-config", *flags.split()], text=True)


def get(port: int, path: str) -> str:
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with suppress(OSError), opener.open(f"http://127.0.0.1:{port}{path}") as page:
        return str(page.read().decode())
    return ""


def metric(port: int, name: str) -> float:
    return sum(float(line.split()[-1]) for line in get(port, "/metrics").splitlines() if line.startswith(name))


def memory_mb(process: subprocess.Popen[bytes], field: str = "VmRSS") -> float:
    return int(Path(f"/proc/{process.pid}/status").read_text().split(f"{field}:")[1].split()[0]) / 1024
