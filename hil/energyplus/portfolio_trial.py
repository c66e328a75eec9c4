"""Runs a trial at one of the portfolio's sites, and prints what `hushvent report` finds beside the truth, as JSON.

    python hil/energyplus/portfolio_trial.py target/release/hushvent office-winter --seeds 1 2

The truth is the same weeks once under hushvent and once under the building's own controls, which no real building has.
Both are of all that the building's meter and its gas meter show, without the demand charge.
"""

import argparse
import json
import subprocess
import tempfile
from contextlib import nullcontext
from datetime import timedelta
from pathlib import Path
from typing import Any
from unittest.mock import patch

import portfolio
from office_device import LEARNING_DAYS, Device
from portfolio_sites import SITES, Site


def true_saving(binary: Path, site: Site, days: int) -> dict[str, float]:
    ours = portfolio.run(binary, site, portfolio.Options(days=days))["metered_cost"]
    own = portfolio.score(site, lambda *_: {}, False, days)["metered_cost"]
    return {"saved": own - ours, "saved_pct": 100 * (1 - ours / own)}


def trial(binary: Path, site: Site, days: int, seed: int, folder: Path, placebo: bool) -> dict[str, Any]:
    """In a `placebo` trial the building ignores every command, so both arms are its own controls."""
    options = portfolio.Options(days=days, settings=('control.mode="trial"', f"trial.seed={seed}"), keep=folder)
    with patch.object(Device, "commands", lambda _: {}) if placebo else nullcontext():
        figures = portfolio.run(binary, site, options)
    first = site.start + timedelta(LEARNING_DAYS)
    report = [str(binary), "report", "--config=gateway.toml", f"--from={first:%Y-%m-%d}", "--json"]
    findings = json.loads(subprocess.check_output(report, cwd=folder))
    return {"seed": seed, "communication_pct": figures["communication_pct"], "report": findings}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("binary", type=Path)
    parser.add_argument("site", choices=SITES)
    parser.add_argument("--days", type=int, default=56)
    parser.add_argument("--seeds", type=int, nargs="+", default=[1])
    parser.add_argument("--placebo", action="store_true", help="put both arms on the building's own controls")
    parser.add_argument("--keep", type=Path, help="a folder in which to leave each trial's state and report")
    args = parser.parse_args()
    binary, site = args.binary.resolve(), SITES[args.site]
    with tempfile.TemporaryDirectory() as scratch:
        folder = (args.keep or Path(scratch)).resolve()
        folder.mkdir(exist_ok=True)
        trials = [trial(binary, site, args.days, seed, folder / f"seed-{seed}", args.placebo) for seed in args.seeds]
    truth = {"saved": 0.0, "saved_pct": 0.0} if args.placebo else true_saving(binary, site, args.days)
    print(json.dumps({"truth": truth, "trials": trials}))


if __name__ == "__main__":
    main()
