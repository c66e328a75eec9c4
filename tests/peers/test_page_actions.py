"""Each action on the status page says what it will do, does that once, and tells the truth when the network fails."""

from playwright.sync_api import Locator, Route, expect

from browser import ask, browsing, button, close_dialog, confirm, inspect, press, screen_of, sign, visit
from paced import Building
from support import get, status

OFFICE = "--office --modes"
DAYS = ["2023-07-10", "2023-07-11", "2023-07-12"]
NOTE = "<img src=x onerror=alert(1)>"


def press_twice(target: Locator) -> None:
    """Both land on the same spot, whatever has come to be there."""
    page = target.page
    target.click(trial=True)
    box = target.bounding_box()
    assert box
    x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
    for _ in range(2):
        if screen_of(page) == "phone":
            page.touchscreen.tap(x, y)
        else:
            page.mouse.click(x, y)
        page.wait_for_timeout(100)


def test_ending_one_closure_ends_that_one_even_by_a_double_tap_and_can_be_undone(building: Building) -> None:
    building.start(OFFICE)
    for day in reversed(DAYS):
        building.override(action="close", on=day)
    with browsing() as pages:
        for page in pages:
            visit(page, "overrides")
            rows = page.locator("#overrides li")
            expect(rows).to_contain_text([f"closed on {day} JulTo come" for day in ("Mon 10", "Tue 11", "Wed 12")])

            # This tab has no name and no token yet, and Enter must do what was asked for.
            press(rows.nth(1).get_by_role("button"))
            sign(page, "a wrong one")
            page.keyboard.press("Enter")
            expect(page.locator(".outcome")).to_have_text("Refused: that is not the control token.")
            inspect(page, "dialog")
            sign(page)
            page.keyboard.press("Enter")
            expect(page.locator(".outcome")).to_have_text("Ended. The whole site: closed on Tue 11 Jul.")
            assert sorted(building.overrides("on")) == [DAYS[0], DAYS[2]]
            press(button(page, "Undo"))
            expect(page.locator(".outcome")).to_contain_text("It begins on Tue 11 Jul 00:00.")
            close_dialog(page)
            assert sorted(building.overrides("on")) == DAYS

            press_twice(rows.first.get_by_role("button"))
            press_twice(button(page, "End it"))
            expect(page.locator(".outcome")).to_have_text("Ended. The whole site: closed on Mon 10 Jul.")
            assert sorted(building.overrides("on")) == DAYS[1:]
            press_twice(button(page, "Undo"))
            expect(page.locator(".outcome")).to_contain_text("Done. The whole site: closed on Mon 10 Jul.")
            close_dialog(page)
            assert sorted(building.overrides("on")) == DAYS

        building.advance()
        log = visit(pages[0], "log?words=ended")
        expect(log.locator("li").first).to_contain_text("Ended by Kim")
        expect(log.locator("li").first).to_contain_text(DAYS[0])


def test_a_lost_answer_or_request_is_told_truly_and_makes_one_override(building: Building) -> None:
    def lose_answer(route: Route) -> None:
        if route.request.method == "POST":
            route.fetch()
        route.abort()

    def lose_request(route: Route) -> None:
        if route.request.method == "POST":
            route.abort()
        else:
            route.continue_()

    building.start(OFFICE)
    with browsing() as pages:
        for page, zone in zip(pages, ["SW", "SE"], strict=True):
            outcome = page.locator(".outcome")
            visit(page, f"overrides?name={zone}")
            ask(page, "pause")
            page.route("**/overrides", lose_request)
            confirm(page, "Apply", "so far this has not been done")
            assert zone not in building.overrides("name")

            page.route("**/overrides", lose_answer)
            confirm(page, "Apply", "it is not known whether this was done")
            confirm(page, "Apply", "it is not known whether this was done")
            page.unroute_all(behavior="wait")
            expect(outcome).to_contain_text(f"Done. {zone}: paused until Mon 3 Jul 02:00.")
            assert building.overrides("name").count(zone) == 1
            close_dialog(page)

            page.route("**/overrides", lambda route: route.abort())
            expect(page.locator("main")).to_contain_text("The list of overrides is shown as it was")
            page.reload()
            expect(page.locator("main")).to_contain_text("The list of overrides cannot be shown: no answer came.")
            expect(page.locator("main")).not_to_contain_text("control token")
            page.unroute_all(behavior="wait")


def test_a_page_that_is_left_open_past_midnight_still_works(building: Building) -> None:
    building.start(OFFICE)
    building.advance_to("23:50")
    with browsing() as pages:
        for page in pages:
            visit(page, "overrides")
            ask(page, "close")
            expect(page.locator("#ask")).to_contain_text("Choose a day.")
            page.get_by_label("First day").fill("2023-07-03")
        assert building.overrides("id") == []

        building.advance_to("00:10", day=1)
        for page in pages:
            expect(page.locator("#age")).to_contain_text("Tue 4 Jul 00:10")
            press(button(page, "Review…"))
            expect(page.locator("#ask")).to_contain_text("Mon 3 Jul is past. Today is Tue 4 Jul.")
            ask(page, "occupy")
            confirm(page, "Apply", "Done. The whole site: open until Tue 4 Jul 02:10.")
            close_dialog(page)
            press(page.locator("#overrides button"))
            confirm(page, "End it", "Ended.")
            assert building.overrides("id") == []


