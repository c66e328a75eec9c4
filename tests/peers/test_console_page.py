"""The fleet console's page in Chromium."""

import csv
import json
import signal
from datetime import UTC, datetime, timedelta

from playwright.sync_api import expect

from browser import browsing, button, close_dialog, confirm, inspect, press, screen_of, sign, visit
from console_lab import PORT, Console, Site
from support import until

ADDRESS = f"http://127.0.0.1:{PORT}/"
NAME = "=<img src=x onerror=alert(1)>"


def test_the_page_ranks_sites_and_repairs_adds_up_bills_and_says_when_it_knows_nothing(lab):
    broker = lab.broker()
    console = Console(lab)
    sites = {name: console.simulated_site(name) for name in ("a-fine", "cheap", "dear", "dead", "freezing")}
    console.enroll("new", "--group annexes")
    sites["dead"].digest["interval_ms"] = 100
    sites["dead"].digest["summary"]["version"] = "0.1.9"
    sites["cheap"].digest["summary"]["repairs"] = [{"equipment": NAME, "summary": "it leaks", "cost_per_month": 5}]
    sites["dear"].digest["summary"]["repairs"] = [{"equipment": "AHU", "summary": "it leaks", "cost_per_month": 90}]
    sites["freezing"].digest["summary"]["repairs"] = [{"equipment": "1", "summary": "too cold", "priority": "danger"}]
    month = {"month": "2026-12-01", "currency": "USD", "bill": 12000, "metered_pct": 100, "outside_band_k_h": 0.4}
    sites["dear"].digest["months"] = [month | {"saving": {"estimate": 1300, "low": 900, "high": 1700}}]
    sites["cheap"].digest["months"] = [month | {"bill": 500}]
    daemon = console.start()
    for site in sites.values():
        site.report()

    with browsing(ADDRESS) as pages:
        for page in pages:
            expect(page.locator("tbody a")).to_have_text(["freezing", "dead", "new", "dear", "cheap", "a-fine"])
            expect(page.locator("h1")).to_have_text("1 site has a danger")
            expect(page.locator("main")).to_contain_text("0.1.9 at 1 site, 0.2.0 at 4 sites")
            inspect(page, "console")
            page.get_by_role("searchbox").fill("annex")
            expect(page.locator("tbody a")).to_have_text(["new"])

            repairs = visit(page, "repairs").locator("li a")
            expect(repairs).to_have_text(["freezing, 1: too cold", "dear, AHU: it leaks", f"cheap, {NAME}: it leaks"])
            inspect(page, "console-repairs")
            with page.expect_download() as download:
                press(page.get_by_role("link", name="Export CSV"))
            rows = list(csv.DictReader(download.value.path().read_text().splitlines()))
            assert [row["equipment"] for row in rows] == ["1", "AHU", f"'{NAME}"]

            total = visit(page, "bills").get_by_role("table", name="Totals").locator("tbody tr")
            for text in ("Dec 2026", "12,500 USD", "1,300 USD", "900 to 1,700", "0.4 K·h"):
                expect(total).to_contain_text(text)
            inspect(page, "console-bills")
            press(page.get_by_role("link", name="dear"))
            expect(page.locator("main")).to_contain_text("costs about 90 USD a month")
            inspect(page, "console-site")
            expect(visit(page, "site?name=dera")).to_contain_text("did you mean `dear`?")
            visit(page, "")

        daemon.send_signal(signal.SIGSTOP)
        for page in pages:
            expect(page.locator("#age")).to_contain_text("The console does not answer.")
        daemon.send_signal(signal.SIGCONT)
        broker.kill()
        for page in pages:
            expect(page.locator("#age")).to_contain_text("cannot reach the broker")
            expect(page.locator("h1")).to_have_text("The sites' condition is not known")


def test_a_snow_day_takes_one_form_and_the_page_shows_who_has_acknowledged(lab):
    lab.broker()
    console = Console(lab)
    north = Site(console, "north", enrolment="--group schools")
    Site(console, "south", enrolment="--group schools", fleet="accept = []\n")
    console.enroll("west", "--group schools")
    console.enroll("office")
    console.start()
    with browsing(ADDRESS) as pages:
        for ahead, page in enumerate(pages, 2):
            day = str((datetime.now(UTC) + timedelta(days=ahead)).date())
            form = visit(page, "commands").locator("#ask")
            press(button(page, "Review…"))
            expect(form).to_contain_text("Choose a day.")
            form.locator("[name=whom]").select_option("group schools")
            form.get_by_label("Day").fill(day)
            form.get_by_label("Note").fill(NAME)
            press(button(page, "Review…"))
            expect(page.get_by_role("dialog")).to_contain_text("The zones of the group schools go to setback")
            sign(page, "a wrong one")
            press(button(page, "Send"))
            expect(page.locator(".outcome")).to_contain_text("Refused: that is not the control token.")
            if screen_of(page) == "phone":
                # The console takes the command, and its answer is lost.
                page.route("**/commands", lose_answer_to_post)
            confirm(page, "Send", "The console has it.")
            close_dialog(page)

            newest = page.locator("#commands li").first
            for text in (day, NAME, "Acknowledged: north", "Not acknowledged yet: west", "Refused: south"):
                expect(newest).to_contain_text(text)
            inspect(page, "console-commands")
        assert until(north.overrides) == ["close", "close"]
        assert len(json.loads(console.run("commands --json"))) == 2


def lose_answer_to_post(route):
    if route.request.method != "POST":
        return route.continue_()
    route.fetch()
    route.abort()


def test_the_demo_has_a_dozen_buildings_with_a_fault_and_a_dead_gateway(lab):
    lab.broker()
    sites = lab.json("demo --fleet --days 2 --broker 1883")
    assert len(sites) == 12 and [site["id"] for site in sites if not site["online"]] == ["depot"]
    assert {site["id"] for site in sites if site["faults"]} == {"annex", "middle-school"}
    assert all(site["month"]["bill"] > 0 for site in sites)
