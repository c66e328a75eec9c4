// The coming weeks: when the building is open, and why a day is unusual.

import { h } from "../parts/dom.js";
import { follow, whenLoaded } from "../parts/remote.js";
import { address, addressWith, withQuery } from "../parts/router.js";
import { capitalised, counted, joined } from "../parts/text.js";
import { addDays, isDate, weekdayOf } from "../parts/time.js";
import { buttonLink, card } from "../parts/widgets.js";
import { covers, entriesOf, overruledMark } from "../site/overrides.js";
import { heading } from "./common.js";
import { endButton } from "./overrides.js";

const DAYS = 28;
/** A group with more zones than this is named by its schedule. */
const MAX_NAMED_ZONES = 2;
const KINDS = {
  holiday: "Holiday",
  exception: "Special hours",
  event: "Event",
  closure: "Closure",
  booking: "Booking",
};

export function calendarView(site, { name, from }) {
  const { today } = site.clock;
  const first = isDate(from) && from > today ? from : today;
  const overrides = follow("overrides").value;
  const ids = overrides?.overrides.map(([entry]) => entry.id);
  const calendar = follow(withQuery("calendar", { from: first, days: DAYS }), `${site.version} ${ids}`);
  const arms = new Map(site.status.trial ? follow("site", today).value?.calendar : []);
  return [
    heading(site, "Calendar", name),
    h(
      "nav.row",
      { "aria-label": "Which weeks" },
      first > today && buttonLink(addressWith({ from: addDays(first, -DAYS) }), "‹ Earlier"),
      buttonLink(addressWith({ from: addDays(first, DAYS) }), "Later ›"),
      buttonLink(address("overrides", { name }), "Close or book…"),
    ),
    whenLoaded(calendar, "The calendar", (weeks) => [
      weeks.problems.map((problem) => h("p.notice.warn", problem)),
      card(
        null,
        h(
          "ol.calendar",
          weeks.days.map((day, index) => dayCell({ site, name, weeks, overrides, arms }, day, index)),
        ),
      ),
    ]),
  ];
}

const hoursInWords = (hours) => hours.map((ends) => ends.join("–")).join(", ");

function groupName({ schedule, zones }, groups) {
  if (zones.length <= MAX_NAMED_ZONES) return zones.join(", ");
  const isWholeSchedule = groups.filter((group) => group.schedule === schedule).length === 1;
  return schedule && isWholeSchedule ? schedule : joined([counted(zones.length, "zone"), schedule], " on ");
}

/** One line if every zone has the same hours that day, and else one for each group that is open. */
function openingLines(groups, day) {
  const hours = groups.map((group) => hoursInWords(day.open[group.index]));
  if (new Set(hours).size === 1) return [hours[0] === "00:00–24:00" ? "Open all day" : hours[0] || "Closed"];
  return groups.flatMap((group, index) => (hours[index] ? `${groupName(group, groups)}: ${hours[index]}` : []));
}

function dayCell({ site, name, weeks, overrides, arms }, day, index) {
  const allGroups = weeks.groups.map((group, index) => ({ ...group, index }));
  const groups = allGroups.filter((group) => !name || group.zones.includes(name));
  const concerns = (entry) =>
    entry.id == null ? groups.some((group) => group.schedule === entry.schedule) : covers(site, entry, name);
  const entries = day.entries.filter((entry) => !name || concerns(entry));
  const attributes = {
    key: day.date,
    class: groups.every((group) => !day.open[group.index].length) && "closed",
    style: index === 0 && `grid-column-start: ${weekdayOf(day.date) + 1}`,
    "aria-current": day.date === weeks.today && "date",
  };
  const arm = arms.get(day.date);
  return h(
    "li",
    attributes,
    h("a.date", { href: address("overrides", { name, on: day.date }) }, site.clock.day(day.date)),
    openingLines(groups, day).map((line) => h("p", line)),
    arm && h("p.faint.arm", `Trial: ${arm === "hushvent" ? "hushvent" : "existing controls"}`),
    entries.map((entry) => entryLine(site, entry, overrides)),
  );
}

function entryLine(site, entry, overrides) {
  const closesHours = entry.kind === "event" && !entry.is_open && entry.hours.length > 0;
  const kind = closesHours ? "Closed" : (KINDS[entry.kind] ?? capitalised(entry.kind));
  const what = joined([kind, entry.name, hoursInWords(entry.hours)], " ");
  const entries = overrides ? entriesOf(overrides) : [];
  const override = entries.find(({ id }) => id === entry.id);
  const overruled = override && overruledMark(site, override, entries);
  return h(
    "div.entry",
    { key: entry.id },
    h("span", joined([what, entry.title], ": ")),
    overruled && h("b.warn", overruled),
    override && overrides.can_change && endButton(site, override),
  );
}
