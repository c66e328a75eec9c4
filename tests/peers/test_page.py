"""The status page tells the truth about the building, and about the age of what it shows."""

import re
import signal
import subprocess

from bacpypes3.primitivedata import Null
from playwright.sync_api import expect

from browser import browsing, inspect, press, visit
from paced import Building
from support import BINARY, Lab, status, until

OFFICE = "--office --modes"
NAME = "<script>"


def test_the_headline_is_the_building_s_condition_and_the_worst_zone_comes_first(building: Building) -> None:
    building.start(OFFICE, "no-cooling sensor-fault=1")
    building.advance_to("13:00")
    with browsing() as pages:
        for page in pages:
            expect(page.locator("h1")).to_contain_text("4 of 4 zones are too warm")
            expect(page.locator(".headline")).to_contain_class("bad")
            expect(page.locator("#control")).to_contain_text("hushvent controls")
            shown = [float(text) for text in page.locator("tbody td:nth-child(3)").all_inner_texts()]
            # Zones within half a kelvin of each other keep their order.
            assert all(above > below - 0.6 for above, below in zip(shown, shown[1:], strict=False)), shown
            expect(page.locator("#alarms li").first).to_contain_text("AHU-1")
            inspect(page, "overheated")

            page.get_by_role("searchbox").fill("co2")
            expect(page.locator("tbody a")).to_have_text(["SW"])


def test_an_open_zone_says_that_its_readings_are_old_while_the_gateway_is_frozen_or_stopped(building: Building) -> None:
    building.start(OFFICE)
    building.advance_to("08:00")
    assert building.gateway
    with browsing() as pages:
        for page in pages:
            expect(visit(page, "equipment?name=SW")).to_contain_text("hushvent: on a valid plan")
            page.locator("figure").last.scroll_into_view_if_needed()

        def expect_old_readings() -> None:
            for page in pages:
                age = page.locator("#age")
                expect(age).to_have_text(re.compile(r"does not answer\. Readings of Mon 3 Jul 08:00, \d+ (s|min) old"))
                expect(age).to_be_in_viewport(ratio=1)
                expect(page.locator("main")).to_contain_text("Not known now")
                expect(page.locator("main")).not_to_contain_text("on a valid plan")

        building.gateway.send_signal(signal.SIGSTOP)
        expect_old_readings()
        building.gateway.send_signal(signal.SIGCONT)
        for page in pages:
            expect(page.locator("main")).to_contain_text("on a valid plan")
        building.stop_gateway()
        expect_old_readings()
        for page in pages:
            inspect(page, "stopped")
            expect(visit(page, "")).to_contain_text("The building's condition is not known")
            expect(visit(page, "log")).to_contain_text("The log cannot be shown: no answer came.")


def test_a_past_day_has_its_outage_the_bas_s_override_a_pause_and_the_values_at_any_time(building: Building) -> None:
    building.start(OFFICE, "damper-shut=2")
    building.advance_to("06:05")
    building.stop_gateway()
    building.advance_to("11:00")
    building.start_gateway()
    building.advance_to("12:55")
    building.write("analog-value,23", 23.0, priority=8)
    building.advance_to("14:55")
    building.write("analog-value,23", Null(()), priority=8)
    building.advance_to("15:55")
    building.override(name="AHU-1", action="pause", seconds=3600)
    building.advance_to("16:30")
    with browsing() as pages:
        for page in pages:
            handler = visit(page, "equipment?name=AHU-1")
            expect(handler).to_contain_text("paused by Sam at 127.0.0.1 until Mon 3 Jul 16:55")
        building.advance_to("00:30", day=1)

        for page in pages:
            expect(page.locator("#age")).to_contain_text("Tue 4 Jul 00:30")
            day = visit(page, "day?name=NW")
            press(page.get_by_label("The day before"))
            spells = page.locator("#spells")
            expect(spells).to_contain_text("06:05–11:00The existing controls: the gateway was stopped")
            expect(spells).to_contain_text("13:00–15:00An override at the BAS")
            expect(page.locator("#summary")).to_contain_text("There are no readings for 4 h 55 min.")
            expect(page.locator("#summary")).not_to_contain_text("It kept to its band")
            for line in ("06:05The gateway has stopped", "11:00The gateway has started", "13:00NW is overridden"):
                expect(day).to_contain_text(line)

            readout = page.locator(".readout")
            page.get_by_label("Time", exact=True).fill("09:00")
            expect(readout).to_have_text("In controlThe existing controls: the gateway was stopped")
            page.get_by_label("Time", exact=True).fill("12:00")
            expect(readout).to_contain_text(re.compile(r"hushventTemperature2\d\.\d °C.*Cooling setpoint2\d\.\d °C"))
            inspect(page, "past-day")

            visit(page, "day?name=SE&day=2023-07-03")
            expect(page.locator("#excursions")).to_contain_text(re.compile(r"Too warm: \d\d\.\d °C at \d\d:\d\d"))
            visit(page, "day?name=AHU-1&day=2023-07-03")
            expect(spells).to_contain_text("16:00–16:55The existing controls; paused")


