"""Who may post an override, and the BAS workstation, as bacpypes3."""

import asyncio
import json
import signal
import urllib.error
import urllib.request

import pytest
from bacpypes3.apdu import ErrorRejectAbortNack
from bacpypes3.pdu import Address
from bacpypes3.primitivedata import Null, ObjectIdentifier

from support import bacnet_client, held_zones, status, until

READ, CONTROL = "only-for-reading-this", "this-one-may-control"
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
