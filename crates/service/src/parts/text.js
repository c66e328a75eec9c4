// Small helpers for words.

export const capitalised = (text) => text.charAt(0).toUpperCase() + text.slice(1);

/** Like "1 zone" or "3 zones". */
export const counted = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;

/** Joins the parts that are there. */
export const joined = (parts, separator = ", ") => parts.filter(Boolean).join(separator);

/** Puts "AHU-2" before "AHU-10". */
export const byName = new Intl.Collator("en", { numeric: true }).compare;

/** Without case or accents, and with "₂" as "2". */
const folded = (text) => text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase();

/** Whether `text` has every word of a search. */
export function matches(text, search) {
  const foldedText = folded(text);
  const words = folded(search).split(/\s+/);
  return words.every((word) => foldedText.includes(word));
}
