//! Kinds of quantity: how each is converted, read from text like `70 degF`, and worded for people.

use crate::{AIR_KG_M3, Unit, Units};

const FOOT_M: f64 = 0.3048;
const SQUARE_FOOT_M2: f64 = FOOT_M * FOOT_M;
const CUBIC_FOOT_M3: f64 = 0.028_316_846_592;
const CFM_KG_S: f64 = AIR_KG_M3 * CUBIC_FOOT_M3 / 60.0;
const INCH_OF_WATER_PA: f64 = 248.84;
const BTU_J: f64 = 1_055.055_852_62;
const FAHRENHEIT_K: f64 = 1.0 / 1.8;

/// What a number measures. Inside the program, each has the unit that is named here.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Measure {
    /// In °C.
    Temperature,
    /// In K.
    TemperatureDifference,
    /// In kg/s. Volumes are of standard air.
    Airflow,
    /// In m².
    Area,
    /// In m³.
    Volume,
    /// In Pa.
    Pressure,
    /// In kg/s for each m² of floor.
    VentilationRate,
    /// In m² K/W.
    ThermalResistance,
    /// Of a wall, in J/(m² K).
    HeatCapacity,
    /// In ppm.
    Co2,
    Percent,
    /// In W.
    Power,
    /// In kWh.
    Energy,
}

/// A value on a device is `(ours - offset) / factor`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Conversion {
    factor: f64,
    offset: f64,
}

impl Conversion {
    #[doc(hidden)]
    pub const fn by_factor(factor: f64) -> Self {
        Self {
            factor,
            offset: 0.0,
        }
    }

    pub fn to_ours(self, value: f64) -> f64 {
        value * self.factor + self.offset
    }

    pub fn to_device(self, value: f64) -> f64 {
        (value - self.offset) / self.factor
    }
}

/// One unit of a measure.
#[derive(Clone, Copy)]
struct Scale {
    /// As it is typed. A unit that devices have too has the name of that [`Unit`], and all its spellings.
    name: &'static str,
    symbol: &'static str,
    other_spellings: &'static [&'static str],
    conversion: Conversion,
    /// How many a message shows.
    decimals: usize,
    is_us: bool,
}

impl Scale {
    const fn new(name: &'static str, symbol: &'static str, factor: f64, decimals: usize) -> Self {
        Self {
            name,
            symbol,
            other_spellings: &[],
            conversion: Conversion::by_factor(factor),
            decimals,
            is_us: false,
        }
    }

    const fn offset(mut self, offset: f64) -> Self {
        self.conversion.offset = offset;
        self
    }

    const fn also(mut self, spellings: &'static [&'static str]) -> Self {
        self.other_spellings = spellings;
        self
    }

    /// Marks it as the one that `units = "us"` shows.
    const fn us(mut self) -> Self {
        self.is_us = true;
        self
    }

    fn is_spelt(&self, text: &str) -> bool {
        if Unit::recognise(text).is_some_and(|unit| unit.name() == self.name) {
            return true;
        }
        let wanted = plain(text);
        let mut spellings = [self.name, self.symbol]
            .into_iter()
            .chain(self.other_spellings.iter().copied());
        spellings.any(|spelling| plain(spelling) == wanted)
    }
}

/// A unit's spelling without what people vary freely.
fn plain(spelling: &str) -> String {
    let ignored = [' ', '\u{a0}', '^', '.', '·', '*', '-', '(', ')', '°', 'º'];
    spelling
        .to_lowercase()
        .replace('²', "2")
        .replace('³', "3")
        .replace("deg", "")
        .replace(ignored, "")
}

