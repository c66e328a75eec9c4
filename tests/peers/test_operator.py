"""An operator's day on the page, in Chromium, and the building's front end, as bacpypes3."""

import asyncio
import json
import signal
import subprocess
import urllib.error
import urllib.request

import pytest
from bacpypes3.apdu import ErrorRejectAbortNack
from bacpypes3.pdu import Address
from bacpypes3.primitivedata import Null, ObjectIdentifier
from playwright.sync_api import expect

from browser import DESKTOP, PHONE, PICTURES, browsing
from support import BINARY, bacnet_client, held_zones, status, until

READ, CONTROL = "only-for-reading-this", "this-one-may-control"
NOTE = "<img src=x onerror=alert(1)>"
GATEWAY = "127.0.0.1:47810"


def post(token=None, origin=None, name="SW"):
    headers = {"Content-Type": "application/json", "Authorization": token and f"Bearer {token}", "Origin": origin}
    body = json.dumps({"name": name, "action": "pause", "seconds": 3600, "by": "a test"}).encode()
    request = urllib.request.Request("http://127.0.0.1:8470/overrides", body, {k: v for k, v in headers.items() if v})
    try:
        return urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request).status
    except urllib.error.HTTPError as error:
        return error.code


def test_only_the_control_token_from_the_page_s_own_origin_changes_anything(lab):
    lab.write("control", CONTROL)
    lab.write("read", READ)
    lab.rig()
    site = lab.wall_clock_site().replace("[control]", '[control]\nsolver = "site"')
    gateway = lab.gateway(site)
    until(lambda: status()["steps"])
    assert post(CONTROL) == 405
    gateway.terminate(), gateway.wait()

    lab.gateway(site + '[status]\ntoken_file = "read"\ncontrol_token_file = "control"\n')
    until(lambda: post() == 403)
    assert [post(READ), post(CONTROL, "http://other.example"), post(CONTROL, "http://127.0.0.1:1")] == [403] * 3
    assert lab.json("overrides -c gateway.toml") == []
    assert [post(CONTROL, name="nowhere"), post(CONTROL, "http://127.0.0.1:8470")] == [400, 200]
    assert [post(f"guess {number}") for number in range(6)] == [403] * 5 + [429]
    assert [each["by"] for each in lab.json("overrides -c gateway.toml")] == ["a test at 127.0.0.1"]


