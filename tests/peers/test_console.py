"""The fleet console and real gateways, through Mosquitto and on the wall clock."""

import json
import os
import shutil
import signal
import time
from datetime import UTC, datetime, timedelta

from aiosmtpd.controller import Controller
from aiosmtpd.handlers import Message

from console_lab import PORT, WEBHOOK, Console, Site, webhook
from simulated_site import DELIVERY, MESSAGE_BYTES, connected_client, now_ms
from support import get, metric, until


def day(ahead):
    return (datetime.now(UTC) + timedelta(days=ahead)).date()


def overhear(topic):
    """Gives a client, and the list of what the broker passes on under that topic."""
    heard, subscribed = [], []
    client = connected_client()
    client.on_message = lambda _client, _data, message: heard.append(message)
    client.on_subscribe = lambda *_: subscribed.append(True)
    client.subscribe(topic)
    until(lambda: subscribed)
    return client, heard


def test_commands_reach_a_site_a_group_or_all_and_leave_what_was_asked_on_site(lab):
    lab.broker()
    console = Console(lab)
    north = Site(console, "north", enrolment="--group schools")
    south = Site(console, "south", enrolment="--group schools", fleet='accept = ["close"]\n')
    office = Site(console, "office")
    console.start()
    until(lambda: all(console.site(name)["activity"] == "running" for name in ("north", "south", "office")))

    console.run(f"close --on {day(3)} --through {day(4)} --group schools --note snow")
    until(lambda: console.answers() == {"north": "done", "south": "done"})
    assert [each["note"] for each in south.json("overrides")] == ["snow"] and office.overrides() == []
    console.run("pause --for 1h")
    refusal = '"pause" is not in its `fleet.accept`'
    until(lambda: console.answers() == {"north": "done", "office": "done", "south": refusal})
    console.run("shed --site north")
    until(lambda: north.overrides() == ["close", "pause", "shed"] and console.site("office")["activity"] == "paused")

    lab.run("pause SW --config north.toml")
    lab.run(f"close --on {day(9)} --config north.toml")
    console.run(f"close --on {day(9)} --site north")
    until(lambda: console.answers() == {"north": "done"})
    console.run("resume --site north --site office")
    until(lambda: console.answers() == {"north": "done", "office": "done"})
    assert north.overrides() == ["close", "pause"] and office.overrides() == []

    events = [(day(2), "No school"), (day(5), "Picture day")]
    lines = [f"BEGIN:VEVENT\nSUMMARY:{title}\nDTSTART;VALUE=DATE:{date:%Y%m%d}\nEND:VEVENT\n" for date, title in events]
    lab.write("district.ics", f"BEGIN:VCALENDAR\n{''.join(lines)}END:VCALENDAR\n")
    console.run("calendar district.ics --closed school --site north")
    until(lambda: console.answers() == {"north": "done"})
    lab.run("resume --config north.toml")
    assert [each["date"] for each in north.json("calendar")["days"] if each["open"] == [[]]] == [str(day(2))]
    console.run("calendar --clear --site north")
    until(lambda: all(each["open"] != [[]] for each in north.json("calendar")["days"]))


def test_a_dead_gateway_and_a_dead_broker_are_one_alarm_each_through_restarts_of_all_three(lab):
    broker = lab.broker()
    console = Console(lab, more=WEBHOOK)
    north, _south = Site(console, "north"), Site(console, "south")
    with webhook() as posts:

        def told():
            return [(post["site"], post["kind"], post["state"]) for post in posts]

        daemon = console.start()
        until(lambda: console.site("north")["online"] and console.site("south")["online"])
        north.process.terminate()
        until(lambda: posts)
        assert not console.site("north")["online"] and console.site("south")["online"]
        console.run("shed --for 1s --site north")
        console.run(f"close --on {day(2)}")
        until(lambda: console.answers() == {"south": "done", "north": "waiting"})

        daemon.kill(), daemon.wait()
        time.sleep(4)
        console.start()
        broker.kill(), broker.wait()
        until(lambda: len(posts) == 2)
        time.sleep(4)
        assert console.site("south")["standing"] == "unknown"
        lab.broker()
        until(lambda: len(posts) == 3)

        north.start()
        until(lambda: console.answers() == {"south": "done", "north": "done"} and len(posts) == 4)
        assert north.overrides() == ["close"] and console.answers(1) == {"north": "expired"}
        assert told() == [
            ("north", "site-silent", "raised"),
            ("fleet", "broker-down", "raised"),
            ("fleet", "broker-down", "cleared"),
            ("north", "site-silent", "cleared"),
        ]


