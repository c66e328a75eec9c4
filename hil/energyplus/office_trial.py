"""Runs a trial in the reference office, and prints what `hushvent report` finds beside the true saving, as JSON.

    python hil/energyplus/office_trial.py target/release/hushvent --season winter --seeds 1 2

The truth is the same weeks once under hushvent and once under the building's own controls, which no real building has.
"""

import argparse
import json
import subprocess
import tempfile
from contextlib import nullcontext
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any
from unittest.mock import patch

import office_loop

SCHEME = 'crypto.scheme="ckks-compact"'


def true_saving(binary: Path, start: datetime, days: int) -> dict[str, float]:
    scores = office_loop.run(binary, start, "setpoints", days=days, settings=[SCHEME])
    ours, own = (scores[arm]["electricity_cost"] for arm in ("hushvent", "own"))
    return {"saved": own - ours, "saved_pct": 100 * (1 - ours / own)}


def trial(binary: Path, start: datetime, days: int, seed: int, folder: Path, placebo: bool) -> dict[str, Any]:
    """In a `placebo` trial the building ignores every command, so both arms are its own controls."""
    settings = [SCHEME, 'control.mode="trial"', f"trial.seed={seed}"]
    with patch.object(office_loop.Device, "commands", lambda _: {}) if placebo else nullcontext():
        scores = office_loop.run(binary, start, "setpoints", days=days, settings=settings, keep=folder)
    first = start + timedelta(office_loop.LEARNING_DAYS)
    report = [str(binary), "report", "--config=gateway.toml", f"--from={first:%Y-%m-%d}", "--json"]
    findings = json.loads(subprocess.check_output(report, cwd=folder))
    return {"seed": seed, "communication_pct": scores["hushvent"]["communication_pct"], "report": findings}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("binary", type=Path)
    parser.add_argument("--season", choices=office_loop.SEASONS, default="summer")
    parser.add_argument("--days", type=int, default=56)
    parser.add_argument("--seeds", type=int, nargs="+", default=[1])
    parser.add_argument("--placebo", action="store_true", help="put both arms on the building's own controls")
    parser.add_argument("--keep", type=Path, help="a folder in which to leave each trial's state and report")
    args = parser.parse_args()
    binary, start = args.binary.resolve(), office_loop.SEASONS[args.season]
    with tempfile.TemporaryDirectory() as scratch:
        folder = (args.keep or Path(scratch)).resolve()
        folder.mkdir(exist_ok=True)
        trials = [trial(binary, start, args.days, seed, folder / f"seed-{seed}", args.placebo) for seed in args.seeds]
    truth = {"saved": 0.0, "saved_pct": 0.0} if args.placebo else true_saving(binary, start, args.days)
    print(json.dumps({"truth": truth, "trials": trials}))


if __name__ == "__main__":
    main()