def test_a_silent_device_is_one_alarm_and_nothing_is_claimed_of_its_equipment(lab: Lab) -> None:
    rig = lab.rig(*OFFICE.split())
    before, _, rest = lab.run(f"hil {OFFICE} --print-config").partition("[clock]")
    control = rest[rest.index("[control]") :].replace("[control]", '[control]\nsolver = "site"\nstep = "6s"')
    lab.gateway(before + control.replace("Mon-Fri 07:00-19:00", "Mon-Sun 00:00-24:00"))
    until(lambda: status()["zones"] and status()["zones"][0]["holder"] == "hushvent")
    rig.kill()
    with browsing() as pages:
        for page in pages:
            expect(page.locator("h1")).to_have_text("4 of 4 zones have no reading")
            expect(page.locator("#alarms li")).to_have_text(["The device rig does not answer."])
            expect(page.locator("#control")).to_contain_text("Control of 4 is not known.")
            expect(page.locator("tbody td:nth-child(2)")).to_have_text(["Its device does not answer"] * 4)
            expect(page.locator(".tile").first).to_have_text("Air handlers1 not answeringfans not known")
            inspect(page, "silent")
            expect(visit(page, "equipment?name=AHU-1")).to_contain_text("the device rig does not answer")
            log = visit(page, "log")
            expect(log).to_contain_text("The device rig does not answer")
            expect(log).not_to_contain_text("is bad")


def test_the_page_follows_a_sensor_fault_and_a_broker_outage(lab: Lab) -> None:
    broker = lab.broker()
    flags = ["--days", 1, "--serve", "--broker", 1883, "--names", f"{NAME},<img src=x onerror=alert(1)>"]
    demo = lab.start(BINARY, "demo", *flags, stdin=subprocess.PIPE, bufsize=0)
    until(lambda: status()["steps"] > 288, 300)
    with browsing() as (desktop, phone):
        control = desktop.locator("#control")
        expect(control).to_have_text("hushvent controls 4 of 4 zones.")

        demo.stdin.write(b"sensor-fault=1\n")
        expect(control).to_have_text("hushvent controls 3 of 4 zones.")
        expect(phone.locator("tbody tr", has_text=NAME)).to_contain_text("ad CO₂")
        press(phone.get_by_role("link", name=NAME, exact=True))
        expect(phone.locator("h1")).to_have_text(NAME)
        expect(phone.locator("main")).to_contain_text("Bad CO₂The device flags it as faulty")
        demo.stdin.write(b"\n")

        broker.kill()
        expect(desktop.locator(".tiles")).to_contain_text("Not connected")
        expect(control).to_have_text("hushvent controls 0 of 4 zones.")
        expect(visit(phone, "cloud")).to_contain_text("It sees no reading")
        inspect(phone, "cloud")
        lab.broker()
        expect(control).to_have_text("hushvent controls 4 of 4 zones.")


def test_the_page_shows_shadow_mode_a_refused_reload_and_a_trial_s_days(building: Building) -> None:
    building.start("--office --campus", edit=lambda site: site.replace("[control]", '[control]\nmode = "shadow"'))
    building.advance(2)
    assert building.gateway

    def reload(settings: str) -> None:
        building.lab.write("gateway.toml", settings)
        building.lab.processes[-1].send_signal(signal.SIGHUP)

    assert "(own " in building.lab.run("status")
    with browsing() as pages:
        for page in pages:
            expect(page.locator("#control")).to_have_text("Shadow mode writes nothing. hushvent controls 0 of 4 zones.")
            expect(visit(page, "equipment?name=SW")).to_contain_text("hushvent would writeThe existing controls have")
            inspect(page, "shadow")
        reload(building.settings.replace("volume", "<b>", 1))
        for page in pages:
            expect(visit(page, "")).to_contain_text("The last reload was refused")
        reload(building.settings.replace("shadow", "trial"))
        until(lambda: building.advance() or status()["trial"])
        for page in pages:
            expect(page.locator("#control")).to_contain_text("day in the trial")
            expect(page.locator("#alarms")).to_have_count(0)
            visit(page, "calendar")
            expect(page.get_by_text("Trial: hushvent")).to_have_count(14)
