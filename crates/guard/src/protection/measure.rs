//! What protection may command, and what it says it is doing.

use hushvent_site::{PerHandler, PerZone, Site};

/// The equipment that is not stopped, and whose outputs can be written.
#[derive(Debug, Clone, Default)]
pub struct Commandable {
    pub zones: PerZone<bool>,
    pub handlers: PerHandler<bool>,
}

/// What protection is doing about a zone or an air handler. The last three release it to the
/// existing controls, since the gateway's own commands may be doing the harm.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Measure {
    Heating,
    Cooling,
    Ventilating,
    LimitingAirflow,
    WarmingCoil,
    ReleasedForAir,
    ReleasedForCoil,
    ReleasedForTemperature,
}

impl Measure {
    pub fn in_words(self) -> &'static str {
        match self {
            Self::Heating => "protection is heating it",
            Self::Cooling => "protection is cooling it",
            Self::Ventilating => "protection is ventilating it",
            Self::LimitingAirflow => {
                "protection is limiting its airflow, since its reheat may be stuck on"
            }
            Self::WarmingCoil => "protection is keeping the air handler's coil from freezing",
            Self::ReleasedForAir => {
                "protection has released it, since CO2 stays high and no output can correct that"
            }
            Self::ReleasedForCoil => {
                "protection has released it, since the air handler's coil stays near freezing"
            }
            Self::ReleasedForTemperature => {
                "protection has released it, since its air makes its temperature worse"
            }
        }
    }
}

/// The measure that is taken for each zone and each air handler, if any is.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Measures {
    pub zones: PerZone<Option<Measure>>,
    pub handlers: PerHandler<Option<Measure>>,
}

impl Measures {
    pub fn none(site: &Site) -> Self {
        Self {
            zones: site.per_zone(None),
            handlers: site.per_handler(None),
        }
    }

    /// Whether protection is acting on any equipment.
    pub fn any(&self) -> bool {
        self.zones.iter().chain(&self.handlers).any(Option::is_some)
    }
}
