"""TLS, and the shipped Mosquitto configuration."""

import os
import queue
import subprocess

import paho.mqtt.client as mqtt
import pytest

from console_lab import Console
from support import ROOT, certify, held_zones, status, until

PASSWORD = "correct-horse"


def secured(name, ca="ca"):
    return f'url = "mqtts://localhost"\nca_file = "{ca}.pem"\ncert_file = "{name}.pem"\nkey_file = "{name}.key"'


def site(lab, mqtt_settings):
    return lab.wall_clock_site().replace('url = "mqtt://127.0.0.1:1883"', mqtt_settings)


@pytest.fixture
def shipped(lab):
    for authority in ("ca", "other-ca"):
        certify(lab, authority, authority)
    services = {"worker": "worker@hushvent", "console": "console@hushvent"}
    for file, name in dict(broker="localhost", rig="rig", mallory="mallory", **services).items():
        certify(lab, file, name, "ca")
    lab.write("acl", (ROOT / "configs/mosquitto/acl").read_text())
    lab.rig()
    return (ROOT / "configs/mosquitto/hushvent.conf").read_text().replace("/etc/mosquitto/hushvent/", "")


def test_a_wrong_authority_is_refused(lab, shipped):
    lab.broker(shipped, 8883)
    gateway = lab.gateway(site(lab, secured("rig", ca="other-ca")), stderr=subprocess.PIPE, text=True)
    assert "UnknownIssuer" in next(line for line in gateway.stderr if "cannot reach the broker" in line)
    assert not status()["connected"]


def test_one_site_cannot_read_or_publish_as_another(lab, shipped):
    lab.broker(shipped, 8883)
    lab.worker("[mqtt]\n" + secured("worker"))
    seen, verdicts = queue.Queue(), queue.Queue()
    other = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2, protocol=mqtt.MQTTv5)
    other.tls_set(*(lab.folder / file for file in ("ca.pem", "mallory.pem", "mallory.key")))
    other.on_message = lambda _client, _data, message: seen.put(message.topic)
    other.on_publish = lambda _client, _data, _id, reason, _properties: verdicts.put(str(reason))
    other.connect("localhost", 8883)
    other.subscribe([(topic, 0) for topic in ("#", "hushvent/v1/rig/reply", "hushvent/v1/rig/model")])
    other.loop_start()
    console = Console(lab, secured("console"))
    lab.gateway(site(lab, secured("rig")) + console.enroll("rig"))
    console.start()
    until(lambda: held_zones() == 4 and console.site("rig")["online"])
    console.run("shed")
    until(lambda: console.answers() == {"rig": "done"})
    for topic in ("rig/request", "rig/reply", "rig/model", "rig/digest", "rig/command", "mallory/request"):
        other.publish(f"hushvent/v1/{topic}", b"forged", qos=1)
        assert (verdicts.get(timeout=10) == "Not authorized") == topic.startswith("rig")
    other.loop_stop()
    assert seen.empty() and status()["traffic"]["malformed_replies"] == 0


def test_a_password_comes_from_a_credential_and_stays_out_of_the_log(lab, shipped):
    subprocess.run(["mosquitto_passwd", "-b", "-c", "passwords", "rig", PASSWORD], cwd=lab.folder, check=True)
    lab.broker(
        shipped.replace("require_certificate true\nuse_identity_as_username true", "password_file passwords"), 8883
    )
    lab.write("secret", PASSWORD + "\r\n")
    settings = 'url = "mqtts://localhost"\nca_file = "ca.pem"\nusername = "rig"\npassword_file = "credential:secret"'
    environment = os.environ | dict(HUSHVENT_LOG="trace", CREDENTIALS_DIRECTORY=str(lab.folder))
    gateway = lab.gateway(site(lab, settings), stderr=subprocess.PIPE, text=True, env=environment)
    until(lambda: status()["connected"])
    gateway.terminate()
    assert PASSWORD not in gateway.communicate()[1]
