"""Every view of the status page has an address, keeps the focus, fits a phone, and passes axe-core."""

import re

import pytest
from playwright.sync_api import expect

from browser import browsing, inspect, press, visit
from paced import Building

OFFICE = "--office --modes"
LONG_NAME = "Second_floor_east_wing_chemistry_preparation_room_2.114"


def test_back_reload_and_the_focus_work_through_updates(building: Building) -> None:
    building.start(OFFICE)
    with browsing() as pages:
        for page in pages:
            zone = page.get_by_role("link", name="NE", exact=True)
            zone.focus()
            # A pause moves the zone to the top of the table.
            building.override(name="NE", action="pause", seconds=600)
            building.advance()
            expect(page.locator("tbody a").first).to_have_text("NE")
            expect(zone).to_be_focused()
            building.advance(2)
            expect(page.locator("tbody a").last).to_have_text("NE")
            expect(zone).to_be_focused()

            page.keyboard.press("Enter")
            press(page.get_by_role("link", name="History"))
            day = page.get_by_label("Day", exact=True)
            day.focus()
            for key in "0625":
                page.keyboard.press(key)
                building.advance()
                page.wait_for_timeout(600)
            expect(day).to_have_value("2023-06-25")
            expect(day).to_be_focused()

            page.reload()
            expect(page.locator("h1")).to_have_text("NE")
            expect(day).to_have_value("2023-06-25")
            expect(page.locator("#summary")).to_have_text("The history has no readings of this day.")
            page.go_back()
            expect(page.locator("main")).to_contain_text("Occupancy")
            page.go_back()
            expect(page.get_by_role("table", name="Zones")).to_be_visible()

            press(zone)
            expect(page.locator("main")).to_be_focused()
            page.go_back()
            expect(zone).to_be_focused()


def test_the_log_is_filtered_turns_its_pages_and_leads_to_the_history(building: Building) -> None:
    building.start("--office --zones 8")
    for number in range(110):
        building.override(name=f"Z{number % 8 + 1}", action="occupy", seconds=86_400, note=f"number {number}")
    building.advance()
    with browsing() as pages:
        for page in pages:
            lines = visit(page, "log").locator("li")
            expect(lines).to_have_count(100)
            press(page.get_by_role("link", name="Older"))
            expect(lines.last).to_contain_text("The gateway has started")
            page.get_by_label("With the words").fill("NUMBER 107")
            page.keyboard.press("Enter")
            expect(lines).to_have_count(1)
            press(lines.get_by_role("link"))
            expect(page.locator("h1")).to_have_text("Z4")
            expect(page.get_by_label("Time", exact=True)).to_have_value("00:05")


def test_every_view_of_four_zones_with_a_long_name(building: Building) -> None:
    building.start(OFFICE, "damper-shut=2", lambda site: site.replace('"SE"', f'"{LONG_NAME}"'))
    building.advance_to("14:00", day=1)
    building.override(name=LONG_NAME, action="shift", kelvin=-1, seconds=7200, note="a complaint")
    building.advance()
    with browsing() as pages:
        for page in pages:
            for view in ("", "handlers", "repairs", "overrides", "calendar", "log", "power", "cloud"):
                visit(page, view)
                inspect(page, f"4-{view or 'overview'}")
            for view in ("equipment", "day"):
                for kind, name in {"zone": LONG_NAME, "handler": "AHU-1"}.items():
                    visit(page, f"{view}?name={name}")
                    inspect(page, f"4-{view}-{kind}")

            power = visit(page, "power")
            expect(power).to_contain_text(re.compile(r"Today's highest[\d.]+ kW.*peak[\d.]+ kW, on (Mon 3|Tue 4) Jul"))
            expect(page.locator("figure").first.locator(".axis.x b")).to_have_text(["Tue 4", "Wed 5"])


