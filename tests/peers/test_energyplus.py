"""One day against EnergyPlus, bacpypes3 and Mosquitto."""

import json
import subprocess
import sys

import pytest

from support import BINARY, ROOT


@pytest.mark.parametrize("scheme", ["tfhe", "ckks"])
def test_one_day_in_the_closed_loop(scheme):
    command = [
        sys.executable,
        ROOT / "hil/energyplus/closed_loop.py",
        BINARY,
        "--days=1",
        f'--set=crypto.scheme="{scheme}"',
    ]
    result = json.loads(subprocess.check_output(command))
    assert result["communication_pct"] <= 37 and result["temperature_violation_pct"] <= 1.47
    assert result["co2_violation_pct"] <= 1 and result["released_steps"] <= 1
    assert len(result["request_sizes"]) == 1 and result["released_on_stop"]
