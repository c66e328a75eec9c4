//! Units, to and from degrees Celsius, ppm and kg/s.

use hushvent_bacnet::Units;
use hushvent_base::{Conversion, Measure, Unit, in_words};

use super::Fault;

/// The unit that a BACnet object's `units` property stands for, if it is one that we convert.
pub fn unit_from_bacnet(units: Units) -> Option<Unit> {
    match units {
        Units::DegreesCelsius => Some(Unit::Celsius),
        Units::DegreesFahrenheit => Some(Unit::Fahrenheit),
        Units::Kelvin => Some(Unit::Kelvin),
        Units::PartsPerMillion => Some(Unit::Ppm),
        Units::KilogramsPerSecond => Some(Unit::KgPerS),
        Units::CubicMetersPerSecond => Some(Unit::M3PerS),
        Units::CubicMetersPerHour => Some(Unit::M3PerH),
        Units::LitersPerSecond => Some(Unit::LPerS),
        Units::CubicFeetPerMinute => Some(Unit::Cfm),
        Units::Percent => Some(Unit::Percent),
        Units::Watts => Some(Unit::Watt),
        Units::Kilowatts => Some(Unit::Kilowatt),
        Units::WattHours => Some(Unit::WattHour),
        Units::KilowattHours => Some(Unit::KilowattHour),
        Units::MegawattHours => Some(Unit::MegawattHour),
        Units::Megajoules => Some(Unit::Megajoule),
        Units::Btus => Some(Unit::Btu),
        Units::KiloBtus => Some(Unit::KiloBtu),
        Units::MegaBtus => Some(Unit::MegaBtu),
        Units::Therms => Some(Unit::Therm),
        Units::BtusPerHour => Some(Unit::BtuPerH),
        Units::KiloBtusPerHour => Some(Unit::KiloBtuPerH),
        Units::CubicMeters => Some(Unit::CubicMeter),
        Units::CubicFeet => Some(Unit::CubicFoot),
        Units::CubicFeetPerHour => Some(Unit::Cfh),
        Units::Pascals => Some(Unit::Pascal),
        Units::InchesOfWater => Some(Unit::InchOfWater),
        _ => None,
    }
}

