"""The metrics and the alerting rules in promtool."""

import subprocess

from console_lab import Console
from support import ROOT, get, status, until


def test_promtool_accepts_the_metrics_and_the_rules(lab):
    lab.rig(), lab.broker(), lab.worker()
    lab.gateway(lab.wall_clock_site().replace('"SW"', "'a \"b\" \\'"))
    console = Console(lab)
    site = console.simulated_site("north")
    console.start()
    site.report()
    until(lambda: status()["steps"] and console.site("north")["online"])
    metrics = [get(port, "/metrics") for port in (8470, 8471, 8472)]
    for text in metrics:
        subprocess.run(["promtool", "check", "metrics"], input=text, text=True, check=True)
    subprocess.run(["promtool", "check", "rules", ROOT / "configs/alerts.yml"], check=True)
    used = [
        word.split("{")[0].split("[")[0].split("(")[-1]
        for word in (ROOT / "configs/alerts.yml").read_text().split()
        if "hushvent_" in word
    ]
    assert used and all(f"# TYPE {name} " in "".join(metrics) for name in used) and get(8470, "/health") == "ok\n"