// In each list, the unit that the program uses is first.
const TEMPERATURE: &[Scale] = &[
    Scale::new("degC", "°C", 1.0, 1),
    Scale::new("degF", "°F", FAHRENHEIT_K, 1)
        .offset(-32.0 / 1.8)
        .us(),
    Scale::new("K", "K", 1.0, 1).offset(-273.15),
];
const TEMPERATURE_DIFFERENCE: &[Scale] = &[
    Scale::new("K", "K", 1.0, 1),
    Scale::new("degC", "°C", 1.0, 1),
    Scale::new("degF", "°F", FAHRENHEIT_K, 1).us(),
];
const AIRFLOW: &[Scale] = &[
    Scale::new("kg/s", "kg/s", 1.0, 3),
    Scale::new("m3/s", "m³/s", AIR_KG_M3, 3),
    Scale::new("m3/h", "m³/h", AIR_KG_M3 / 3600.0, 0),
    Scale::new("L/s", "L/s", AIR_KG_M3 / 1000.0, 0),
    Scale::new("cfm", "cfm", CFM_KG_S, 0).us(),
];
const AREA: &[Scale] = &[
    Scale::new("m2", "m²", 1.0, 0).also(&["sq m"]),
    Scale::new("ft2", "ft²", SQUARE_FOOT_M2, 0)
        .also(&["sq ft", "sf", "square feet"])
        .us(),
];
const VOLUME: &[Scale] = &[
    Scale::new("m3", "m³", 1.0, 0),
    Scale::new("ft3", "ft³", CUBIC_FOOT_M3, 0)
        .also(&["cu ft", "cf", "cubic feet"])
        .us(),
    Scale::new("ccf", "ccf", 100.0 * CUBIC_FOOT_M3, 1),
    Scale::new("Mcf", "Mcf", 1000.0 * CUBIC_FOOT_M3, 2),
];
const PRESSURE: &[Scale] = &[
    Scale::new("Pa", "Pa", 1.0, 0),
    Scale::new("inH2O", "inH₂O", INCH_OF_WATER_PA, 2).us(),
];
const VENTILATION_RATE: &[Scale] = &[
    Scale::new("kg/s/m2", "kg/s per m²", 1.0, 5).also(&["kg/(s m2)"]),
    Scale::new("L/s/m2", "L/s per m²", AIR_KG_M3 / 1000.0, 2).also(&["L/(s m2)"]),
    Scale::new("m3/h/m2", "m³/h per m²", AIR_KG_M3 / 3600.0, 1).also(&["m3/(h m2)"]),
    Scale::new("cfm/ft2", "cfm/ft²", CFM_KG_S / SQUARE_FOOT_M2, 2)
        .also(&["cfm/sq ft", "cfm/sf", "cfm per ft2"])
        .us(),
];
const R_VALUE_M2K_W: f64 = 3600.0 * SQUARE_FOOT_M2 * FAHRENHEIT_K / BTU_J;
const THERMAL_RESISTANCE: &[Scale] = &[
    Scale::new("m2 K/W", "m² K/W", 1.0, 2).also(&["K m2/W"]),
    Scale::new("h ft2 degF/Btu", "h ft² °F/Btu", R_VALUE_M2K_W, 2)
        .also(&["hr ft2 F/Btu", "ft2 F h/Btu", "F ft2 h/Btu"])
        .us(),
];
const BTU_FT2_F_J_M2K: f64 = BTU_J / (SQUARE_FOOT_M2 * FAHRENHEIT_K);
const HEAT_CAPACITY: &[Scale] = &[
    Scale::new("J/(m2 K)", "J/(m² K)", 1.0, 0),
    Scale::new("kJ/(m2 K)", "kJ/(m² K)", 1000.0, 0),
    Scale::new("Btu/(ft2 degF)", "Btu/(ft² °F)", BTU_FT2_F_J_M2K, 1).us(),
];
const CO2: &[Scale] = &[Scale::new("ppm", "ppm", 1.0, 0)];
const PERCENT: &[Scale] = &[Scale::new("percent", "%", 1.0, 0).also(&["%RH"])];
const POWER: &[Scale] = &[
    Scale::new("W", "W", 1.0, 0),
    Scale::new("kW", "kW", 1e3, 1),
    Scale::new("Btu/h", "Btu/h", BTU_J / 3600.0, 0),
    Scale::new("kBtu/h", "kBtu/h", 1e3 * BTU_J / 3600.0, 1).also(&["MBH"]),
];
const BTU_KWH: f64 = BTU_J / 3.6e6;
const ENERGY: &[Scale] = &[
    Scale::new("kWh", "kWh", 1.0, 0),
    Scale::new("Wh", "Wh", 1e-3, 0),
    Scale::new("MWh", "MWh", 1e3, 3),
    Scale::new("MJ", "MJ", 1.0 / 3.6, 0),
    Scale::new("GJ", "GJ", 1e3 / 3.6, 2),
    Scale::new("Btu", "Btu", BTU_KWH, 0),
    Scale::new("kBtu", "kBtu", 1e3 * BTU_KWH, 0),
    Scale::new("MMBtu", "MMBtu", 1e6 * BTU_KWH, 2).also(&["Dth", "dekatherm"]),
    Scale::new("therm", "therm", 1e5 * BTU_KWH, 1),
];