def test_a_site_refuses_and_counts_bad_commands_even_with_a_new_disk_and_takes_a_new_key(lab):
    lab.broker()
    console = Console(lab)
    north = Site(console, "north")
    console.start()
    client, heard = overhear("hushvent/v1/north/+")
    until(lambda: console.site("north")["online"])

    def send(message):
        client.publish("hushvent/v1/north/command", message).wait_for_publish()

    def refused():
        return {reason: count for reason, count in console.site("north")["refused_by_site"].items() if count}

    console.run("pause")
    until(lambda: console.answers() == {"north": "done"})
    console.run("resume")
    until(lambda: console.answers() == {"north": "done"})
    pause = next(message.payload for message in heard if message.topic.endswith("command"))
    key = console.key("north")
    late = key.open(pause) | {"count": 1000}
    late["commands"][0] |= {"id": 1, "expires_ms": now_ms() - 1}
    for message in (pause, pause[:-1] + bytes([pause[-1] ^ 1]), pause + b" ", key.seal(DELIVERY, late), b""):
        send(message)
    until(lambda: refused() == {"replayed": 1, "forged": 2, "oversized": 1, "expired": 1})
    assert north.overrides() == []

    north.kill()
    shutil.rmtree(lab.folder / "north")
    north.start()
    until(lambda: refused() == {})
    send(pause)
    until(lambda: refused() == {"replayed": 1})
    assert north.overrides() == []

    console.run("rekey north --output north.fleet", code=1)
    console.run("rekey north --output new.fleet")
    until(lambda: console.site("north")["standing"] == "silent" and console.site("north")["refused"]["forged"])
    os.replace(lab.folder / "new.fleet", lab.folder / "north.fleet")
    north.process.send_signal(signal.SIGHUP)
    until(lambda: console.site("north")["online"])


def test_the_console_refuses_and_counts_bad_digests_and_changes_nothing(lab):
    lab.broker()
    console = Console(lab)
    north, gone = console.simulated_site("north"), console.simulated_site("gone")
    daemon = console.start()
    first = north.next_digest()
    north.publish(first)
    before = until(lambda: console.site("north")["online"] and console.site("north"))
    daemon.kill(), daemon.wait()
    console.run("remove gone")
    console.start()

    lie = {"summary": {"mode": "shadow", "repairs": [{"equipment": "101", "priority": "danger"}]}}
    north.publish(first)
    north.publish(north.next_digest(**lie) + b" " * 100_000)
    north.publish(gone.next_digest(**lie))
    north.publish(first[:4] + os.urandom(MESSAGE_BYTES - 4))
    north.publish(north.next_digest(**lie, sent_ms=now_ms() - 600_000))
    north.publish(north.next_digest(summary=7))
    gone.report()
    until(lambda: metric(PORT, 'hushvent_fleet_refused_total{reason="unknown_site"}') == 1)
    expected = {"replayed": 1, "oversized": 1, "forged": 2, "expired": 1, "unreadable": 1, "unknown_site": 0}
    until(lambda: console.site("north")["refused"] == expected)
    (after,) = json.loads(get(PORT, "/status"))
    assert "10 min behind" in after["condition"]
    assert after | {"refused": 0, "condition": 0} == before | {"refused": 0, "condition": 0}


