"""Wireshark's dissectors on what the gateway and the rig say to each other."""

import subprocess
import time

from support import RIG, status, until


def test_tshark_finds_nothing_malformed(lab):
    def packets(condition):
        decode = ["-d", "tcp.port==1502,mbtcp", "-o", "mbtcp.tcp.port:1502"]
        return subprocess.check_output(["tshark", "-r", lab.folder / "all.pcap", *decode, "-Y", condition]).splitlines()

    with (lab.folder / "all.pcap").open("wb") as file:
        capture = lab.start("dumpcap", "-q", "-i", "lo", "-f", "udp or port 1502", "-w", "-", stdout=file)
    until(lambda: (lab.folder / "all.pcap").stat().st_size)
    rig = lab.rig("--zones", 80, "--speed", 300, "--modbus-tcp", "127.0.0.1:1502")
    lab.run(f"discover --address {RIG} --wait 1s")
    for flags in ("", "--modbus-tcp 127.0.0.1:1502"):
        settings = lab.run(f"hil --print-config {flags}").replace(':1883"', ':1883"\ntimeout = "10ms"')
        settings = settings.replace('input:1"', 'input:1", cov = true').replace('input:24"', 'input:999"')
        gateway = lab.gateway(settings + '[control]\non_link_loss = "local"')
        until(lambda: status()["steps"] > 2)
        gateway.terminate()
        gateway.wait()
    rig.terminate()
    rig.wait()
    lab.rig("--fault", "routed=5", "--fault", "other-subnet", "--fault", "ucs-2", "--fault", "small-apdu=50")
    lab.run(f"discover --bbmd {RIG} --bind 127.0.0.1:47809 --wait 1s")
    time.sleep(1)
    capture.terminate()
    capture.wait()

    services = [f"bacapp.confirmed_service == {number}" for number in (5, 12, 14, 15)]
    others = [
        "bacapp.unconfirmed_service == 2",
        "bacapp.type == 4",
        "bacapp.type == 7",
        "bacnet.snet",
        "bvlc.function == 5",
    ]
    for kind in [*services, *others, "modbus.func_code == 4", "modbus.func_code == 6"]:
        assert packets(kind), kind
    assert packets("_ws.malformed or _ws.expert.severity == error") == []