impl Measure {
    fn scales(self) -> &'static [Scale] {
        match self {
            Self::Temperature => TEMPERATURE,
            Self::TemperatureDifference => TEMPERATURE_DIFFERENCE,
            Self::Airflow => AIRFLOW,
            Self::Area => AREA,
            Self::Volume => VOLUME,
            Self::Pressure => PRESSURE,
            Self::VentilationRate => VENTILATION_RATE,
            Self::ThermalResistance => THERMAL_RESISTANCE,
            Self::HeatCapacity => HEAT_CAPACITY,
            Self::Co2 => CO2,
            Self::Percent => PERCENT,
            Self::Power => POWER,
            Self::Energy => ENERGY,
        }
    }

    fn scale_in(self, units: Units) -> &'static Scale {
        let scales = self.scales();
        match scales.iter().find(|scale| scale.is_us) {
            Some(scale) if units == Units::Us => scale,
            _ => &scales[0],
        }
    }

    /// `None` if the unit measures something else.
    pub fn conversion(self, unit: Unit) -> Option<Conversion> {
        let mut scales = self.scales().iter();
        let scale = scales.find(|scale| scale.name == unit.name())?;
        Some(scale.conversion)
    }

    /// Between our unit and the one in which people are shown this measure.
    pub fn conversion_in(self, units: Units) -> Conversion {
        self.scale_in(units).conversion
    }

    /// The number that people are shown for a value.
    pub fn shown(self, value: f64, units: Units) -> f64 {
        self.conversion_in(units).to_device(value)
    }

    /// For a message, like `ft²`.
    pub fn symbol(self, units: Units) -> &'static str {
        self.scale_in(units).symbol
    }

    /// For a configuration, like `ft2`.
    pub fn unit_name(self, units: Units) -> &'static str {
        self.scale_in(units).name
    }

    /// A value for a message, like `420 cfm` or `21.0 °C`.
    pub fn in_words(self, value: f64, units: Units) -> String {
        let decimals = self.scale_in(units).decimals;
        let shown = rounded(self.shown(value, units), decimals);
        self.with_symbol(&format!("{shown:.decimals$}"), units)
    }

    /// A limit or a setting for a message, to four digits, like `3.6 °F`.
    pub fn limit_in_words(self, value: f64, units: Units) -> String {
        self.with_symbol(&four_digits(self.shown(value, units)).to_string(), units)
    }

    /// Two values for a message, each to four digits, like `41 to 104 °F`.
    pub fn range_in_words(self, low: f64, high: f64, units: Units) -> String {
        let low = four_digits(self.shown(low, units));
        let high = four_digits(self.shown(high, units));
        self.with_symbol(&format!("{low} to {high}"), units)
    }

    fn with_symbol(self, number: &str, units: Units) -> String {
        match self {
            Self::Percent => format!("{number}%"),
            _ => format!("{number} {}", self.symbol(units)),
        }
    }

    /// A value for a TOML file: text in quotes like `"970 ft2"`, or a bare number if it is metric.
    pub fn as_setting(self, value: f64, units: Units) -> String {
        let scale = self.scale_in(units);
        let number = four_digits(self.shown(value, units));
        if scale.is_us {
            format!("\"{number} {}\"", scale.name)
        } else {
            number.to_string()
        }
    }

    /// Reads a number and its unit. The error says how to write one.
    pub fn parse(self, text: &str) -> Result<f64, String> {
        self.parse_exactly(text).map(without_binary_noise)
    }

    /// Reads a number and its unit, and gives the value in another unit.
    pub fn parse_into(self, text: &str, unit: Unit) -> Result<f64, String> {
        let value = self.parse_exactly(text)?;
        match self.conversion(unit) {
            Some(conversion) => Ok(without_binary_noise(conversion.to_device(value))),
            None => Err(format!("write a bare number, in {}", unit.name())),
        }
    }

    fn parse_exactly(self, text: &str) -> Result<f64, String> {
        let text = text.trim().replace('−', "-");
        let is_digit_or_sign = |c: char| c.is_ascii_digit() || "+-.eE".contains(c);
        let number_end = text.find(|c| !is_digit_or_sign(c)).unwrap_or(text.len());
        let (number, unit) = text.split_at(number_end);
        if unit.starts_with(',') {
            return Err(
                "a comma could mean thousands or decimals; write 1200 or 1.2, without one".into(),
            );
        }
        let number = number.parse::<f64>().ok().filter(|value| value.is_finite());
        let scales = self.scales();
        let scale = scales.iter().find(|scale| scale.is_spelt(unit.trim()));
        let (Some(number), Some(scale)) = (number, scale) else {
            let names: Vec<&str> = scales.iter().map(|scale| scale.name).collect();
            return Err(format!(
                "write a number in {} without quotes, or a number and one of these units in quotes: {}",
                self.symbol(Units::Metric),
                names.join(", ")
            ));
        };
        Ok(scale.conversion.to_ours(number))
    }
}

