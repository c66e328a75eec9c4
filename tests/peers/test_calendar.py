"""iCalendar files against Python's icalendar and recurring-ical-events, and the calendar over HTTP."""

import json
import random
import urllib.request
from datetime import UTC, date, datetime, timedelta
from typing import Any
from zoneinfo import ZoneInfo

import icalendar
import pytest
import recurring_ical_events

from support import Lab, get, status, until

BUILDING = ZoneInfo("America/Chicago")
ZONES = [BUILDING, ZoneInfo("Europe/Berlin"), ZoneInfo("Australia/Sydney"), UTC]
# These days have the changes of the clocks of all three zones.
FIRST_DAY, DAYS = date(2027, 2, 20), 62
WEEKDAYS = ["MO", "TU", "WE", "TH", "FR", "SA", "SU"]
TOKEN = "this-one-may-control"


def draw_rule(draw: random.Random, start: datetime) -> dict[str, Any]:
    """A rule that has `start` as its first occurrence."""
    weekday = WEEKDAYS[start.weekday()]
    rules: list[dict[str, Any]] = [
        {"freq": "daily"},
        {"freq": "weekly", "byday": sorted({weekday, draw.choice(WEEKDAYS)}), "wkst": draw.choice(["SU", "MO"])},
        {"freq": "monthly"},
        {"freq": "monthly", "byday": f"{(start.day + 6) // 7}{weekday}"},
        {"freq": "monthly", "byday": weekday, "bysetpos": (start.day + 6) // 7},
        {"freq": "yearly"},
    ]
    rule = draw.choice(rules)
    rule["interval"] = draw.choice([1, 1, 2, 3])
    end = start.astimezone(UTC) + timedelta(days=draw.randrange(1, 500))
    endings: list[dict[str, Any]] = [{}, {}, {"count": draw.randrange(1, 40)}, {"until": end}]
    return rule | draw.choice(endings)


def new_event(title: str, start: datetime, length: timedelta) -> icalendar.Event:
    event = icalendar.Event()
    for name, value in [("uid", title), ("summary", title), ("dtstart", start), ("dtend", start + length)]:
        event.add(name, value)
    return event


def draw_calendar(seed: int) -> icalendar.Calendar:
    """Forty series, of which some have an occurrence deleted, and another moved or cancelled."""
    draw = random.Random(seed)
    calendar = icalendar.Calendar()
    for number in range(40):
        day = FIRST_DAY + timedelta(days=draw.randrange(-400, 40))
        start = datetime(day.year, day.month, day.day, draw.randrange(5, 21), 30, tzinfo=draw.choice(ZONES))
        length = timedelta(minutes=draw.randrange(15, 180, 15))
        event = new_event(f"event {number}", start, length)
        event.add("rrule", draw_rule(draw, start))
        alone = icalendar.Calendar()
        alone.add_component(event)
        found = recurring_ical_events.of(alone).between(FIRST_DAY, FIRST_DAY + timedelta(days=DAYS))
        calendar.add_component(event)
        if len(found) > 2:
            deleted, moved = draw.sample([each["dtstart"].dt for each in found], 2)
            event.add("exdate", deleted.astimezone(UTC))
            change = new_event(f"event {number}", moved + timedelta(minutes=20), length)
            change.add("recurrence-id", moved)
            change.add("status", draw.choice(["CONFIRMED", "CANCELLED"]))
            calendar.add_component(change)
    return calendar


def expected_hours(calendar: icalendar.Calendar) -> list[tuple[str, str, str, str]]:
    """Each occurrence's part of each day, by the building's clock."""
    days = [FIRST_DAY + timedelta(days=number) for number in range(DAYS)]
    hours = []
    for event in recurring_ical_events.of(calendar).between(days[0] - timedelta(days=2), days[-1] + timedelta(days=3)):
        if event.get("status") == "CANCELLED":
            continue
        start, end = (event[name].dt.astimezone(BUILDING) for name in ["dtstart", "dtend"])
        for day in {start.date(), (end - timedelta(seconds=1)).date()} & set(days):
            opens = f"{start:%H:%M}" if start.date() == day else "00:00"
            closes = f"{end:%H:%M}" if end.date() == day else "24:00"
            hours.append((str(day), str(event["summary"]), opens, closes))
    return sorted(hours)


@pytest.mark.parametrize("seed", range(10))
def test_every_occurrence_is_where_another_reader_puts_it(lab: Lab, seed: int) -> None:
    calendar = draw_calendar(seed)
    (lab.folder / "events.ics").write_bytes(calendar.to_ical())
    site = lab.run("hil --office --print-config").replace('"UTC"', f'"{BUILDING}"')
    site = site.replace('"2023-07-03"', f'"{FIRST_DAY}"')
    lab.write("gateway.toml", site + '[[schedules.office.calendars]]\nfile = "events.ics"\nopen = ["*"]\n')

    shown = lab.json(f"calendar -c gateway.toml --days {DAYS}")
    hours = [(day["date"], entry["title"], *entry["hours"][0]) for day in shown["days"] for entry in day["entries"]]
    assert len(hours) > 50
    assert sorted(hours) == expected_hours(calendar)


def post(**request: object) -> Any:
    headers = {"Content-Type": "application/json", "Authorization": f"Bearer {TOKEN}"}
    body = json.dumps(request | {"by": "a test"}).encode()
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    return json.load(opener.open(urllib.request.Request("http://127.0.0.1:8470/overrides", body, headers)))


def test_a_range_and_a_booking_are_posted_once_shown_and_ended_alone(lab: Lab) -> None:
    lab.write("control", TOKEN)
    lab.rig()
    site = lab.wall_clock_site().replace("[control]", '[control]\nsolver = "site"')
    lab.gateway(site + '[status]\ncontrol_token_file = "control"\n')
    until(lambda: status()["steps"])
    today = date.fromisoformat(json.loads(get(8470, "/calendar"))["today"])
    first, second, third = (today + timedelta(days=number) for number in [3, 4, 5])

    for _ in range(2):
        assert post(action="close", on=str(first), through=str(third))["id"] == 1
        assert post(action="occupy", name="SW", at=f"{second}T18:00", seconds=7200)["id"] == 2
    shown = json.loads(get(8470, f"/calendar?from={first}&days=3"))
    assert shown["groups"][0]["zones"] == ["SW"]
    assert [day["open"] for day in shown["days"]] == [[[], []], [[["18:00", "20:00"]], []], [[], []]]
    assert shown == lab.json(f"calendar -c gateway.toml --from {first} --days 3")

    assert [entry["id"] for entry, _ in post(action="resume", id=1)["overrides"]] == [2]
