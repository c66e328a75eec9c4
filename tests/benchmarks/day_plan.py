"""The time of a day plan for 40 and 400 zones, with the fit of its model, over two days in the rig's office."""

import os
import re
import statistics
import subprocess

from harness import BINARY


def main() -> None:
    for zones in (40, 400):
        command = [str(BINARY), "simulate", "--office", "--modes", f"--zones={zones}", "--days=2"]
        settings = {"HUSHVENT_LOG": "debug", "HUSHVENT_CONTROL__SOLVER": "site"}
        log = subprocess.run(command, env=os.environ | settings, capture_output=True, text=True, check=True).stderr
        seconds = [float(found) for found in re.findall(r"made a day plan seconds=(\S+)", log)]
        print(f"{zones} zones: median {statistics.median(seconds):.3f} s, longest {max(seconds):.3f} s")


if __name__ == "__main__":
    main()
