//! Which days are whose.
//!
//! A fortnight is cut into three spells, and the arms take turns. As three is odd, the next fortnight is its mirror,
//! so any four weeks give each arm every day of the week twice. No two spells begin a week apart, so one of those two
//! days at least is not the first of its spell, in which the building settles.

use jiff::civil::{Date, date};
use serde::{Deserialize, Serialize};

const SPELL_DAYS: [[i64; 3]; 6] = [
    [4, 4, 6],
    [4, 6, 4],
    [6, 4, 4],
    [4, 5, 5],
    [5, 4, 5],
    [5, 5, 4],
];
const FORTNIGHT: i64 = 14;

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Arm {
    Hushvent,
    OwnControls,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Schedule {
    spell_days: [i64; 3],
    phase: i64,
}

impl Schedule {
    /// A seed must give the same days in every release, so they come from a checksum and not from a generator.
    pub fn new(seed: &str) -> Self {
        let drawn = crc32fast::hash(seed.as_bytes()) as usize;
        Self {
            spell_days: SPELL_DAYS[drawn % SPELL_DAYS.len()],
            phase: (drawn / SPELL_DAYS.len()) as i64 % (2 * FORTNIGHT),
        }
    }

    pub fn arm(&self, day: Date) -> Arm {
        let number = day.duration_since(date(1970, 1, 1)).as_hours() / 24 + self.phase;
        let (fortnight, within) = (number.div_euclid(FORTNIGHT), number.rem_euclid(FORTNIGHT));
        let [first, second, _] = self.spell_days;
        let spell =
            3 * fortnight + i64::from(within >= first) + i64::from(within >= first + second);
        if spell % 2 == 0 {
            Arm::Hushvent
        } else {
            Arm::OwnControls
        }
    }
}
