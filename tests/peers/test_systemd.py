"""The shipped units under a real systemd manager, in namespaces and a control group of the test's own."""

import json
import os
import re
import subprocess
from contextlib import suppress
from pathlib import Path

import pytest

from support import BINARY, ROOT, get, held_zones, status, until

UNITS = sorted((ROOT / "systemd").glob("*.service"))
GATEWAY = "hushvent-gateway"


@pytest.mark.parametrize("unit", UNITS, ids=lambda unit: unit.stem)
def test_a_unit_is_valid_and_hardened(lab, unit):
    lab.write(unit.name, unit.read_text().replace("/usr/bin/hushvent", str(BINARY)))
    subprocess.run(
        ["systemd-analyze", "verify", "--man=no", "--recursive-errors=no", lab.folder / unit.name], check=True
    )
    rating = subprocess.check_output(["systemd-analyze", "security", "--offline=true", unit], text=True)
    exposure = float(re.search(r"Overall exposure level for \S+ ([\d.]+)", rating)[1])
    print(unit.name, exposure)
    assert exposure <= 2.0


@pytest.fixture
def inside(lab):
    """Runs a shell command under the manager, and gives its output, or None if it fails."""
    mounts = [line.split() for line in Path("/proc/mounts").read_text().splitlines()]
    own = Path("/proc/self/cgroup").read_text().split("0::/")[1].strip()
    group = Path(next(mount[1] for mount in mounts if mount[2] == "cgroup2"), own, f"hushvent-test-{os.getpid()}")
    group.mkdir()
    lab.folder.chmod(0o755)
    boot = f"{ROOT}/tests/peers/boot-systemd {lab.folder} {BINARY}"
    unshare = "unshare --cgroup --mount --pid --uts --ipc --fork --kill-child"
    outer = lab.start("sh", "-ec", f"echo $$ >{group}/cgroup.procs; exec {unshare} {boot}")

    def run(command):
        done = subprocess.run(
            ["nsenter", "-t", manager, "-m", "-p", "sh", "-ec", command], capture_output=True, text=True
        )
        print(done.stderr, end="")
        return done.stdout.strip() if done.returncode == 0 else None

    def removed():
        for child in sorted(group.glob("**/"), reverse=True):
            with suppress(OSError):
                child.rmdir()
        return not group.exists()

    try:
        manager = until(lambda: subprocess.getoutput(f"pgrep -P {outer.pid} -x systemd"), 20)
        until(lambda: run("systemctl is-active systemd-journald"), 20)
        yield run
        print(run("journalctl"))
    finally:
        outer.kill()
        outer.wait()
        until(removed)


def test_the_console_s_unit_serves_what_root_has_enrolled_before_and_after_its_start(lab, inside):
    def enrolled():
        return [site["id"] for site in json.loads(get(8472, "/status"))]

    lab.broker()
    lab.write("fleet.toml", (ROOT / "configs/console/fleet.toml").read_text())
    assert inside("hushvent fleet enroll north --output /root/north.key")
    assert inside("systemctl start hushvent-fleet") is not None
    until(lambda: get(8472, "/health") and enrolled() == ["north"])
    assert inside("hushvent fleet enroll south --output /root/south.key")
    until(lambda: enrolled() == ["north", "south"])
    assert inside("systemctl stop hushvent-fleet; hushvent fleet remove north; systemctl start hushvent-fleet")
    until(lambda: get(8472, "/health") and enrolled() == ["south"])
    assert inside("systemctl show -P NRestarts hushvent-fleet") == "0"


def test_the_gateway_s_life_under_systemd(lab, inside):
    def systemctl(action):
        return inside(f"systemctl {action} {GATEWAY}") is not None

    def show(name):
        return inside(f"systemctl show -P {name} {GATEWAY}")

    # The only change to the shipped units is a shorter watchdog.
    inside(
        "sed -i 's/WatchdogSec=60/WatchdogSec=5\\nTimeoutAbortSec=2/' /run/units/hushvent-*; systemctl daemon-reload"
    )
    inside("umask 077; echo secret >/etc/credstore/hushvent.password")
    lab.broker()
    lab.write("cloud.toml", (ROOT / "configs/cloud.toml").read_text())
    login = '[mqtt]\nusername = "rig"\npassword_file = "credential:hushvent.password"'
    lab.write("gateway.toml", settings := lab.wall_clock_site().replace("[mqtt]", login))
    assert systemctl("start hushvent-hil hushvent-cloud")
    until(lambda: held_zones() == 4 and show("StatusText").startswith("4 of 4 zones controlled"))
    assert "is controlled by hushvent" in inside(f"journalctl -u {GATEWAY} HUSHVENT_ZONE=SW")

    lab.write("gateway.toml", "broken")
    assert systemctl("reload")
    until(lambda: "keeping the old configuration" in inside(f"journalctl -u {GATEWAY}"))
    lab.write("gateway.toml", settings + 'kind = "threshold"')
    assert systemctl("reload")
    until(lambda: status()["trigger"].startswith("threshold") and status()["steps"] > 7)
    assert held_zones() == 4 and show("NRestarts") == "0"

    for restarts, signal in enumerate(["STOP", "KILL"], 1):
        assert systemctl(f"kill --kill-whom=main --signal={signal}")
        until(lambda: show("SubState") == "auto-restart")
        assert held_zones() == 0 and show("Result") == ("watchdog" if signal == "STOP" else "signal")
        until(lambda: held_zones() == 4)
        assert show("NRestarts") == str(restarts)

    assert systemctl("stop") and held_zones() == 0 and show("Result") == "success"
    assert inside("systemctl show -P NRestarts hushvent-hil hushvent-cloud").split() == ["0", "0"]
