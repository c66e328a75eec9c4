//! Object identifiers, and their spelling as `analog-input:1`.

use std::{fmt, str::FromStr};

use crate::ObjectType;

/// The largest instance number. For a device it means "whichever device this is".
pub const MAX_INSTANCE: u32 = 0x3f_ffff;
const MAX_TYPE: u32 = 0x3ff;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct ObjectId(pub u32);

impl ObjectId {
    pub fn new(kind: ObjectType, instance: u32) -> Self {
        Self(u32::from(kind) << 22 | instance & MAX_INSTANCE)
    }

    pub fn device(instance: u32) -> Self {
        Self::new(ObjectType::Device, instance)
    }

    pub fn kind(self) -> ObjectType {
        (self.0 >> 22).into()
    }

    pub fn instance(self) -> u32 {
        self.0 & MAX_INSTANCE
    }

    pub fn is_analog(self) -> bool {
        matches!(
            self.kind(),
            ObjectType::AnalogInput | ObjectType::AnalogOutput | ObjectType::AnalogValue
        )
    }

    /// Its Present_Value counts pulses, and its Scale turns those into its units.
    pub fn is_accumulator(self) -> bool {
        self.kind() == ObjectType::Accumulator
    }

    /// Whether it is analog, or one of the other types that meters use.
    pub fn has_units(self) -> bool {
        use ObjectType::{Accumulator, LargeAnalogValue, PositiveIntegerValue, PulseConverter};
        let is_of_meters = matches!(
            self.kind(),
            Accumulator | PulseConverter | LargeAnalogValue | PositiveIntegerValue
        );
        self.is_analog() || is_of_meters
    }

    pub fn is_binary(self) -> bool {
        matches!(
            self.kind(),
            ObjectType::BinaryInput | ObjectType::BinaryOutput | ObjectType::BinaryValue
        )
    }

    pub fn is_multi_state(self) -> bool {
        use ObjectType::{MultiStateInput, MultiStateOutput, MultiStateValue};
        matches!(
            self.kind(),
            MultiStateInput | MultiStateOutput | MultiStateValue
        )
    }

    pub fn is_schedule(self) -> bool {
        self.kind() == ObjectType::Schedule
    }

    pub fn is_calendar(self) -> bool {
        self.kind() == ObjectType::Calendar
    }

    pub fn is_input(self) -> bool {
        matches!(
            self.kind(),
            ObjectType::AnalogInput | ObjectType::BinaryInput | ObjectType::MultiStateInput
        )
    }

    /// An object type by its number, its name in any case and punctuation, or its usual abbreviation.
    pub fn parse_type(text: &str) -> Option<ObjectType> {
        if let Ok(number) = text.parse::<u32>() {
            return (number <= MAX_TYPE).then(|| number.into());
        }
        let letters: String = text
            .chars()
            .filter(|c| c.is_alphanumeric())
            .collect::<String>()
            .to_lowercase();
        let abbreviations = [
            ("ai", 0),
            ("ao", 1),
            ("av", 2),
            ("bi", 3),
            ("bo", 4),
            ("bv", 5),
            ("msi", 13),
            ("mso", 14),
            ("msv", 19),
        ];
        if let Some(&(_, number)) = abbreviations.iter().find(|(short, _)| *short == letters) {
            return Some(ObjectType::from(number as u32));
        }
        (0..128_u32)
            .map(ObjectType::from)
            .find(|kind| kind.to_string().to_lowercase() == letters)
    }
}

impl fmt::Display for ObjectId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if matches!(self.kind(), ObjectType::Custom(_) | ObjectType::Reserved(_)) {
            return write!(f, "{}:{}", self.0 >> 22, self.instance());
        }
        for (i, c) in self.kind().to_string().chars().enumerate() {
            let dash = if i > 0 && c.is_uppercase() { "-" } else { "" };
            write!(f, "{dash}{}", c.to_ascii_lowercase())?;
        }
        write!(f, ":{}", self.instance())
    }
}

impl FromStr for ObjectId {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (kind, instance) = text
            .split_once(':')
            .ok_or("an object is written like \"analog-input:1\"")?;
        let kind = Self::parse_type(kind)
            .ok_or("the object type is unknown; write it like \"analog-input:1\"")?;
        match instance.trim().parse() {
            Ok(instance) if instance < MAX_INSTANCE => Ok(Self::new(kind, instance)),
            _ => Err(format!(
                "an object's instance is a number from 0 to {}",
                MAX_INSTANCE - 1
            )),
        }
    }
}
