//! What can befall a world: faults, accidents, and what its operators do.

use std::ops::Range;

use hushvent_hil::Fault;

use super::equipment::Equipment;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum What {
    /// The equipment breaks, in both buildings.
    Rig(Fault),
    /// The thermometer is off by this much while the incident lasts, and is then recalibrated.
    ThermometerOffset {
        zone: usize,
        kelvin: f64,
    },
    /// People are in a zone, whatever its schedule says.
    Crowd {
        zone: usize,
        people: f64,
    },

    /// The gateway alone gets no value, or the same value, from a zone's sensor.
    SensorDead {
        zone: usize,
        key: &'static str,
    },
    SensorFrozen {
        zone: usize,
        key: &'static str,
    },
    MeterFrozen {
        at_zero: bool,
    },
    DeviceDown(Equipment),
    CloudDown,
    ReceiverDown,

    /// The gateway does not run. Unless it is `stopped_cleanly`, it releases and saves nothing.
    GatewayDown {
        stopped_cleanly: bool,
    },
    /// Its computer dies, and one without any state takes its place.
    ComputerReplaced,
    DiskFull,
    ClockOff {
        days: i64,
    },

    /// These overrides are asked for at the start, for as long as the incident lasts.
    Pause(Equipment),
    Occupy(Equipment),
    Shift {
        target: Equipment,
        kelvin: f64,
    },
    Shed,
    /// Two days after the simulation's end are closed. The first is opened again at the incident's end.
    CloseTwoDays,
    /// A bare `resume`.
    ResumeAll,
    /// The BAS commands the gateway's `enable` object, repeats that every hour, and relinquishes it at the end.
    EnableWritten {
        priority: u8,
        is_on: bool,
    },
    /// The point that is wired as `site.enable` is off.
    SiteDisabled,
    /// An operator holds a zone's outputs at priority 8.
    OverriddenAtBas {
        zone: usize,
    },

    /// These are reloads, at the start and at the end.
    Renamed(Equipment),
    ZoneRemoved(usize),
    BandMoved {
        kelvin: f64,
    },
}

#[derive(Debug, Clone, PartialEq)]
pub(super) struct Incident {
    pub what: What,
    pub steps: Range<usize>,
}

impl What {
    /// Whether something is wrong, so that an alarm may be right.
    pub(super) fn is_trouble(self) -> bool {
        !matches!(
            self,
            Self::Pause(_)
                | Self::Occupy(_)
                | Self::Shift { .. }
                | Self::Shed
                | Self::CloseTwoDays
                | Self::ResumeAll
                | Self::EnableWritten { .. }
                | Self::SiteDisabled
                | Self::Renamed(_)
                | Self::ZoneRemoved(_)
                | Self::BandMoved { .. }
                | Self::GatewayDown {
                    stopped_cleanly: true
                }
        )
    }
}
