"""Real processes die, with Mosquitto as the broker."""

import signal

import paho.mqtt.publish
import pytest

from support import BINARY, held_zones, metric, status, until


@pytest.fixture
def running(lab):
    lab.rig()
    processes = dict(broker=lab.broker(), worker=lab.worker(), gateway=lab.gateway())
    until(lambda: held_zones() == 4)
    return processes


@pytest.mark.parametrize("victim", ["worker", "broker"])
def test_zones_are_released_without_the_cloud_and_taken_when_it_returns(lab, running, victim):
    running[victim].kill()
    until(lambda: held_zones() == 0)
    getattr(lab, victim)()
    until(lambda: held_zones() == 4, seconds=16)


def test_a_killed_gateway_s_points_are_released_though_its_file_is_broken(lab, running):
    running["gateway"].kill()
    running["gateway"].wait()
    lab.write("gateway.toml", "[site\nid = ")
    lab.run("gateway --config gateway.toml", code=78)
    assert held_zones() == 4
    lab.run("release --config gateway.toml")
    assert held_zones() == 0
    lab.gateway()
    until(lambda: held_zones() == 4)


def test_a_restarted_gateway_releases_what_it_has_no_plan_for(lab, running):
    for name in ("gateway", "broker"):
        running[name].kill()
        running[name].wait()
    lab.gateway()
    until(lambda: held_zones() == 0)


def test_a_bad_reload_and_bad_messages_change_nothing(lab, running):
    lab.write("gateway.toml", "nonsense")
    running["gateway"].send_signal(signal.SIGHUP)
    for kind in ("reply", "request", "model"):
        for payload in (b"junk", bytes(3 << 20)):
            paho.mqtt.publish.single(f"hushvent/v1/rig/{kind}", payload, retain=kind != "model", hostname="127.0.0.1")
    before = status()
    until(lambda: status()["traffic"]["replies"] > before["traffic"]["replies"] + 6)
    assert held_zones() == 4 and status()["traffic"]["malformed_replies"] == 1


def test_killing_one_of_two_workers_releases_no_zone(lab):
    lab.broker()
    first, _ = lab.worker(), lab.worker(port=8472)
    served = 'hushvent_worker_requests_total{outcome="served"}'
    load = lab.start(BINARY, "load", "--config", "cloud.toml", "--sites", 20, "--steps", 12, "--every", 2)
    until(lambda: min(metric(8471, served), metric(8472, served)) > 60)
    first.kill()
    assert load.wait(120) == 0
