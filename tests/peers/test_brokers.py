"""A large site through brokers with limits, and through a firewall that lets out only a proxy."""

import pytest

from support import certify, listens, status, until

ZONES = 180
OPEN = "listener 1883 127.0.0.1\nallow_anonymous true\nset_tcp_nodelay true\n"


def start_site(lab, mqtt='url = "mqtt://127.0.0.1:1883"', scheme="ckks-compact"):
    lab.rig("--zones", str(ZONES))
    before, _, rest = lab.run(f"hil --zones {ZONES} --print-config").partition("[clock]")
    text = before.replace('url = "mqtt://127.0.0.1:1883"', mqtt) + rest[rest.index("[[zones]]") :]
    lab.gateway(f'{text}\n[control]\nstep = "5s"\n[trigger]\nmax_silence = 2\n[crypto]\nscheme = "{scheme}"\n')


def is_controlled():
    return [zone["status"] for zone in status()["zones"]] == ["controlled"] * ZONES


@pytest.mark.parametrize("scheme", ["ckks-compact", "ckks"])
def test_a_broker_that_takes_64_kib(lab, scheme):
    lab.broker(OPEN + "max_packet_size 65536\n")
    lab.worker()
    start_site(lab, scheme=scheme)
    until(is_controlled)
    traffic = status()["traffic"]
    assert min(traffic["model_bytes"], traffic["request_bytes"]) > 65536 and traffic["failed_checks"] == 0


def test_a_broker_without_retained_messages_and_a_worker_that_restarts(lab):
    lab.broker(OPEN + "retain_available false\n")
    worker = lab.worker()
    start_site(lab)
    until(is_controlled)
    worker.kill()
    worker.wait()
    lab.worker()
    replies = status()["traffic"]["replies"]
    until(lambda: status()["traffic"]["replies"] > replies + 3)
    assert status()["traffic"]["keys"] == 1


def test_secure_websockets_through_a_proxy_with_a_login(lab):
    certify(lab, "ca", "ca")
    certify(lab, "broker", "localhost", "ca")
    lab.broker(
        OPEN
        + "listener 443 127.0.0.1\nprotocol websockets\nsocket_domain ipv4\ncertfile broker.pem\nkeyfile broker.key\n"
    )
    lab.write("proxy.conf", 'Listen 127.0.0.1\nPort 3128\nConnectPort 443\nBasicAuth site horse\nLogFile "proxy.log"\n')
    lab.write("password", "horse\n")
    proxy = lab.start("tinyproxy", "-d", "-c", "proxy.conf")
    until(lambda: listens(3128))
    # Mosquitto 2.0 sends larger packets to a WebSocket at a crawl.
    lab.worker('[mqtt]\nurl = "mqtt://127.0.0.1"\nmax_packet_kb = 4\n')
    proxied = 'proxy = "http://127.0.0.1:3128"\nproxy_username = "site"\nproxy_password_file = "password"'
    start_site(lab, f'url = "wss://localhost/mqtt"\nca_file = "ca.pem"\n{proxied}')
    until(is_controlled)
    assert "CONNECT localhost:443" in (lab.folder / "proxy.log").read_text()
    proxy.kill()
    until(lambda: not status()["connected"])