/// It is never negative zero, which would be printed with its sign.
fn rounded(value: f64, decimals: usize) -> f64 {
    let scale = 10_f64.powi(decimals as i32);
    (value * scale).round() / scale + 0.0
}

/// Rounds to four significant digits, but keeps every digit before the point.
fn four_digits(value: f64) -> f64 {
    let whole_digits = value.abs().log10().floor() + 1.0;
    rounded(value, (4.0 - whole_digits).clamp(0.0, 9.0) as usize)
}

/// Makes 68 °F exactly 20 °C, so that a value compares alike in whichever unit it is written.
fn without_binary_noise(value: f64) -> f64 {
    format!("{value:.12e}").parse().unwrap_or(value)
}

#[cfg(test)]
mod tests {
    use super::{Measure::*, *};

    /// The factors are those of NIST Special Publication 811, with air of 1.2 kg/m³.
    #[test]
    fn a_quantity_is_read_in_its_own_unit() {
        for (measure, text, expected) in [
            (Temperature, "70 degF", 21.111),
            (Temperature, " 70°F ", 21.111),
            (Temperature, "−4 F", -20.0),
            (Temperature, "21\u{a0}°C", 21.0),
            (Temperature, "293.15 K", 20.0),
            (TemperatureDifference, "9 degF", 5.0),
            (TemperatureDifference, "2 degC", 2.0),
            (Airflow, "1200 CFM", 0.679_60),
            (Airflow, "1.2e3 cfm", 0.679_60),
            (Airflow, "900 m³/h", 0.3),
            (Area, "970 ft2", 90.116),
            (Area, "970 sq. ft.", 90.116),
            (Volume, "9700 ft³", 274.67),
            (Pressure, "1.5 inH2O", 373.26),
            (Pressure, "1.5 in. w.c.", 373.26),
            (VentilationRate, "0.06 cfm/ft2", 0.000_365_76),
            (VentilationRate, "0.3 L/s per m²", 0.000_36),
            (ThermalResistance, "13 h·ft²·°F/Btu", 2.289_4),
            (HeatCapacity, "7 Btu/ft2-F", 143_092.0),
            (HeatCapacity, "150 kJ/m2K", 150_000.0),
            (Percent, "65%", 65.0),
        ] {
            let value = measure.parse(text).unwrap();
            assert!((value / expected - 1.0).abs() < 1e-4, "{text}: {value}");
        }
        assert_eq!(Temperature.parse("68 degF"), Ok(20.0));
    }

    #[test]
    fn what_is_unclear_is_refused() {
        for text in [
            "1200",
            "cfm",
            "1,200 cfm",
            "1 200 cfm",
            "1.200.5 cfm",
            "100-200 cfm",
            "1e999 cfm",
            "nan cfm",
            "1200 ft3",
            "50%",
            "",
        ] {
            assert!(Airflow.parse(text).is_err(), "{text}");
        }
        assert!(Temperature.parse("70 deg").is_err());
        assert!(Temperature.parse("70°").is_err());
    }

    #[test]
    fn a_value_is_worded_in_the_sites_units() {
        assert_eq!(Temperature.in_words(21.0, Units::Us), "69.8 °F");
        assert_eq!(Temperature.in_words(-0.01, Units::Metric), "0.0 °C");
        assert_eq!(TemperatureDifference.in_words(2.0, Units::Us), "3.6 °F");
        assert_eq!(Airflow.in_words(0.238, Units::Us), "420 cfm");
        assert_eq!(Percent.in_words(65.0, Units::Us), "65%");
        let range = Temperature.range_in_words(5.0, 40.0, Units::Us);
        assert_eq!(range, "41 to 104 °F");
        assert_eq!(Area.as_setting(90.116, Units::Us), "\"970 ft2\"");
        assert_eq!(Area.as_setting(90.116, Units::Metric), "90.12");
        assert_eq!(Airflow.as_setting(0.0, Units::Us), "\"0 cfm\"");
    }
}
