//! The units that devices and files have, and those in which people are shown values.

use serde::{Deserialize, Serialize};

use crate::Measure;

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
    MegawattHour,
    Megajoule,
    Gigajoule,
    Btu,
    KiloBtu,
    MegaBtu,
    Therm,
    BtuPerH,
    KiloBtuPerH,
    CubicMeter,
    CubicFoot,
    /// A hundred cubic feet, and a thousand.
    Ccf,
    Mcf,
    Cfh,
}

/// Each unit's spellings: our name, its symbol, and BACnet's name. They are in the order of `Unit`.
const UNITS: [(Unit, [&str; 3]); 30] = [
    (Unit::Celsius, ["degC", "°C", "degrees-celsius"]),
    (Unit::Fahrenheit, ["degF", "°F", "degrees-fahrenheit"]),
    (Unit::Kelvin, ["K", "K", "kelvin"]),
    (Unit::Ppm, ["ppm", "ppm", "parts-per-million"]),
    (Unit::KgPerS, ["kg/s", "kg/s", "kilograms-per-second"]),
    (Unit::M3PerS, ["m3/s", "m³/s", "cubic-meters-per-second"]),
    (Unit::M3PerH, ["m3/h", "m³/h", "cubic-meters-per-hour"]),
    (Unit::LPerS, ["L/s", "L/s", "liters-per-second"]),
    (Unit::Cfm, ["cfm", "cfm", "cubic-feet-per-minute"]),
    (Unit::Percent, ["percent", "%", "percent"]),
    (Unit::Watt, ["W", "W", "watts"]),
    (Unit::Kilowatt, ["kW", "kW", "kilowatts"]),
    (Unit::WattHour, ["Wh", "W·h", "watt-hours"]),
    (Unit::KilowattHour, ["kWh", "kW·h", "kilowatt-hours"]),
    (Unit::Pascal, ["Pa", "Pa", "pascals"]),
    (Unit::InchOfWater, ["inH2O", "inH₂O", "inches-of-water"]),
    (Unit::MegawattHour, ["MWh", "MW·h", "megawatt-hours"]),
    (Unit::Megajoule, ["MJ", "MJ", "megajoules"]),
    (Unit::Gigajoule, ["GJ", "GJ", "gigajoules"]),
    (Unit::Btu, ["Btu", "Btu", "btus"]),
    (Unit::KiloBtu, ["kBtu", "kBtu", "kilo-btus"]),
    (Unit::MegaBtu, ["MMBtu", "MMBtu", "mega-btus"]),
    (Unit::Therm, ["therm", "thm", "therms"]),
    (Unit::BtuPerH, ["Btu/h", "Btu/h", "btus-per-hour"]),
    (
        Unit::KiloBtuPerH,
        ["kBtu/h", "kBtu/h", "kilo-btus-per-hour"],
    ),
    (Unit::CubicMeter, ["m3", "m³", "cubic-meters"]),
    (Unit::CubicFoot, ["ft3", "ft³", "cubic-feet"]),
    (Unit::Ccf, ["ccf", "CCF", "hundred-cubic-feet"]),
    (Unit::Mcf, ["Mcf", "MCF", "thousand-cubic-feet"]),
    (Unit::Cfh, ["ft3/h", "cfh", "cubic-feet-per-hour"]),
];

impl Unit {
    pub fn all() -> impl Iterator<Item = Self> {
        UNITS.iter().map(|&(unit, _)| unit)
    }

    pub fn name(self) -> &'static str {
        let (_, [name, ..]) = UNITS[self as usize];
        name
    }

    /// Whether it is one of those that only meters have, and that are rare in a point's name.
    pub fn is_only_of_meters(self) -> bool {
        self as usize >= Self::MegawattHour as usize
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
        let wanted = plain(text);
        UNITS
            .iter()
            .find(|(_, spellings)| spellings.map(plain).contains(&wanted))
            .map(|&(unit, _)| unit)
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
}

/// What people are shown. JSON and metrics are always in °C and kg/s.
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
        Measure::Temperature.symbol(self)
    }

    #[doc(hidden)]
    pub fn temperature(self, celsius: f64) -> f64 {
        Measure::Temperature.shown(celsius, self)
    }

    /// A difference of temperatures, and its symbol.
    #[doc(hidden)]
    pub fn difference(self, kelvin: f64) -> (f64, &'static str) {
        let measure = Measure::TemperatureDifference;
        (measure.shown(kelvin, self), measure.symbol(self))
    }
}
