// Overrides in words, and the actions that make and end them.

import { capitalised, joined } from "../parts/text.js";
import { lengthInWords } from "../parts/time.js";
import { isInForce, latestSite } from "./model.js";

const PATH = "overrides";
/** The keys that tell two requests apart, besides who sent them. */
const KEYS = ["name", "action", "on", "through", "at", "kelvin", "seconds", "note"];

const subjectOf = ({ name }) => name ?? "the whole site";

/** `list` is what the gateway's `overrides` route gives. The earliest comes first. */
export function entriesOf(list) {
  const startOf = (entry) => entry.span_s?.[0] ?? 0;
  return list.overrides.map(([entry]) => entry).sort((a, b) => startOf(a) - startOf(b) || a.id - b.id);
}

/** Whether an override is for this equipment, for its air handler or for the whole site. */
export function covers(site, entry, name) {
  return [null, name, site.equipment.get(name)?.handler].includes(entry.name ?? null);
}

/** Like "101: paused until Tue 14 Jul 10:00". `entry` may also be a request, which has no span yet. */
export function inWords({ clock, measures }, entry) {
  const subject = entry.name ?? capitalised(subjectOf(entry));
  if (entry.action === "close") return `${subject}: closed ${closedDays(clock, entry)}`;
  const what = {
    pause: "paused",
    occupy: "open",
    shed: "shedding load",
    shift: `${measures.difference.text(Math.abs(entry.kelvin))} ${entry.kelvin > 0 ? "warmer" : "cooler"}`,
  }[entry.action];
  const from = entry.at ? ` from ${clock.moment(clock.instant(entry.at))}` : "";
  const until = entry.span_s
    ? `until ${clock.moment(1000 * entry.span_s[1])}`
    : `for ${lengthInWords(1000 * entry.seconds)}`;
  return `${subject}: ${what}${from} ${until}`;
}

function closedDays(clock, { on, through }) {
  if (!on) return "for the rest of the day";
  return through && through !== on ? `from ${clock.day(on)} through ${clock.day(through)}` : `on ${clock.day(on)}`;
}

const EFFECTS = {
  pause: "hushvent releases its setpoints and leaves control to the BAS. Not even protection writes during a pause.",
  occupy: "It is served as occupied, whatever the schedule says.",
  close:
    "It is set back as on a holiday. Book any room that will be used. " +
    "A room with no presence sensor, override button or CO₂ sensor cannot notice people. " +
    "With only a CO₂ sensor, that takes about an hour or more, and the room may be set back again while they are there.",
  shift: "The comfort band moves by that much.",
  shed: "Every comfort band is widened, and nothing is heated or cooled early.",
};

const isDated = (request) => request.action === "close" || request.at != null;

/** The override that the gateway would drop for this request: one of its kind, for the same equipment and dates. */
function replacedBy(request, entries) {
  if (request.action === "pause") return undefined;
  const datesOf = ({ at, on, through }) => [at?.slice(0, 16), on, through].join();
  const isAlike = (entry) => entry.action === request.action && datesOf(entry) === datesOf(request);
  return entries.find((entry) => isAlike(entry) && (entry.name ?? null) === request.name && !entry.slot);
}

/** How much of a booking's zones and hours a closure covers: "all", "part" or null. `closure` may be a request. */
function closedShare(site, closure, booking) {
  if (closure.action !== "close" || booking.action !== "occupy" || !booking.span_s) return null;
  const { clock } = site;
  const firstDay = closure.on ?? clock.today;
  const lastDay = closure.through ?? firstDay;
  const startDay = clock.date(1000 * booking.span_s[0]);
  const endDay = clock.date(1000 * booking.span_s[1] - 1);
  if (startDay > lastDay || endDay < firstDay) return null;
  if (covers(site, closure, booking.name)) return startDay >= firstDay && endDay <= lastDay ? "all" : "part";
  return covers(site, booking, closure.name) ? "part" : null;
}

/** Like "Overruled by a later closure", or null. Of a closure and a booking that meet, the higher id holds. */
export function overruledMark(site, entry, entries) {
  const shares = entries.filter(({ id }) => id > entry.id).map((later) => closedShare(site, later, entry));
  if (shares.includes("all")) return "Overruled by a later closure";
  return shares.includes("part") ? "Partly overruled by a later closure" : null;
}

/** A sentence for each booking that a new closure would overrule. */
function overruledBookings(site, request, entries) {
  const { clock } = site;
  return entries.flatMap((booking) => {
    const share = closedShare(site, request, booking);
    if (!share) return [];
    const startMs = 1000 * booking.span_s[0];
    const when = `on ${clock.day(clock.date(startMs))} at ${clock.time(startMs)}`;
    const extent = share === "all" ? "" : " in the rooms and hours that are closed";
    return `The booking of ${subjectOf(booking)} ${when} will not be served${extent}.`;
  });
}

/** Undo asks nothing before it acts, and a closure that it puts back is later than every booking. */
function undoWarnings(site, restored, entries) {
  const overruled = isRestorable(restored) ? overruledBookings(site, restored, entries) : [];
  return overruled.length ? ["If you choose Undo, the closure is made anew and overrules bookings.", ...overruled] : [];
}

/** Why an override will not be felt when it begins, if there is a reason. */
function caveat(site, request, entries) {
  const { status, clock } = site;
  const equipment = site.equipment.get(request.name);
  const startMs = startOf(clock, request);
  const pause = entries.find(
    (entry) => entry.action === "pause" && covers(site, entry, request.name) && isInForce(entry, startMs),
  );
  if (request.action === "pause") return null;
  if (equipment?.watched && equipment.isZone)
    return `${request.name} is only watched, so this changes only the band by which it is judged.`;
  if (pause) return `It has no effect while this lasts. ${inWords(site, pause)}.`;
  if (startMs > clock.nowMs) return null;
  if (status.shadow) return "It has no effect for now, since hushvent is writing nothing.";
  const isOutOfHand = equipment?.silentDevice || ["operator", "unknown"].includes(equipment?.holder);
  return isOutOfHand ? `It may have no effect for now: ${equipment.control.why}.` : null;
}

