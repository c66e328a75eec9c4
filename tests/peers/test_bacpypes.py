"""Each end of our BACnet code against bacpypes3."""

import asyncio

import pytest
from bacpypes3.apdu import ErrorRejectAbortNack
from bacpypes3.app import Application
from bacpypes3.basetypes import Scale
from bacpypes3.ipv4.app import BBMDApplication, NormalApplication
from bacpypes3.local.analog import AnalogInputObject, AnalogValueObjectCmd
from bacpypes3.local.networkport import NetworkPortObject
from bacpypes3.object import AccumulatorObject
from bacpypes3.pdu import Address, IPv4Address
from bacpypes3.primitivedata import Null, Real
from bacpypes3.vlan import VirtualNetwork

from support import RIG, bacnet_client, identity, status, until


def points(count=2):
    common = dict(statusFlags=[0, 0, 0, 0], eventState="normal", outOfService=False, covIncrement=0.1)
    yield AnalogValueObjectCmd(
        objectIdentifier=("analog-value", 1), objectName="flow", presentValue=0.0, relinquishDefault=0.0,
        units="cubic-feet-per-minute", **common,
    )  # fmt: skip
    for number in range(1, count):
        yield AnalogInputObject(
            objectIdentifier=("analog-input", number), objectName=f"Büro {number}", presentValue=77.0,
            units="degrees-fahrenheit", **common,
        )  # fmt: skip


def device(kind, address, instance, count=2, **more):
    app = kind(identity(instance, **more), IPv4Address(address))
    for point in points(count):
        app.add_object(point)
    return app


def site(network, place, cov="false"):
    return f"""
        site.id = "peer"
        mqtt.url = "mqtt://127.0.0.1"
        mqtt.timeout = "10ms"
        control = {{ step = "200ms", on_link_loss = "local" }}
        bacnet = {{ {network} }}
        devices.peer = {{ protocol = "bacnet", {place} }}
        outdoor.temperature = 30
        [[zones]]
        name = "z"
        floor_area = 90
        volume = 270
        min_flow = 0.02
        max_flow = 0.6
        supply_temperature = 14
        co2 = 500
        temperature = {{ device = "peer", object = "analog-input:1", cov = {cov} }}
        flow_setpoint = {{ device = "peer", object = "analog-value:1" }}
    """


async def assert_controls(lab, app, settings):
    def slot():
        return app.get_object_name("flow").priorityArray[9]

    gateway = lab.gateway(settings)
    await asyncio.to_thread(until, lambda: slot().null is None)
    assert 35 <= slot().real <= 1060
    assert (await asyncio.to_thread(lab.json, "read --config gateway.toml"))["z.temperature"]["value"] == 25
    gateway.terminate()
    assert await asyncio.to_thread(gateway.wait) == 0 and slot().null is not None


def test_a_client_discovers_commands_and_releases_the_rig(lab):
    async def browse():
        async with bacnet_client() as app:
            (i_am,) = await app.who_is(1001, 1001, Address(RIG))
            objects = await app.read_property(RIG, i_am.iAmDeviceIdentifier, "object-list")
            assert len(objects) == 506 == await app.read_property(RIG, objects[0], "object-list", 0)
            for item in objects[:6] + objects[-5:]:
                everything = await app.read_property_multiple(Address(RIG), [item, ["all"]])
                found = {str(name): value for _, name, _, value in everything}
                assert found["object-identifier"] == item and found["object-name"]
                assert len(await app.read_property(RIG, item, "property-list")) == len(found) - 3
            assert str(await app.read_property(RIG, "analog-input,11", "units")) == "parts-per-million"
            assert list(await app.read_property(RIG, "analog-input,11", "status-flags")) == [0, 1, 0, 0]
            for priority, value, expected in [(10, Real(0.5), 0.5), (8, Real(1), 1), (8, Null(()), 0.5)]:
                await app.write_property(RIG, "analog-value,1", "present-value", value, priority=priority)
                assert await app.read_property(RIG, "analog-value,1", "present-value") == expected
            await app.write_property(RIG, "analog-value,1", "present-value", Null(()), priority=10)
            assert all(slot.null == () for slot in await app.read_property(RIG, "analog-value,1", "priority-array"))
            with pytest.raises(ErrorRejectAbortNack, match="write-access-denied"):
                await app.write_property(RIG, "analog-input,1", "present-value", 1.0)

    lab.rig("--zones", 100, "--fault", "sensor-fault=1")
    asyncio.run(browse())


@pytest.mark.parametrize("segmentation", ["segmented-both", "no-segmentation"])
def test_a_list_of_400_objects_is_discovered_whole(lab, segmentation):
    async def discover():
        app = device(NormalApplication, "127.0.0.1/32:47808", 7, 399, segmentationSupported=segmentation)
        found = await asyncio.to_thread(lab.json, f"discover --address {RIG} --wait 3s")
        app.close()
        return found

    found = asyncio.run(discover())
    assert len({item["object"] for item in found}) == 400
    assert found[-1] == dict(device=7, object="analog-input:398", name="Büro 398", unit="degF", address=RIG)


