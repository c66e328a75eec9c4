import socket
import subprocess
from collections.abc import Iterator

import pytest

from paced import Building, paced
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


@pytest.fixture
def building(lab: Lab) -> Iterator[Building]:
    with paced(lab) as building:
        yield building
