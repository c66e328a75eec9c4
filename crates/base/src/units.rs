//! The units that devices and files have, and those in which people are shown values.

use hushvent_bacnet::Units as BacnetUnits;
use serde::{Deserialize, Serialize};

use crate::in_words;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Unit {
    Celsius,
    Fahrenheit,
    Kelvin,
    Ppm,
    KgPerS,
    M3PerS,
    M3PerH,
    LPerS,
    Cfm,
    /// Of a flow, it is of the zone's maximum.
    Percent,
    Watt,
    Kilowatt,
    WattHour,
    KilowattHour,
    Pascal,
    InchOfWater,
}

const UNITS: [(Unit, &str, BacnetUnits); 16] = [
    (Unit::Celsius, "degC", BacnetUnits::DegreesCelsius),
    (Unit::Fahrenheit, "degF", BacnetUnits::DegreesFahrenheit),
    (Unit::Kelvin, "K", BacnetUnits::Kelvin),
    (Unit::Ppm, "ppm", BacnetUnits::PartsPerMillion),
    (Unit::KgPerS, "kg/s", BacnetUnits::KilogramsPerSecond),
    (Unit::M3PerS, "m3/s", BacnetUnits::CubicMetersPerSecond),
    (Unit::M3PerH, "m3/h", BacnetUnits::CubicMetersPerHour),
    (Unit::LPerS, "L/s", BacnetUnits::LitersPerSecond),
    (Unit::Cfm, "cfm", BacnetUnits::CubicFeetPerMinute),
    (Unit::Percent, "percent", BacnetUnits::Percent),
    (Unit::Watt, "W", BacnetUnits::Watts),
    (Unit::Kilowatt, "kW", BacnetUnits::Kilowatts),
    (Unit::WattHour, "Wh", BacnetUnits::WattHours),
    (Unit::KilowattHour, "kWh", BacnetUnits::KilowattHours),
    (Unit::Pascal, "Pa", BacnetUnits::Pascals),
    (Unit::InchOfWater, "inH2O", BacnetUnits::InchesOfWater),
];

impl Unit {
    pub fn all() -> impl Iterator<Item = Self> {
        UNITS.iter().map(|&(unit, ..)| unit)
    }

    pub fn name(self) -> &'static str {
        UNITS[self as usize].1
    }

    /// By its name here, BACnet's name for it, or its symbol, in any letter case.
    pub fn parse(text: &str) -> Option<Self> {
        let plain = |text: &str| {
            text.trim()
                .to_lowercase()
                .replace('³', "3")
                .replace(['°', 'º'], "deg")
                .replace([' ', '-', '_'], "")
        };
        let spelt = |(_, name, bacnet): &&(Self, &str, BacnetUnits)| {
            [name, bacnet.unit_symbol(), &bacnet.bacnet_name()]
                .map(plain)
                .contains(&plain(text))
        };
        UNITS.iter().find(spelt).map(|&(unit, ..)| unit)
    }

    /// By any of the loose spellings that exports have, too.
    pub fn recognise(text: &str) -> Option<Self> {
        const LOOSE: [(Unit, &str); 8] = [
            (Unit::Celsius, "c celsius degreesc degreec gradc ℃"),
            (Unit::Fahrenheit, "f fahrenheit degreesf degreef ℉"),
            (Unit::KgPerS, "kgs kg/sec kgps"),
            (Unit::M3PerS, "m3s m3/sec cms"),
            (Unit::M3PerH, "m3h m3/hr cmh"),
            (Unit::LPerS, "lps l/sec"),
            (Unit::Cfm, "ft3/min ft3/m"),
            (Unit::InchOfWater, "inwc in/wc inwg iwc inh₂o in(h2o)"),
        ];
        let plain = text
            .to_lowercase()
            .replace('³', "3")
            .replace([' ', '_', '^', '.'], "");
        let loose = LOOSE
            .iter()
            .find(|(_, spellings)| spellings.split(' ').any(|spelling| spelling == plain));
        loose.map(|&(unit, _)| unit).or_else(|| Self::parse(&plain))
    }

    pub fn from_bacnet(units: BacnetUnits) -> Option<Self> {
        UNITS
            .iter()
            .find(|&&(.., bacnet)| bacnet == units)
            .map(|&(unit, ..)| unit)
    }

    /// Our name for a BACnet unit if we convert it, else BACnet's.
    pub fn describe(units: BacnetUnits) -> Option<String> {
        (units != BacnetUnits::NoUnits).then(|| {
            Self::from_bacnet(units)
                .map_or_else(|| in_words(units.bacnet_name()), |unit| unit.name().into())
        })
    }
}

/// What people are shown. Files, JSON and metrics are always in °C and kg/s.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Units {
    /// °C and kg/s
    #[default]
    Metric,
    /// °F and cfm
    Us,
}

impl Units {
    #[doc(hidden)]
    pub fn degree(self) -> &'static str {
        if self == Self::Us { "°F" } else { "°C" }
    }

    #[doc(hidden)]
    pub fn temperature(self, celsius: f64) -> f64 {
        if self == Self::Us {
            1.8 * celsius + 32.0
        } else {
            celsius
        }
    }

    /// A difference of temperatures, and its symbol.
    #[doc(hidden)]
    pub fn difference(self, kelvin: f64) -> (f64, &'static str) {
        if self == Self::Us {
            (1.8 * kelvin, "°F")
        } else {
            (kelvin, "K")
        }
    }
}