def test_two_pauses_both_stand_and_each_outcome_says_what_really_follows(building: Building) -> None:
    building.start(OFFICE)
    building.override(name="SW", action="pause", seconds=3 * 86_400)
    building.advance()
    with browsing() as pages:
        for page in pages:
            visit(page, "overrides?name=SW")
            expect(ask(page, "pause", {"Note": NOTE})).to_contain_text("SW: paused for 2 h")
            confirm(page, "Apply", "Done.")
            assert building.overrides("note") == ["", NOTE]
            press(button(page, "Undo"))
            expect(page.locator(".outcome")).to_contain_text("Another pause still holds. SW: paused until Thu 6 Jul")
            close_dialog(page)

            ask(page, "warmer")
            confirm(page, "Apply", "It has no effect while this lasts. SW: paused")
            close_dialog(page)
            expect(ask(page, "cooler")).to_contain_text("It takes the place of this. SW: 1.0 K warmer")
            confirm(page, "Apply", "Done. SW: 1.0 K cooler")
            press(button(page, "Undo"))
            expect(page.locator(".outcome")).to_contain_text("Done. SW: 1.0 K warmer")
            close_dialog(page)
            assert building.overrides("kelvin") == [None, 1.0]
            inspect(page, "zone-overrides")
            building.override(name="SW", action="resume", only="shift")

            ask(page, "acknowledge")
            confirm(page, "Acknowledge", "It was accepted.")
            close_dialog(page)

            page.get_by_label("Note").fill("only for SW")
            visit(page, "overrides?name=SE")
            expect(page.get_by_label("Note")).to_have_value("")


def test_a_range_of_days_and_a_booking_show_in_the_calendar_and_end_there(building: Building) -> None:
    building.start(OFFICE)
    with browsing() as pages:
        for page in pages:
            days = page.locator(".calendar > li")
            visit(page, "calendar")
            press(page.get_by_role("link", name="Mon 10 Jul"))
            ask(page, "close", {"Last day": DAYS[2], "Note": "summer break"})
            confirm(page, "Apply", "closed from Mon 10 Jul through Wed 12 Jul. It begins on Mon 10 Jul 00:00.")
            close_dialog(page)
            visit(page, "overrides?name=NW&on=2023-07-08")
            ask(page, "book", {"From": "18:00", "Note": "game"})
            confirm(page, "Apply", "NW: open from Sat 8 Jul 18:00 until Sat 8 Jul 20:00.")
            close_dialog(page)

            visit(page, "calendar")
            expect(days.filter(has_text="summer break")).to_contain_text(["Mon 10", "Tue 11", "Wed 12"])
            expect(days.filter(has_text="Thu 13 Jul")).to_contain_text("07:00–19:00")
            expect(days.filter(has_text="Sat 8 Jul")).to_contain_text("NW: 18:00–20:00")
            inspect(page, "calendar")
            for title in ("game", "summer break"):
                press(days.filter(has_text=title).first.get_by_role("button"))
                confirm(page, "End it", "Ended.")
                close_dialog(page)
                expect(days.filter(has_text=title)).to_have_count(0)
            assert building.overrides("id") == []


def test_a_fault_has_dated_evidence_is_marked_and_keeps_its_evidence_once_cleared(building: Building) -> None:
    building.start(OFFICE, "damper-shut=2 damper-shut=3")
    building.advance_to("14:00")
    with browsing() as pages:
        for page, zone in zip(pages, ["SE", "NW"], strict=True):
            fault = next(each for each in status()["faults"] if each["equipment"] == zone and not each["is_danger"])
            main = visit(page, "repairs")
            inspect(page, "repairs")
            press(page.get_by_role("link", name=f"{zone}: {fault['summary']}"))
            expect(main).to_contain_text("As seen on Mon 3 Jul")
            expect(main).to_contain_text("It clears")
            expect(page.locator("figure").first).to_be_visible()
            inspect(page, "fault")

            press(button(page, "Acknowledge…"))
            confirm(page, "Acknowledge", "It is acknowledged.")
            close_dialog(page)
            page.get_by_label("Note").fill("new actuator")
            press(button(page, "Mark repaired…"))
            confirm(page, "Mark repaired", "It is marked repaired.")
            close_dialog(page)
            building.advance()
            assert "new actuator" in get(8470, "/faults")

            visit(page, f"repairs?name={zone}")
            press(page.locator("section", has_text="Cleared").get_by_role("link", name=fault["summary"]))
            expect(main).to_contain_text("by Kim at 127.0.0.1: new actuator")
            expect(main).to_contain_text("As seen on Mon 3 Jul")
