"""What docs/bacnet.md claims of the gateway's own device, and its reading of schedules, against bacpypes3."""

import asyncio
import json
import signal
import subprocess
from typing import Any

import pytest
from bacpypes3.apdu import (
    ConfirmedCOVNotificationRequest,
    ErrorRejectAbortNack,
    SimpleAckPDU,
    SubscribeCOVRequest,
    WritePropertyRequest,
)
from bacpypes3.basetypes import BinaryPV, DailySchedule
from bacpypes3.constructeddata import Any as AnyValue
from bacpypes3.ipv4.app import NormalApplication
from bacpypes3.local.object import Object
from bacpypes3.local.schedule import ScheduleObject
from bacpypes3.object import CalendarObject
from bacpypes3.pdu import Address, IPv4Address
from bacpypes3.primitivedata import Boolean, CharacterString, ObjectIdentifier, Unsigned

from support import Lab, bacnet_client, identity, status, until

GATEWAY = Address("127.0.0.1:47810")
DEVICE = ObjectIdentifier("device,4000")
HEADING = """
    site.id = "school"
    control = { step = "1s", solver = "site", mode = "shadow" }
    outdoor.temperature = 10
    devices.bms = { protocol = "bacnet", address = "127.0.0.1:47811", instance = 7, timeout = "200ms" }
"""
OWN_DEVICE = f'bacnet = {{ instance = 4000, bind = "{GATEWAY}", writable = true }}\n'


def zone(number: int, more: str) -> str:
    return f"""
        [[zones]]
        name = "room {number}"
        floor_area = 90
        volume = 270
        min_flow = 0.02
        max_flow = 0.6
        temperature = 21
        flow_setpoint = {{ device = "bms", object = "analog-value:{number}" }}
        {more}
    """


def site(**zone_of_handler: int) -> str:
    handlers = "".join(f"handlers.{name}.supply_temperature = 14\n" for name in zone_of_handler)
    zones = "".join(zone(number, f'handler = "{name}"') for name, number in zone_of_handler.items())
    return HEADING + OWN_DEVICE + handlers + zones


def start(lab: Lab, text: str) -> subprocess.Popen[bytes]:
    gateway = lab.gateway(text)
    until(lambda: status()["steps"])
    return gateway


def subscription(name: str, **parameters: Any) -> SubscribeCOVRequest:
    return SubscribeCOVRequest(
        subscriberProcessIdentifier=5,
        monitoredObjectIdentifier=ObjectIdentifier(name),
        destination=GATEWAY,
        **parameters,
    )


def test_who_has_finds_each_object_by_name_and_by_identifier(lab: Lab) -> None:
    async def search() -> None:
        async with bacnet_client() as app:
            for item in await app.read_property(GATEWAY, DEVICE, "object-list"):
                name = await app.read_property(GATEWAY, item, "object-name")
                for sought in ({"object_identifier": item}, {"object_name": name}):
                    (found,) = await app.who_has(4000, 4000, address=GATEWAY, timeout=0.3, **sought)
                    assert (found.deviceIdentifier, found.objectIdentifier, found.objectName) == (DEVICE, item, name)
            enable, unknown = CharacterString("enable"), CharacterString("Enable")
            assert not await app.who_has(1, 3999, object_name=enable, address=GATEWAY, timeout=0.3)
            assert not await app.who_has(object_name=unknown, address=GATEWAY, timeout=0.3)

    start(lab, site(west=1))
    asyncio.run(search())


def test_required_and_optional_properties_are_those_of_the_conformance_statement(lab: Lab) -> None:
    optional = {
        "device,4000": {"active-cov-subscriptions", "apdu-segment-timeout", "max-segments-accepted"},
        "analog-value,3": {"cov-increment", "reliability"},
        "binary-value,1": {"active-text", "inactive-text", "priority-array", "relinquish-default"},
        "binary-value,3": {"active-text", "inactive-text"},
        "multi-state-value,101": {"state-text"},
    }

    async def browse() -> None:
        async with bacnet_client() as app:

            async def read(item: str, which: str) -> dict[str, Any]:
                results = await app.read_property_multiple(GATEWAY, [ObjectIdentifier(item), [which]])
                return {str(name): value for _, name, _, value in results}

            for item, expected in optional.items():
                everything = set(await read(item, "all"))
                assert set(await read(item, "optional")) == expected
                assert set(await read(item, "required")) == everything - expected
                listed = {str(name) for name in await app.read_property(GATEWAY, item, "property-list")}
                assert listed == everything - {"object-identifier", "object-name", "object-type"}

            unmetered = await read("analog-value,3", "all")
            assert (list(unmetered["status-flags"]), str(unmetered["reliability"])) == (
                [0, 1, 0, 0],
                "unreliable-other",
            )
            device = await read("device,4000", "all")
            assert device["protocol-services-supported"][33] and device["number-of-apdu-retries"] == 3

    start(lab, site(west=1))
    asyncio.run(browse())


