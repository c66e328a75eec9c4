"""The status page in Chromium, and the metrics in promtool."""

import subprocess

from playwright.sync_api import expect

from browser import DESKTOP, PHONE, PICTURES, browsing
from support import BINARY, ROOT, get, status, until

NAME = "<script>"


def test_the_page_follows_a_sensor_fault_and_a_broker_outage(lab):
    broker = lab.broker()
    flags = ["--days", 1, "--serve", "--broker", 1883, "--names", f"{NAME},<img src=x onerror=alert(1)>"]
    demo = lab.start(BINARY, "demo", *flags, stdin=subprocess.PIPE, bufsize=0)
    until(lambda: status()["steps"] > 288)
    with browsing() as page:
        zone, verdict, panel = page.locator(".zone").first, page.locator("#verdict"), page.locator("#panel")
        expect(verdict).to_have_text("4 of 4 zones under control")
        expect(zone.locator("button")).to_have_text(NAME)
        expect(page.locator("#problems")).to_be_hidden()

        demo.stdin.write(b"sensor-fault=1\n")
        expect(verdict).to_have_text("3 of 4 zones under control")
        expect(zone).to_contain_text("Bad CO₂, handed back")
        zone.click()
        expect(panel).to_contain_text("co2: the device flags it as faulty")
        expect(panel.locator("h2")).to_have_text(NAME)
        page.keyboard.press("Escape")
        demo.stdin.write(b"\n")

        broker.kill()
        expect(page.locator("#link")).to_contain_text("Not connected")
        expect(verdict).to_have_text("0 of 4 zones under control")
        page.locator("#link").click()
        expect(panel).to_contain_text("It sees no reading")
        lab.broker()
        expect(verdict).to_have_text("4 of 4 zones under control")
        demo.kill()
        expect(verdict).to_have_text("The gateway does not answer")


def test_three_faulty_zones_among_two_hundred_are_seen_without_scrolling(lab):
    office = "--office --zones 200"
    lab.rig(*office.split(), "--lockstep", "--fault=nan=77", "--fault=sensor-fault=141", "--fault=operator=199")
    settings = lab.run(f"hil {office} --print-config").replace("[control]", '[control]\nsolver = "site"')
    lab.gateway(settings.replace("[site]", '[site]\nunits = "us"'), stderr=subprocess.DEVNULL)
    until(lambda: status()["steps"] > 2, 120)
    with browsing() as page:
        zones, panel = page.locator(".zone"), page.locator("#panel")
        expect(zones).to_have_count(200)
        expect(page.locator(".fault button")).to_have_text(["Z77", "Z141", "Z199"])
        for name, size in {"phone": PHONE, "desktop": DESKTOP}.items():
            page.set_viewport_size(size)
            for seen in [*page.locator(".fault").all(), *page.locator(".tile").all()]:
                expect(seen).to_be_in_viewport(ratio=1)
            assert page.evaluate("[scrollY, document.documentElement.scrollWidth <= innerWidth]") == [0, True]
            page.screenshot(path=PICTURES / f"{name}.png")

        page.get_by_label("By handler").check()
        expect(page.locator(".group").first).to_have_text("AHU-10: 8 zones")
        page.get_by_role("searchbox").fill("z19")
        expect(zones).to_have_count(11)
        page.get_by_role("button", name="Z191").click()
        expect(panel).to_contain_text("Temperature, °F")
        expect(panel).to_contain_text("cfm")
        expect(panel.locator("dt", has_text="Why")).to_be_visible()
        assert panel.locator(".planned").first.get_attribute("d").count("L") > 20
        page.screenshot(path=PICTURES / "zone.png")
    assert "°F" in lab.run("status") and "°C" in lab.run("status --units metric")


def test_promtool_accepts_the_metrics_and_the_rules(lab):
    lab.rig(), lab.broker(), lab.worker()
    lab.gateway(lab.wall_clock_site().replace('"SW"', "'a \"b\" \\'"))
    until(lambda: status()["steps"])
    metrics = [get(port, "/metrics") for port in (8470, 8471)]
    for text in metrics:
        subprocess.run(["promtool", "check", "metrics"], input=text, text=True, check=True)
    subprocess.run(["promtool", "check", "rules", ROOT / "configs/alerts.yml"], check=True)
    used = [
        word.split("{")[0].split("[")[0].split("(")[-1]
        for word in (ROOT / "configs/alerts.yml").read_text().split()
        if "hushvent_" in word
    ]
    assert used and all(f"# TYPE {name} " in "".join(metrics) for name in used) and get(8470, "/health") == "ok\n"
