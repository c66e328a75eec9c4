"""Our Modbus client against pymodbus, and the rig against mbpoll."""

import asyncio
import struct
import subprocess

import pytest
from pymodbus import FramerType
from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from support import ROOT, listens, until


@pytest.mark.parametrize(
    "protocol, framer", [("modbus-tcp", FramerType.SOCKET), ("modbus-rtu-over-tcp", FramerType.RTU)]
)
def test_the_example_reads_writes_and_restores_a_pymodbus_server(lab, protocol, framer):
    writes = []

    def note(sending, pdu):
        if not sending and pdu.function_code in (6, 16):
            writes.append((pdu.address, pdu.registers))
        return pdu

    async def control():
        high, low = struct.unpack(">HH", struct.pack(">f", 912.5))
        registers = SimData(0, values=[770, 0, 0, 0, low, high, 0, 0, 0, 0, 111], datatype=DataType.REGISTERS)
        server = ModbusTcpServer(SimDevice(1, [registers]), framer=framer, address=("127.0.0.1", 1502), trace_pdu=note)
        await server.serve_forever(background=True)
        example = (ROOT / "configs/modbus.toml").read_text().replace('= "modbus-tcp"', f'= "{protocol}"')
        gateway = lab.gateway(example + '[control]\nstep = "200ms"\non_link_loss = "local"\n')
        await asyncio.to_thread(until, lambda: len(writes) > 2)
        gateway.terminate()
        assert await asyncio.to_thread(gateway.wait) == 0
        found = await asyncio.to_thread(lab.json, "read --config gateway.toml")
        await server.shutdown()
        return found

    found = asyncio.run(control())
    assert (found["lab.temperature"]["value"], found["lab.co2"]["value"]) == (25, 912.5)
    assert all(address == 10 and 35 <= cfm <= 1060 for address, (cfm,) in writes) and writes[-1] == (10, [300])


def test_mbpoll_reads_and_writes_the_rig(lab):
    def mbpoll(options, *values):
        command = ["mbpoll", "-1", "-0", "-p", "1502", *options.split(), "127.0.0.1", *values]
        lines = subprocess.check_output(command, text=True).splitlines()
        return [float(line.split()[1]) for line in lines if line.startswith("[")]

    lab.rig("--modbus-tcp", "127.0.0.1:1502", "--lockstep")
    until(lambda: listens(1502))
    lab.write("gateway.toml", lab.run("hil --print-config"))
    over_bacnet = lab.json("read --config gateway.toml")
    assert mbpoll("-t 3 -r 10 -c 2") == [round(100 * over_bacnet["SE.temperature"]["value"]), 1400]
    assert mbpoll("-t 3:float -B -r 12") == [pytest.approx(over_bacnet["SE.co2"]["value"], abs=0.01)]
    assert mbpoll("-t 1 -r 0 -c 4") == [1] * 4
    mbpoll("-t 4 -r 10", "250")
    assert mbpoll("-t 4 -r 10") == [250]
