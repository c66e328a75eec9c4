"""Some days against EnergyPlus, bacpypes3 and Mosquitto."""

import json
import subprocess
import sys

import pytest

from support import BINARY, ROOT


@pytest.mark.parametrize("scheme", ["tfhe", "ckks", "ckks-compact"])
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


@pytest.mark.parametrize(("site", "wiring"), [("faults-summer", "setpoints"), ("office-winter", "flow")])
def test_two_days_of_the_portfolio_keep_the_limits_and_name_what_is_broken(site, wiring):
    command = [sys.executable, ROOT / "hil/energyplus/portfolio.py", BINARY, site, "--days=2", f"--wiring={wiring}"]
    result = json.loads(subprocess.check_output(command))
    ours, rules = result["hushvent"], result["rules"]
    assert ours["bill"] < result["own"]["bill"] and ours["discomfort_k_h"] <= rules["discomfort_k_h"] + 1
    assert ours["worst_zone_ppm_h"] <= 50 and ours["under_ventilated_pct"] <= 1 and ours["frost_h"] <= 1
    assert ours["mode_starts_a_day"] <= 2 and not ours["faults_missed"] and len(ours["false_faults"]) <= 1
    assert 12 <= ours["communication_pct"] <= 16 and ours["released_on_stop"]


def test_a_short_trial_sends_as_usual_and_says_that_it_cannot_tell():
    runner = ROOT / "hil/energyplus/portfolio_trial.py"
    command = [sys.executable, runner, BINARY, "office-flat", "--days=1", "--placebo"]
    (trial,) = json.loads(subprocess.check_output(command))["trials"]
    assert 12 <= trial["communication_pct"] <= 16 and trial["report"]["verdict"] == "too-few-days"
