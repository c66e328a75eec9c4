"""Alarms by e-mail, to aiosmtpd, and by webhook over TLS."""

import email
import email.policy
import json
import ssl
import threading
import time
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult

from support import certify, status, until

PASSWORD = "correct-horse"
TO = ["caretaker@example.org", "office@example.org"]
EMAIL = f"""
[alerts]
ca_file = "ca.pem"
[alerts.email]
server = "localhost:2525"
username = "gateway"
password_file = "password"
from = "hushvent <gateway@example.org>"
to = {json.dumps(TO)}
"""


@pytest.fixture
def tls(lab):
    certify(lab, "ca", "ca")
    certify(lab, "server", "localhost", "ca")
    lab.write("password", PASSWORD + "\n")
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(lab.folder / "server.pem", lab.folder / "server.key")
    return context


class Inbox:
    def __init__(self, unknown=()):
        self.mails, self.unknown = [], unknown

    async def handle_RCPT(self, server, session, envelope, address, options):
        if address in self.unknown:
            return "550 no such user"
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):
        if not session.authenticated:
            return "530 log in first"
        self.mails.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
        return "250 OK"


@contextmanager
def smtp_server(inbox, **options):
    def check_login(server, session, envelope, mechanism, login):
        return AuthResult(success=(login.login, login.password) == (b"gateway", PASSWORD.encode()), handled=False)

    controller = Controller(inbox, hostname="127.0.0.1", port=2525, authenticator=check_login, **options)
    controller.start()
    try:
        yield inbox
    finally:
        controller.stop()


def site(lab):
    return lab.wall_clock_site().replace("[control]", '[control]\nsolver = "site"')


@pytest.mark.parametrize("security", ["starttls", "tls"])
def test_a_test_alarm_reaches_each_recipient_over_tls_with_a_login(lab, tls, security):
    lab.write("gateway.toml", f'{site(lab)}{EMAIL}security = "{security}"\n')
    starttls = dict(tls_context=tls, require_starttls=True)
    with smtp_server(
        Inbox(), **(starttls if security == "starttls" else dict(ssl_context=tls, auth_require_tls=False))
    ) as inbox:
        assert lab.run("test-alarm -c gateway.toml").count("was accepted") == 2
    assert [mail["To"] for mail in inbox.mails] == TO
    assert inbox.mails[0]["Subject"].startswith("Test at rig") and inbox.mails[0]["Message-ID"].endswith(
        "@example.org>"
    )


def test_nothing_is_sent_without_starttls_to_an_unknown_authority_or_with_a_wrong_password(lab, tls):
    lab.write("gateway.toml", site(lab) + EMAIL)
    with smtp_server(Inbox(), auth_require_tls=False) as inbox:
        assert "STARTTLS" in lab.run("test-alarm -c gateway.toml", code=1) and not inbox.mails
    with smtp_server(Inbox(), tls_context=tls) as inbox:
        lab.write("password", "a wrong one")
        said = lab.run("test-alarm -c gateway.toml", code=1)
        assert "535" in said and "a wrong one" not in said
        lab.write("password", PASSWORD)
        certify(lab, "ca", "stranger")
        assert "UnknownIssuer" in lab.run("test-alarm -c gateway.toml", code=1) and not inbox.mails


def test_an_alarm_waits_on_disk_for_its_server_and_one_bad_address_holds_up_no_other(lab, tls):
    lab.rig("--fault", "program=1")
    settings = site(lab).replace("[devices.rig]", '[devices."büro"]').replace('"rig",', '"büro",') + EMAIL
    gateway = lab.gateway(settings)
    until(lambda: any("alarms cannot be delivered" in alarm for alarm in status()["alarms"]))
    gateway.kill(), gateway.wait()

    with smtp_server(Inbox(unknown=TO[:1]), tls_context=tls) as inbox:
        lab.gateway(settings)
        until(lambda: inbox.mails and "550" in str(status()["alarms"]))
        steps = status()["steps"]
        until(lambda: status()["steps"] > steps + 3)
    (mail,) = inbox.mails
    assert mail["To"] == TO[1] and mail["Subject"].startswith("DANGER at rig: büro: the device holds commands")
    assert "release --force" in mail.get_content()


def test_a_webhook_over_tls_that_takes_its_time_delays_no_step(lab, tls):
    posts, may_answer = [], threading.Event()

    class Receiver(BaseHTTPRequestHandler):
        def do_POST(self):
            posts.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            may_answer.wait(15)
            self.send_response(204)
            self.end_headers()

    with HTTPServer(("127.0.0.1", 8443), Receiver) as server:
        server.socket = tls.wrap_socket(server.socket, server_side=True)
        threading.Thread(target=server.serve_forever, daemon=True).start()
        lab.rig("--fault", "program=1")
        lab.write("webhook", "https://localhost:8443/a-secret\n")
        lab.gateway(site(lab) + '[alerts]\nwebhook_file = "webhook"\nca_file = "ca.pem"\n')
        until(lambda: posts)
        steps = status()["steps"]
        until(lambda: status()["steps"] >= steps + 3)
        assert len(posts) == 1 and not may_answer.is_set() and status()["overruns"] == 0
        may_answer.set()
        time.sleep(3)
        server.shutdown()
    (post,) = posts
    assert [post[key] for key in ("site", "equipment", "kind", "state")] == ["rig", "rig", "old-commands", "raised"]
    assert "a-secret" not in json.dumps(status())