def test_three_faulty_zones_among_two_hundred_are_seen_without_scrolling(building: Building) -> None:
    faults = "nan=77 sensor-fault=141 operator=199"
    building.start("--office --zones 200", faults, lambda site: site.replace("[site]", '[site]\nunits = "us"'))
    building.advance(3)
    with browsing() as pages:
        for page in pages:
            zones = page.locator("tbody a")
            expect(zones).to_have_count(200)
            assert zones.all_inner_texts()[:3] == ["Z77", "Z141", "Z199"]
            expect(zones.nth(2)).to_be_in_viewport(ratio=1)
            for view in ("", "handlers", "repairs", "overrides", "calendar", "log", "power", "day?name=Z199"):
                visit(page, view)
                inspect(page, f"200-{view.partition('?')[0] or 'overview'}")

            visit(page, "")
            page.get_by_label("By air handler").check()
            expect(page.locator(".group").first).to_have_text("AHU-10: 8 zones")
            page.get_by_role("searchbox").fill("z19")
            expect(zones).to_have_count(11)
            press(page.get_by_role("link", name="Z191"))
            expect(page.locator("main")).to_contain_text("Temperature, °F")
            expect(page.locator("main")).to_contain_text("cfm")
            assert (page.locator("path.dashed").first.get_attribute("d") or "").count("L") > 20
            inspect(page, "200-equipment")
    assert "°F" in building.lab.run("status") and "°C" in building.lab.run("status --units metric")


@pytest.mark.parametrize(
    ("flag", "zone", "kind", "has", "lacks"),
    [
        ("rooftops", "Z2", "Rooftop unit, heat pump", ["Fan", "Call for heating", "Auxiliary heat"], "valve"),
        ("fan-coils", "Z1", "Fan coil", ["Heating valve", "Cooling valve"], "Airflow"),
        ("fan-coils", "Z3", "Radiator", ["Heating valve"], "Cooling valve"),
    ],
)
def test_each_kind_of_equipment_shows_what_it_has(
    building: Building, flag: str, zone: str, kind: str, has: list[str], lacks: str
) -> None:
    building.start(f"--{flag}")
    building.advance_to("10:00")
    with browsing() as pages:
        for page in pages:
            expect(page.locator("tbody tr", has=page.get_by_role("link", name=zone, exact=True))).to_contain_text(kind)
            inspect(page, flag)
            for view in ("equipment", "day"):
                main = visit(page, f"{view}?name={zone}")
                for text in [kind, *has]:
                    expect(main).to_contain_text(text)
                expect(main).not_to_contain_text(lacks)
                inspect(page, f"{flag}-{zone}-{view}")


def without_outputs(site: str) -> str:
    return re.sub(r"(?m)^\w+_(setpoint|command) = .*\n", "", site)


def test_zones_without_outputs_are_shown_as_watched(building: Building) -> None:
    building.start(OFFICE, edit=without_outputs)
    with browsing() as pages:
        for page in pages:
            expect(page.locator("#control")).to_have_text("hushvent only watches this site.")
            zone = visit(page, "equipment?name=SW")
            expect(zone).to_contain_text("Watched zone")
            expect(zone).not_to_contain_text("hushvent writes")


def test_a_site_with_no_zone_shows_its_air_handlers(building: Building) -> None:
    def air_handler_alone(site: str) -> str:
        return without_outputs(re.sub(r"\[meter\]\n.*\n", "", site.partition("[[zones]]")[0]))

    building.start(OFFICE, edit=air_handler_alone)
    building.advance(3)
    with browsing() as pages:
        for page in pages:
            expect(page.locator("h1")).to_have_text("No fault has been found")
            expect(page.get_by_role("table", name="Air handlers")).to_contain_text("AHU-1")
            for view in ("", "equipment?name=AHU-1", "day?name=AHU-1", "calendar", "power"):
                expect(visit(page, view)).not_to_contain_text("cannot be shown")
                inspect(page, f"no-zone-{view.partition('?')[0] or 'overview'}")