def test_subscriptions_are_listed_and_a_lost_notification_comes_again(lab: Lab) -> None:
    heard: list[int] = []

    class LosesTheFirst(NormalApplication):
        async def do_ConfirmedCOVNotificationRequest(self, apdu: ConfirmedCOVNotificationRequest) -> None:
            await self.response(SimpleAckPDU(context=apdu))

    async def subscribe() -> None:
        app = LosesTheFirst(identity(9), IPv4Address("127.0.0.1/32:47900"))
        deliver = app.asap.confirmation

        async def lose_the_first(pdu: Any) -> None:
            is_confirmed_request = pdu.pduData[0] >> 4 == 0
            if is_confirmed_request:
                heard.append(pdu.pduData[2])
            if not is_confirmed_request or len(heard) > 1:
                await deliver(pdu)

        app.asap.confirmation = lose_the_first
        try:
            await app.request(subscription("analog-value,3", issueConfirmedNotifications=True, lifetime=600))
            (listed,) = await app.read_property(GATEWAY, DEVICE, "active-cov-subscriptions")
            address = listed.recipient.recipient.address
            assert (address.networkNumber, address.macAddress) == (0, Address("127.0.0.1:47900").addrAddr)
            assert listed.recipient.processIdentifier == 5 and listed.issueConfirmedNotifications
            assert str(listed.monitoredPropertyReference.objectIdentifier) == "analog-value,3"
            assert 590 <= listed.timeRemaining <= 600 and listed.covIncrement == pytest.approx(0.1)

            await asyncio.sleep(8)
            assert len(heard) == 2 and heard[0] == heard[1]
            await app.request(subscription("analog-value,3"))
            assert not await app.read_property(GATEWAY, DEVICE, "active-cov-subscriptions")
            with pytest.raises(ErrorRejectAbortNack, match="optional-functionality-not-supported"):
                await app.request(subscription("device,4000", issueConfirmedNotifications=False))
        finally:
            app.close()

    start(lab, site(west=1))
    asyncio.run(subscribe())


def test_a_request_in_segments_is_answered(lab: Lab) -> None:
    async def write() -> None:
        device = identity(9, segmentationSupported="segmented-both", maxSegmentsAccepted=16)
        app = NormalApplication(device, IPv4Address("127.0.0.1/32:47900"))
        try:
            (i_am,) = await app.who_is(4000, 4000, GATEWAY)
            await app.device_info_cache.set_device_info(i_am)
            request = WritePropertyRequest(
                objectIdentifier=ObjectIdentifier("binary-value,1"),
                propertyIdentifier="present-value",
                propertyValue=AnyValue(CharacterString("x" * 4000)),
                destination=GATEWAY,
            )
            # Only the whole request can be decoded, and so be refused for its value.
            with pytest.raises(ErrorRejectAbortNack, match="invalid-data-type"):
                await app.request(request)
        finally:
            app.close()

    start(lab, site(west=1))
    asyncio.run(write())


def test_instance_numbers_and_the_revision_outlast_reloads_and_a_crash(lab: Lab) -> None:
    async def read() -> tuple[dict[int, str], int]:
        async with bacnet_client() as app:
            objects = await app.read_property(GATEWAY, DEVICE, "object-list")
            handlers = [item for item in objects if 100 < item[1] < 4000]
            names = {item[1]: await app.read_property(GATEWAY, item, "object-name") for item in handlers}
            return names, await app.read_property(GATEWAY, DEVICE, "database-revision")

    def after_reload(text: str) -> tuple[dict[int, str], int]:
        lab.write("gateway.toml", text)
        gateway.send_signal(signal.SIGHUP)
        steps = status()["steps"]
        until(lambda: status()["steps"] > steps + 1)
        return asyncio.run(read())

    gateway = start(lab, site(west=1))
    names, revision = asyncio.run(read())
    assert after_reload(site(west=1)) == ({101: "west state"}, revision) == (names, revision)
    assert after_reload(site(east=2, west=1)) == ({101: "west state", 102: "east state"}, revision + 1)
    assert after_reload(site(east=2, roof=1)) == ({101: "roof state", 102: "east state"}, revision + 2)
    gateway.kill()
    gateway.wait()
    start(lab, site(annex=3, east=2))
    assert asyncio.run(read()) == ({102: "east state", 103: "annex state"}, revision + 3)


class Calendar(Object, CalendarObject):
    """bacpypes3 has the type, but no local object of it."""


def test_schedules_and_calendars_are_read_as_switches(lab: Lab) -> None:
    def schedule(number: int, value: Any) -> ScheduleObject:
        return ScheduleObject(
            objectIdentifier=("schedule", number),
            objectName=f"schedule {number}",
            presentValue=value,
            scheduleDefault=value,
            effectivePeriod={"startDate": (0, 1, 1, 1), "endDate": (254, 12, 31, 2)},
            weeklySchedule=[DailySchedule(daySchedule=[]) for _ in range(7)],
        )

    inputs = [
        ('"schedule:1"', 1),
        ('"schedule:2"', 0),
        ('"schedule:3", on = [1]', 0),
        ('"schedule:3", on = [2], cov = true', 1),
        ('"schedule:3"', None),
        ('"calendar:1"', 1),
        ('"calendar:1", on = [0]', 0),
    ]
    text = HEADING
    for number, (place, _) in enumerate(inputs):
        text += zone(number, f'supply_temperature = 14\noccupancy = {{ device = "bms", object = {place} }}')
    lab.write("gateway.toml", text)

    async def read() -> str:
        app = NormalApplication(identity(7), IPv4Address("127.0.0.1/32:47811"))
        for number, value in enumerate([BinaryPV("active"), Boolean(False), Unsigned(2)], start=1):
            app.add_object(schedule(number, value))
        app.add_object(Calendar(objectIdentifier=("calendar", 1), objectName="holidays", presentValue=True))
        try:
            return await asyncio.to_thread(lab.run, "read --config gateway.toml --json", 1)
        finally:
            app.close()

    readings = json.loads(asyncio.run(read()))
    assert [readings[f"room {number}.occupancy"]["value"] for number in range(7)] == [value for _, value in inputs]
    assert "list the states that are `on`" in readings["room 4.occupancy"]["reason"]