def test_a_site_s_traffic_is_the_same_with_and_without_people_and_faults(lab):
    lab.broker()
    console = Console(lab)
    _client, heard = overhear("#")
    for name, people in (("empty", 0), ("crowd", 30)):
        lab.write(f"{name}.csv", "SW,SE,NW,NE\n" + f"{people},{people},{people},{people}\n" * 288)
    rigs = {"empty": "empty.csv", "crowd": "crowd.csv", "fault": "crowd.csv --fault program=1"}
    sites = {name: Site(console, name, f"--speed 120 --occupancy {flags}") for name, flags in rigs.items()}
    console.start()

    def sent_by(name):
        return [message for message in heard if f"/{name}/" in message.topic]

    until(lambda: all(len(sent_by(name)) >= 16 for name in sites))
    summaries = {}
    for name in sites:
        messages = sent_by(name)[:16]
        shapes = {(each.topic, len(each.payload), each.qos, str(each.properties)) for each in messages}
        assert shapes == {(f"hushvent/v1/{name}/digest", MESSAGE_BYTES, 0, "[MessageExpiryInterval : 2]")}
        off_grid_s = sorted(each.timestamp - messages[0].timestamp - step for step, each in enumerate(messages))
        assert off_grid_s[-3] - off_grid_s[2] < 0.1, off_grid_s
        summaries[name] = console.key(name).open(messages[-1].payload)["summary"]

    # The buildings did differ. Even the owner is told only of the fault.
    co2_ppm = {name: lab.run(f"history --config {name}.toml").splitlines() for name in ("empty", "crowd")}
    column = co2_ppm["empty"][0].split(",").index("SW.co2")
    assert float(co2_ppm["crowd"][-1].split(",")[column]) > 300 + float(co2_ppm["empty"][-1].split(",")[column])
    assert summaries["crowd"] == summaries["empty"]
    assert [repair["kind"] for repair in summaries["fault"]["repairs"]] == ["old-commands"]


def test_one_weekly_digest_for_all_and_a_danger_that_its_site_cannot_send_come_by_e_mail(lab):
    mails = []

    class Inbox(Message):
        def handle_message(self, message):
            mails.append(message.get_payload(decode=True).decode())

    lab.broker()
    email = (
        '[alerts.email]\nserver = "127.0.0.1:2525"\nsecurity = "none"\nfrom = "a@example.org"\nto = ["b@example.org"]'
    )
    console = Console(lab, more=email)
    north, south = console.simulated_site("north"), console.simulated_site("south")
    north.digest["summary"]["repairs"] = [{"equipment": "AHU-1", "summary": "it leaks", "cost_per_month": 80}]
    south.digest["summary"]["repairs"] = [{"equipment": "101", "summary": "it is too cold", "priority": "danger"}]
    for site in (north, south):
        site.digest["months"] = [{"month": "2026-12-01", "bill": 1500, "currency": "USD"}]
    server = Controller(Inbox(), hostname="127.0.0.1", port=2525)
    server.start()
    try:
        daemon = console.start()
        north.report(), south.report()
        until(lambda: mails and json.loads((lab.folder / "console/alerts.json").read_text())["queue"] == [])
        assert mails[0].startswith("DANGER at fleet: south/101: it is too cold.")
        daemon.terminate(), daemon.wait()

        # The last weekly digest is made to be long ago.
        stored = json.loads((lab.folder / "console/alerts.json").read_text())
        stored["ledger"]["digest"] = ["2020-01-06", -1e6]
        lab.write("console/alerts.json", json.dumps(stored))
        console.start()
        until(lambda: len(mails) == 2)
        lab.run("test-alarm --config fleet.toml")
    finally:
        server.stop()
    assert len(mails) == 3 and mails[1].startswith("Weekly digest of fleet: 2 of 2 sites online; open repairs: 2.")
    assert "north, AHU-1: it leaks, about 80 USD a month" in mails[1] and "December 2026: 3000 USD" in mails[1]
