"""A site's end of the fleet protocol, written from docs/protocol.md with libsodium."""

import base64
import json
import os
import random
import time
from pathlib import Path
from typing import Any

import paho.mqtt.client as mqtt
from nacl.bindings import crypto_aead_xchacha20poly1305_ietf_decrypt as decrypt
from nacl.bindings import crypto_aead_xchacha20poly1305_ietf_encrypt as encrypt

MESSAGE_BYTES = 8192
NONCE_BYTES = 24
CONTENT_BYTES = MESSAGE_BYTES - 4 - NONCE_BYTES - 16
DIGEST, DELIVERY = b"HF\x01\x01", b"HF\x01\x02"


def now_ms() -> int:
    return int(1000 * time.time())


def connected_client(port: int = 1883) -> mqtt.Client:
    client = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2, protocol=mqtt.MQTTv5)
    client.connect("127.0.0.1", port)
    client.loop_start()
    return client


class Key:
    def __init__(self, file: Path) -> None:
        _label, _version, self.site, encoded = file.read_text().split()
        self.secret = base64.b64decode(encoded)

    def seal(self, header: bytes, content: dict[str, Any]) -> bytes:
        nonce = os.urandom(NONCE_BYTES)
        padded = json.dumps(content).encode().ljust(CONTENT_BYTES)
        return header + nonce + encrypt(padded, header + self.site.encode(), nonce, self.secret)

    def open(self, message: bytes) -> Any:
        header, nonce, sealed = message[:4], message[4 : 4 + NONCE_BYTES], message[4 + NONCE_BYTES :]
        return json.loads(decrypt(sealed, header + self.site.encode(), nonce, self.secret))


class SimulatedSite:
    def __init__(self, key: Key, client: mqtt.Client, interval_s: float = 300) -> None:
        self.key = key
        self.client = client
        self.digest: dict[str, Any] = {
            "run": random.getrandbits(48),
            "count": 0,
            "interval_ms": int(1000 * interval_s),
            "receipts": [],
            "months": [],
            "summary": {"version": "0.2.0", "mode": "control", "activity": "running", "zones": 20, "currency": "USD"},
        }

    def next_digest(self, **changes: object) -> bytes:
        self.digest["count"] += 1
        return self.key.seal(DIGEST, {**self.digest, "sent_ms": now_ms(), **changes})

    def publish(self, message: bytes) -> None:
        self.client.publish(f"hushvent/v1/{self.key.site}/digest", message).wait_for_publish()

    def report(self) -> None:
        self.publish(self.next_digest())

    def acknowledge(self, message: bytes) -> None:
        """The next digest says that the commands of this delivery are done."""
        commands = self.key.open(message)["commands"]
        self.digest["receipts"] = [{"id": command["id"], "outcome": "done"} for command in commands]