def test_a_device_is_bound_by_broadcast(lab):
    async def control():
        app = device(NormalApplication, "192.0.2.2/24", 7)
        await assert_controls(lab, app, site('bind = "192.0.2.1", broadcast = "192.0.2.255"', "instance = 7"))
        app.close()

    asyncio.run(control())


def test_a_device_is_bound_through_a_bbmd(lab):
    async def control():
        bbmd, app = device(BBMDApplication, "192.0.2.3/24", 6), device(NormalApplication, "192.0.2.2/24", 7)
        bbmd.bbmd.add_peer(IPv4Address("192.0.2.3/32"))
        await assert_controls(lab, app, site('bind = "192.0.2.1:47900", bbmd = "192.0.2.3"', "instance = 7"))
        found = await asyncio.to_thread(lab.json, "discover --bbmd 192.0.2.3 --bind 192.0.2.1:47901")
        assert {item["device"] for item in found} == {6, 7}
        bbmd.close(), app.close()

    asyncio.run(control())


def test_a_device_is_reached_through_a_router(lab):
    def port(number, *address, **more):
        return NetworkPortObject(*address, objectIdentifier=("network-port", number), objectName=f"p{number}", **more)

    def trunk(mac):
        settings = dict(networkType="virtual", protocolLevel="bacnet-application", networkInterfaceName="trunk")
        return port(2, networkNumber=5, macAddress=bytes([mac]), **settings)

    async def control():
        VirtualNetwork("trunk")
        router = Application.from_object_list([identity(6), port(1, "192.0.2.2/24", networkNumber=1), trunk(1)])
        app = Application.from_object_list([identity(7), trunk(12), *points()])
        await assert_controls(
            lab, app, site('bind = "192.0.2.1"', 'instance = 7, address = "192.0.2.2", network = 5, mac = 12')
        )
        await assert_controls(lab, app, site('bind = "192.0.2.1", broadcast = "192.0.2.255"', "instance = 7"))
        router.close()

    asyncio.run(control())


def test_changes_arrive_by_subscription(lab):
    class Counting(NormalApplication):
        polls = 0

        async def do_ReadPropertyMultipleRequest(self, apdu):
            self.polls += any(str(spec.objectIdentifier) == "analog-input,1" for spec in apdu.listOfReadAccessSpecs)
            await super().do_ReadPropertyMultipleRequest(apdu)

    async def follow():
        app = device(Counting, "127.0.0.1/32:47808", 7)
        lab.gateway(site("", f'instance = 7, address = "{RIG}"', cov="true"))
        await asyncio.to_thread(until, lambda: status()["steps"] > 3)
        polls, app.get_object_name("Büro 1").presentValue = app.polls, 68.0
        await asyncio.to_thread(until, lambda: round(status()["zones"][0]["temperature_c"]) == 20)
        assert app.polls == polls > 0
        app.close()

    asyncio.run(follow())


def test_bacpypes3_finds_and_reads_the_gateway_as_a_device(lab):
    async def ask():
        async with bacnet_client() as app:
            (i_am,) = await app.who_is(4000, 4000, Address("127.0.0.1:47810"))
            name = await app.read_property(i_am.pduSource, i_am.iAmDeviceIdentifier, "object-name")
            found = await app.read_property_multiple(i_am.pduSource, ["device,4000", ["all"]])
            count = await app.read_property_multiple(i_am.pduSource, ["analog-value,2", ["all"]])
        return name, *({str(key): value for _, key, _, value in each} for each in (found, count))

    lab.rig()
    lab.gateway(lab.wall_clock_site() + '[bacnet]\ninstance = 4000\nbind = "127.0.0.1:47810"\n')
    until(lambda: status()["steps"])
    name, found, count = asyncio.run(ask())
    assert name == "hushvent rig" and len(found["object-list"]) == 10
    assert (count["object-name"], count["present-value"]) == ("zones under control", 0)
    assert found["protocol-services-supported"][12] and len(found) >= 20


@pytest.mark.parametrize("scale", [{"floatScale": 0.01}, {"integerScale": -2}])
def test_an_accumulator_is_read_by_its_scale_and_units(lab, scale):
    async def read():
        app = device(NormalApplication, "127.0.0.1/32:47808", 7)
        app.add_object(
            AccumulatorObject(
                objectIdentifier=("accumulator", 1), objectName="gas", presentValue=500, scale=Scale(**scale),
                units="therms", statusFlags=[0, 0, 0, 0], eventState="normal", outOfService=False, maxPresValue=9999,
            )
        )  # fmt: skip
        meter = '[meter]\ngas = { device = "peer", object = "accumulator:1" }\n'
        lab.write("gateway.toml", site("", 'address = "127.0.0.1", instance = 7') + meter)
        try:
            return await asyncio.to_thread(lab.json, "read --config gateway.toml")
        finally:
            app.close()

    # Five therms, in kWh.
    assert asyncio.run(read())["meter.gas"]["value"] == pytest.approx(146.5355)