/// Our name for a BACnet unit if we convert it, else BACnet's. It is `None` for "no units".
pub fn describe_bacnet_units(units: Units) -> Option<String> {
    if units == Units::NoUnits {
        return None;
    }
    match unit_from_bacnet(units) {
        Some(unit) => Some(unit.name().into()),
        None => Some(in_words(units.bacnet_name())),
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Quantity {
    Temperature,
    Co2,
    Flow {
        max_kg_s: f64,
    },
    /// A state or a count, which has no unit.
    Number,
    Power,
    /// A meter's count, in kWh.
    Energy,
    /// As `Power` and `Energy`, for a gas meter. That may measure the volume, of which each m³ has
    /// this much heat.
    GasPower {
        kwh_m3: f64,
    },
    GasEnergy {
        kwh_m3: f64,
    },
    /// Relative, in percent.
    Humidity,
    /// A damper's, in percent.
    Position,
    /// In Pa.
    Pressure,
}

fn volume_m3(unit: Unit) -> Option<f64> {
    Some(Measure::Volume.conversion(unit)?.to_ours(1.0))
}

impl Quantity {
    pub fn units(self) -> impl Iterator<Item = Unit> {
        Unit::all().filter(move |&unit| self.conversion(unit).is_some())
    }

    /// A device that keeps a command to within this has taken it.
    pub(super) fn tolerance(self) -> f64 {
        match self {
            Self::Temperature => 0.6,
            Self::Position => 1.0,
            Self::Pressure => 13.0,
            Self::Flow { max_kg_s } => 0.03 * max_kg_s,
            Self::Co2 | Self::Number | Self::Humidity => 0.0,
            Self::Power | Self::Energy | Self::GasPower { .. } | Self::GasEnergy { .. } => 0.0,
        }
    }

    /// The unit in which people are shown it.
    pub fn unit_in(self, units: hushvent_base::Units) -> Option<Unit> {
        match (units, self) {
            (hushvent_base::Units::Us, Self::Temperature) => Some(Unit::Fahrenheit),
            (hushvent_base::Units::Us, Self::Flow { .. }) => Some(Unit::Cfm),
            (hushvent_base::Units::Us, Self::Pressure) => Some(Unit::InchOfWater),
            (_, Self::Energy | Self::GasEnergy { .. }) => Some(Unit::KilowattHour),
            (_, Self::GasPower { .. }) => Some(Unit::Watt),
            _ => self.units().next(),
        }
    }

    pub fn shown_in(self, units: hushvent_base::Units, ours: f64) -> f64 {
        let conversion = self.unit_in(units).and_then(|unit| self.conversion(unit));
        conversion.map_or(ours, |conversion| conversion.to_device(ours))
    }

    pub fn symbol(self) -> &'static str {
        self.unit_in(hushvent_base::Units::Metric)
            .map_or("", Unit::name)
    }

    /// Whether it is a meter's count.
    pub fn is_count(self) -> bool {
        self.measure() == Some(Measure::Energy)
    }

    /// A state or a count has none.
    pub fn measure(self) -> Option<Measure> {
        match self {
            Self::Temperature => Some(Measure::Temperature),
            Self::Co2 => Some(Measure::Co2),
            Self::Flow { .. } => Some(Measure::Airflow),
            Self::Number => None,
            Self::Power | Self::GasPower { .. } => Some(Measure::Power),
            Self::Energy | Self::GasEnergy { .. } => Some(Measure::Energy),
            Self::Humidity | Self::Position => Some(Measure::Percent),
            Self::Pressure => Some(Measure::Pressure),
        }
    }

    /// `None` if the unit measures something else. Volumes are of standard air.
    pub fn conversion(self, unit: Unit) -> Option<Conversion> {
        match (self, unit) {
            (Self::Flow { max_kg_s }, Unit::Percent) => {
                Some(Conversion::by_factor(max_kg_s / 100.0))
            }
            (Self::GasEnergy { kwh_m3 }, _) if let Some(m3) = volume_m3(unit) => {
                Some(Conversion::by_factor(kwh_m3 * m3))
            }
            (Self::GasPower { kwh_m3 }, Unit::M3PerH) => Some(Conversion::by_factor(1e3 * kwh_m3)),
            (Self::GasPower { kwh_m3 }, Unit::Cfh) => Some(Conversion::by_factor(
                1e3 * kwh_m3 * volume_m3(Unit::CubicFoot)?,
            )),
            _ => self.measure()?.conversion(unit),
        }
    }

    /// Settles a point's unit between the configuration and the device, which must not disagree.
    pub fn resolve(
        self,
        configured: Option<Unit>,
        on_device: Option<Units>,
    ) -> Result<Conversion, Fault> {
        // BACnet has a percentage of its own for humidity, and devices use either.
        let on_device = on_device.map(|units| {
            if self == Self::Humidity && units == Units::PercentRelativeHumidity {
                Units::Percent
            } else {
                units
            }
        });
        let unit = match (
            self,
            configured,
            on_device
                .and_then(|units| Some((unit_from_bacnet(units), describe_bacnet_units(units)?))),
        ) {
            (Self::Number, ..) => return Ok(Conversion::by_factor(1.0)),
            (_, Some(unit), Some((found, device))) if found != Some(unit) => {
                return Err(Fault::UnitConflict {
                    device,
                    configured: unit.name(),
                });
            }
            (_, Some(unit), _) | (_, None, Some((Some(unit), _))) => unit,
            (_, None, Some((None, device))) => return Err(Fault::WrongUnit(device)),
            (Self::Co2, None, None) => Unit::Ppm,
            (Self::Humidity | Self::Position, None, None) => Unit::Percent,
            (_, None, None) => return Err(Fault::NoUnit),
        };
        self.conversion(unit)
            .ok_or_else(|| Fault::WrongUnit(unit.name().into()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const FLOW: Quantity = Quantity::Flow { max_kg_s: 0.6 };

    #[test]
    fn every_unit_converts_both_ways() {
        for (quantity, unit, theirs, ours) in [
            (Quantity::Temperature, "°C", 20.0, 20.0),
            (Quantity::Temperature, "degF", 77.0, 25.0),
            (Quantity::Temperature, "kelvin", 293.15, 20.0),
            (Quantity::Co2, "PPM", 800.0, 800.0),
            (FLOW, "kg/s", 0.3, 0.3),
            (FLOW, "m³/s", 0.25, 0.3),
            (FLOW, "m3/h", 900.0, 0.3),
            (FLOW, "l/s", 250.0, 0.3),
            (FLOW, "cubic-feet-per-minute", 529.72, 0.3),
            (FLOW, "%", 50.0, 0.3),
            (Quantity::Pressure, "inches-of-water", 1.5, 373.26),
            (
                Quantity::GasEnergy { kwh_m3: 10.0 },
                "therms",
                1.0,
                29.307_107,
            ),
            (Quantity::GasEnergy { kwh_m3: 10.0 }, "CCF", 1.0, 28.316_847),
            (Quantity::GasEnergy { kwh_m3: 10.0 }, "m³", 2.0, 20.0),
            (Quantity::GasPower { kwh_m3: 10.0 }, "m3/h", 2.0, 20_000.0),
            (Quantity::GasPower { kwh_m3: 10.0 }, "cfh", 1.0, 283.168_466),
            (
                Quantity::GasPower { kwh_m3: 10.0 },
                "kBtu/h",
                1.0,
                293.071_070,
            ),
        ] {
            let conversion = quantity.resolve(Unit::parse(unit), None).unwrap();
            assert!(
                (conversion.to_ours(theirs) - ours).abs() < 1e-6
                    && (conversion.to_device(ours) - theirs).abs() < 1e-2,
                "{unit}"
            );
        }
        assert!(Unit::all().all(|unit| Unit::parse(unit.name()) == Some(unit)));
    }

    #[test]
    fn every_unit_is_known_by_bacnets_name_and_symbol() {
        let mut converted = 0;
        for units in (0..256_u32).map(Units::from) {
            if let Some(unit) = unit_from_bacnet(units) {
                assert_eq!(Unit::parse(&units.bacnet_name()), Some(unit));
                // BACnet's "MBtu" is a million Btu and the gas trade's a thousand, so it is refused.
                let by_symbol = (unit != Unit::MegaBtu).then_some(unit);
                assert_eq!(Unit::parse(units.unit_symbol()), by_symbol);
                converted += 1;
            }
        }
        let not_in_bacnet = [Unit::Gigajoule, Unit::Ccf, Unit::Mcf];
        assert_eq!(converted + not_in_bacnet.len(), Unit::all().count());
    }

    #[test]
    fn a_unit_is_never_guessed() {
        assert_eq!(FLOW.resolve(None, Some(Units::NoUnits)), Err(Fault::NoUnit));
        assert_eq!(
            FLOW.resolve(None, Some(Units::DegreesCelsius)),
            Err(Fault::WrongUnit("degC".into()))
        );
        assert_eq!(
            FLOW.resolve(None, Some(Units::LitersPerMinute)),
            Err(Fault::WrongUnit("liters-per-minute".into()))
        );
    }
}
