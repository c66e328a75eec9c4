import socket
import subprocess

import pytest

from support import Lab


@pytest.fixture(scope="session", autouse=True)
def own_network():
    assert {"lo", "lan", "lan-end"} <= {name for _, name in socket.if_nameindex()}, "run these with tests/peers/run"
    assert not subprocess.check_output(["ip", "route", "show", "default"])


@pytest.fixture
def lab(tmp_path):
    lab = Lab(tmp_path)
    yield lab
    for process in reversed(lab.processes):
        process.kill()
        process.wait()