function startOf(clock, { at, on }) {
  const local = at ?? (on && `${on}T00:00`);
  return Math.max(local ? clock.instant(local) : 0, clock.nowMs);
}

/** Whether an override is what this request would make, if `by` sent it. */
function isFor(entry, request, by) {
  const same = (key) => {
    const [found, asked] = [entry[key] || null, request[key] || null];
    if (key === "at") return found?.slice(0, 16) === asked?.slice(0, 16);
    if (key === "kelvin") return Math.abs(found - asked) < 1e-6;
    if (key === "through") return (found ?? entry.on ?? null) === (asked ?? request.on ?? null);
    return found === asked;
  };
  // The gateway adds the sender's address to the name.
  return KEYS.every(same) && entry.by.startsWith(`${by} at `);
}

const unsavedWarning = (list) => list.unsaved && `A restart would undo this: ${list.unsaved}.`;

/** The action that asks for an override. `before` is the list of those that there are. */
export function making(site, request, before) {
  const entries = entriesOf(before);
  const replaced = replacedBy(request, entries);
  const isNew = (entry) => entries.every(({ id }) => id !== entry.id);

  function outcome(list, by) {
    const now = latestSite();
    const after = entriesOf(list);
    const isOurs = (entry) => isFor(entry, request, by) && (isNew(entry) || isDated(request));
    const made = after.find((entry) => entry.id === list.id) ?? after.findLast(isOurs);
    if (!made) return null;
    if (!isNew(made)) return { sentences: [`That was so already. ${inWords(now, made)}.`] };
    const startMs = startOf(now.clock, request);
    const begins =
      startMs > now.clock.nowMs
        ? `It begins on ${now.clock.moment(startMs)}.`
        : "It holds from the gateway's next step.";
    const warning = caveat(now, request, after);
    const overruled = overruledBookings(now, request, after);
    // The gateway renews a pause that is repeated exactly, so ending this one would end the earlier stop too.
    const isRenewal = request.action === "pause" && entries.some((entry) => isFor(entry, request, by));
    const undo = () => (replaced && isRestorable(replaced) ? restoring(replaced, list) : ending(latestSite(), made));
    return {
      sentences: [`Done. ${inWords(now, made)}.`, warning ?? begins, ...overruled, unsavedWarning(list)],
      tone: warning || overruled.length || list.unsaved ? "warn" : "good",
      undo: isRenewal ? null : undo,
    };
  }

  return {
    title: inWords(site, request),
    sentences: [
      EFFECTS[request.action],
      replaced && `It takes the place of this. ${inWords(site, replaced)}.`,
      ...overruledBookings(site, request, entries),
      caveat(site, request, entries),
    ],
    button: "Apply",
    path: PATH,
    body: request,
    outcome,
  };
}

/** The action that ends one override, and no other. */
export function ending(site, entry) {
  function outcome(list) {
    const now = latestSite();
    const after = entriesOf(list);
    if (after.some(({ id }) => id === entry.id)) return null;
    const isOtherPause = (other) => other.action === "pause" && covers(now, other, entry.name);
    const otherPause = entry.action === "pause" && after.find(isOtherPause);
    const aboutUndo = undoWarnings(now, entry, after);
    return {
      sentences: [
        `Ended. ${inWords(now, entry)}.`,
        otherPause && `Another pause still holds. ${inWords(now, otherPause)}.`,
        unsavedWarning(list),
        ...aboutUndo,
      ],
      tone: otherPause || aboutUndo.length || list.unsaved ? "warn" : "good",
      undo: isRestorable(entry) ? () => restoring(entry, list) : null,
    };
  }

  return {
    title: "End this override",
    sentences: [
      `${inWords(site, entry)}.`,
      joined([`It was set by ${entry.by}`, entry.note], ": ") + ". No other override changes.",
      entry.slot && "The BAS wrote it, so only the BAS can put it back.",
    ],
    button: "End it",
    path: PATH,
    body: { action: "resume", id: entry.id },
    outcome,
  };
}

/** The action that stops the reminders of every open danger of some equipment, or of the site. */
export function acknowledgingDangers(name, note) {
  return {
    title: `Acknowledge the dangers of ${subjectOf({ name })}`,
    sentences: ["Their reminders stop. They stay open, and a later danger is still sent. This cannot be taken back."],
    button: "Acknowledge",
    path: PATH,
    body: { name, action: "acknowledge", note },
  };
}

/** An override with a `slot` is a BACnet write, which only the BAS can make again. */
const isRestorable = (entry) => !entry.slot;

/** The action that asks for what is left of an override that has been ended. */
function restoring(entry, list) {
  const site = latestSite();
  const { today, nowMs } = site.clock;
  const request = { name: entry.name ?? null, action: entry.action, note: entry.note };
  if (entry.action === "close") {
    const hasBegun = entry.through >= today && entry.on < today;
    request.on = hasBegun ? today : entry.on;
    request.through = entry.through;
  } else if (entry.span_s && 1000 * entry.span_s[0] <= nowMs) {
    request.seconds = Math.max(entry.span_s[1] - Math.ceil(nowMs / 1000), 1);
  } else {
    request.seconds = entry.seconds;
    request.at = entry.at;
  }
  if (entry.action === "shift") request.kelvin = entry.kelvin;
  return making(site, request, list);
}