def test_an_operator_pauses_a_zone_opens_a_late_meeting_and_answers_a_complaint(lab):
    flags = ["--office", "--days", 4, "--serve", "--scheme", "ckks", "--fault", "damper-shut=2"]
    demo = lab.start(BINARY, "demo", *flags, stdin=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
    token = demo.stderr.readline().split()[-1]
    until(lambda: status()["steps"] > 4 * 288, 300)
    assert all(alarm.startswith("SE: ") for alarm in status()["alarms"])
    with browsing() as page:
        panel, form = page.locator("#panel"), page.locator("#ask")

        def override(zone, what, token=token):
            page.get_by_role("button", name=zone, exact=True).click()
            panel.locator("summary").click()
            form.locator("[name=what]").select_option(what)
            form.locator("[name=seconds]").select_option("24 hours")
            for label, text in {"Note": NOTE, "Your name": "the operator", "Control token": token}.items():
                form.get_by_label(label).fill(text)
            page.screenshot(path=PICTURES / f"{screen}-form.png")
            form.get_by_role("button", name="Apply").click()

        for screen, size in {"desktop": DESKTOP, "phone": PHONE}.items():
            page.set_viewport_size(size)
            override("SW", "pause", "a wrong one")
            expect(panel).to_contain_text("Refused: that is not the control token")
            page.keyboard.press("Escape")
            override("SW", "pause")
            expect(panel).to_contain_text(f"SW was paused for 24h by the operator at 127.0.0.1: {NOTE}")
            expect(panel).to_contain_text("an operator has paused it")
            page.screenshot(path=PICTURES / f"{screen}-paused.png")
            page.keyboard.press("Escape")

            override("NW", "occupy")
            until(lambda: status()["rooms"][2]["occupied"] and len(status()["overrides"]) == 2)
            assert status()["handlers"][0]["occupied_mode"]
            page.keyboard.press("Escape")
            expect(page.locator("#overrides")).to_have_text("Overrides: 2")
            page.screenshot(path=PICTURES / f"{screen}-site.png")

            page.get_by_role("button", name="SE", exact=True).click()
            for _ in range(3):
                panel.get_by_label("The day before").click()
            expect(panel.get_by_label("Day", exact=True)).to_have_value("2023-07-04")
            expect(panel).to_contain_text("At worst it was too warm")
            expect(panel).to_contain_text("fault: starved box")
            assert panel.evaluate("dialog => dialog.scrollWidth <= dialog.clientWidth")
            page.screenshot(path=PICTURES / f"{screen}-past.png")
            page.keyboard.press("Escape")

            page.locator("#handlers").click()
            panel.get_by_role("button", name="AHU-1").click()
            expect(panel).to_contain_text("Supply air, °C")
            page.screenshot(path=PICTURES / f"{screen}-handler.png")
            page.keyboard.press("Escape")

            page.locator("#overrides").click()
            for left in (1, 0):
                panel.get_by_role("button", name="End").first.click()
                expect(panel.locator("#in-force li")).to_have_count(left)
            page.keyboard.press("Escape")
            until(lambda: status()["overrides"] == [])
            page.get_by_role("button", name="Log").click()
            expect(panel).to_contain_text("NW was opened for 24h")
            page.screenshot(path=PICTURES / f"{screen}-log.png")
            page.keyboard.press("Escape")


def test_the_page_shows_a_trial_s_calendar_a_refused_reload_and_what_shadow_mode_would_write(lab):
    lab.rig("--office", "--campus")
    before, _, rest = lab.run("hil --office --campus --print-config").partition("[clock]")
    site = before + rest[rest.index("[control]") :].replace(
        "[control]", '[control]\nsolver = "site"\nstep = "1s"\nmode = "shadow"'
    )
    gateway = lab.gateway(site, stderr=subprocess.DEVNULL)
    until(lambda: status()["steps"] > 1)
    assert "temperature 2" in lab.run("status") and "(own 22.5)" in lab.run("status")
    with browsing() as page:
        page.get_by_role("button", name="SW").click()
        expect(page.locator(".outputs")).to_contain_text("hushvent would writeThe building has")
        page.screenshot(path=PICTURES / "shadow.png")
        page.keyboard.press("Escape")
        lab.write("gateway.toml", site.replace("volume", "<b>", 1))
        gateway.send_signal(signal.SIGHUP)
        expect(page.locator("#problems")).to_contain_text("The last reload was refused")
        lab.write("gateway.toml", site.replace("shadow", "trial"))
        gateway.send_signal(signal.SIGHUP)
        expect(page.locator("#problems")).to_be_hidden()
        page.get_by_role("button", name="Trial").click()
        expect(page.locator(".calendar .ours")).to_have_count(14)
        page.screenshot(path=PICTURES / "calendar.png")


def test_bacpypes3_subscribes_to_the_gateway_stops_it_and_sheds_load(lab):
    async def write(name, value):
        async with bacnet_client() as app:
            await app.write_property(GATEWAY, name, "present-value", value)

    async def follow(confirmed, name, value):
        """The state before and after a write, as the gateway announces it."""
        async with bacnet_client() as app:
            (i_am,) = await app.who_is(4000, 4000, Address(GATEWAY))
            texts = await app.read_property(i_am.pduSource, "multi-state-value,1", "state-text")
            state = ObjectIdentifier("multi-state-value,1")
            async with app.change_of_value(i_am.pduSource, state, issue_confirmed_notifications=confirmed) as changes:

                async def announced():
                    while str((change := await asyncio.wait_for(changes.get_value(), 30))[0]) != "present-value":
                        pass
                    return texts[change[1] - 1]

                before = await announced()
                await app.write_property(i_am.pduSource, name, "present-value", value)
                return before, await announced()

    lab.rig()
    site = lab.wall_clock_site().replace("[control]", '[control]\nsolver = "site"')
    site += f'[bacnet]\ninstance = 4000\nbind = "{GATEWAY}"\n'
    gateway = lab.gateway(site)
    until(lambda: held_zones() == 4)
    with pytest.raises(ErrorRejectAbortNack, match="write-access-denied"):
        asyncio.run(write("binary-value,1", "inactive"))
    lab.write("gateway.toml", site + "writable = true\n")
    gateway.send_signal(signal.SIGHUP)
    steps = status()["steps"]
    until(lambda: status()["steps"] > steps + 1)

    assert asyncio.run(follow(True, "binary-value,1", "inactive")) == ("control", "stopped") and held_zones() == 0
    assert lab.json("overrides -c gateway.toml")[0]["by"] == "the BACnet device at 127.0.0.1:47900"
    assert asyncio.run(follow(False, "binary-value,1", "active"))[0] == "stopped"
    until(lambda: held_zones() == 4)
    assert asyncio.run(follow(False, "binary-value,2", "active")) == ("control", "shedding")
    assert status()["rooms"][0]["band_c"] == pytest.approx([22 - 2.2, 25 + 2.2])


def test_bacpypes3_finds_a_priority_array_that_outlasts_a_crash_and_cannot_end_an_operator_s_pause(lab):
    def command(value, priority):
        async def write():
            async with bacnet_client() as app:
                await app.write_property(GATEWAY, "binary-value,1", "present-value", value, priority=priority)

        asyncio.run(write())

    def enable():
        """Its present value, and the slots that are in use."""

        async def read():
            async with bacnet_client() as app:
                names = ("present-value", "priority-array", "relinquish-default")
                return [await app.read_property(GATEWAY, "binary-value,1", name) for name in names]

        value, array, default = asyncio.run(read())
        assert len(array) == 16 and str(default) == "active"
        return str(value), {place + 1: slot.enumerated for place, slot in enumerate(array) if slot.null is None}

    def after_two_steps():
        steps = until(lambda: status()["steps"])
        until(lambda: status()["steps"] > steps + 1)
        return held_zones(), *enable()

    lab.rig()
    site = lab.wall_clock_site().replace("[control]", '[control]\nsolver = "site"')
    site += f'[bacnet]\ninstance = 4000\nbind = "{GATEWAY}"\nwritable = true\n'
    gateway = lab.gateway(site)
    assert after_two_steps() == (4, "active", {})
    command("inactive", 8)
    command("active", 16)
    assert enable() == ("inactive", {8: 0, 16: 1})
    command(Null(()), 16)
    assert after_two_steps() == (0, "inactive", {8: 0})
    with pytest.raises(ErrorRejectAbortNack):
        command("active", 17)

    gateway.kill(), gateway.wait()
    lab.gateway(site)
    assert after_two_steps() == (0, "inactive", {8: 0})
    command("active", 7)
    assert after_two_steps() == (4, "active", {7: 1, 8: 0})
    lab.run("pause -c gateway.toml")
    command("active", 1)
    assert after_two_steps() == (0, "inactive", {1: 1, 7: 1, 8: 0})
    lab.run("resume -c gateway.toml")
    assert after_two_steps() == (4, "active", {})
