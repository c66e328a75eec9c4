//! Checks for one cause behind many faults: a heating or a cooling plant that gives nothing, and an
//! air handler that moves no air. No plant has points of its own, but for its lockout.

use hushvent_site::{Fuel, HandlerView, Parts, ProcessImage, Site, Unit, ZoneView};
use serde::{Deserialize, Serialize};

use super::subject::{Place, Side};
use crate::{
    check::Check,
    state::{HandlerDiagnosis, ZoneDiagnosis},
    tuning::TUNING,
    watch::{Step, Verdict, Watches},
};

const HEATING_PLANT: &str = "heating plant";
const COOLING_PLANT: &str = "cooling plant";

type State<'a> = Parts<'a, ZoneDiagnosis, HandlerDiagnosis>;

/// This is part of a stored format.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Plants {
    heating: Watches,
    cooling: Watches,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Plant {
    Heating,
    Cooling,
}

/// The equipment whose coils one plant feeds.
pub(super) struct Customers<'a> {
    plant: Plant,
    site: &'a Site,
    /// The heating plant's fuel. It is electric if some zones heat with electricity and none with
    /// gas; the "plant" is then their power supply. Otherwise it is gas.
    fuel: Fuel,
}

/// What a plant's customers show in one step.
#[derive(Default)]
struct Census {
    coils: usize,
    /// Those that are suspected of giving nothing, and those of them that have an open fault.
    lacking: usize,
    faulted: usize,
    /// Whether a check has found one of them lacking in this very step.
    is_fresh: bool,
    is_any_working: bool,
}

impl Plants {
    pub(crate) fn is_empty(&self) -> bool {
        *self == Self::default()
    }

    pub(crate) fn watches(&self) -> [(&str, &Watches); 2] {
        [
            (HEATING_PLANT, &self.heating),
            (COOLING_PLANT, &self.cooling),
        ]
    }

    pub(super) fn watches_mut(&mut self) -> [(&str, &mut Watches); 2] {
        [
            (HEATING_PLANT, &mut self.heating),
            (COOLING_PLANT, &mut self.cooling),
        ]
    }
}

pub(super) fn check(image: &ProcessImage, state: &mut State, plants: &mut Plants) {
    let step = Step::of(image);
    let heating = Plant::Heating.judge(image, state);
    plants.heating.record(Check::HeatingPlant, step, heating);
    let cooling = Plant::Cooling.judge(image, state);
    plants.cooling.record(Check::CoolingPlant, step, cooling);
    for handler in image.handlers() {
        let verdict = judge_airflow(handler, state);
        let watches = &mut state.handlers[handler.id].watches;
        watches.record(Check::NoAirflow, step, verdict);
    }
}

impl Plant {
    pub(super) fn of(check: Check) -> Option<Self> {
        match check {
            Check::HeatingPlant => Some(Self::Heating),
            Check::CoolingPlant => Some(Self::Cooling),
            _ => None,
        }
    }

    /// Where its failure takes the temperatures.
    pub(super) fn side(self) -> Side {
        match self {
            Self::Heating => Side::Cold,
            Self::Cooling => Side::Warm,
        }
    }

    pub(super) fn customers(self, site: &Site) -> Customers<'_> {
        let mut fuels = site.zones.iter().map(|zone| zone.terminal.heating_fuel());
        let is_all_electric = fuels.clone().any(|fuel| fuel == Some(Fuel::Electric))
            && !fuels.any(|fuel| fuel == Some(Fuel::Gas));
        Customers {
            plant: self,
            site,
            fuel: if is_all_electric {
                Fuel::Electric
            } else {
                Fuel::Gas
            },
        }
    }

    fn judge(self, image: &ProcessImage, state: &State) -> Verdict {
        let customers = self.customers(&image.site);
        let census = self.census(image, state, &customers);
        if census.is_any_working || census.faulted == 0 {
            return Verdict::Repaired;
        }
        let is_locked_out = match self {
            Self::Heating => {
                image.readings.heating_lockout == Some(true) && customers.fuel == Fuel::Gas
            }
            Self::Cooling => image.readings.cooling_lockout == Some(true),
        };
        let tuning = &TUNING.repairs.plant;
        let is_most = census.lacking >= TUNING.health.min_cold_coils
            && census.lacking as f64 >= TUNING.health.min_cold_coil_share * census.coils as f64;
        let is_widespread = is_most || census.lacking >= tuning.many_coils;
        if !census.is_fresh || !(is_locked_out || is_widespread) {
            return Verdict::Unknown;
        }
        let what = match self {
            Self::Heating => "heat",
            Self::Cooling => "cooling",
        };
        let Census { lacking, coils, .. } = census;
        let evidence = format!("There is no {what} in {lacking} of its {coils} coils");
        if is_locked_out {
            Verdict::bad(format!("{evidence}, and it is locked out."))
        } else {
            Verdict::bad(format!("{evidence}, and none is seen to work."))
        }
    }

    fn census(self, image: &ProcessImage, state: &State, customers: &Customers) -> Census {
        let mut census = Census::default();
        for zone in image.zones() {
            let place = Place::Zone(zone.id);
            if customers.include(place) {
                census.count(self, place, &state.zones[zone.id].watches, image);
                census.is_any_working |= self.works_in_zone(zone);
            }
        }
        for handler in image.handlers() {
            let place = Place::Handler(handler.id);
            let watches = &state.handlers[handler.id].watches;
            if !customers.include(place) {
                continue;
            }
            // An air handler seldom needs heat, and may have a furnace of its own. So it says
            // something of the heating plant only while it lacks heat.
            if self == Self::Cooling {
                census.count(self, place, watches, image);
                census.is_any_working |= cools_its_air(handler);
            } else if self.lack(place, watches, image).is_some() {
                census.count(self, place, watches, image);
            }
        }
        census
    }

    /// The suspicion or the fault by which a coil seems to get nothing from this plant.
    fn lack(self, place: Place, watches: &Watches, image: &ProcessImage) -> Option<Sign> {
        let plain_kinds: &[&str] = match self {
            Self::Heating => &["no-reheat", "no-heating"],
            Self::Cooling => &["no-cooling"],
        };
        let mut signs = watches.suspicions().filter(|finding| {
            let kind = finding.check.texts().kind;
            let is_astray = kind == "not-following" || kind == "supply-temperature";
            plain_kinds.contains(&kind) || is_astray && place.side(image) == Some(self.side())
        });
        let first = signs.next()?;
        let mut sign = Sign::default();
        for finding in signs.chain([first]) {
            sign.is_open |= finding.is_open;
            sign.is_fresh |= finding.evidence_s == image.time_s;
        }
        Some(sign)
    }

    fn works_in_zone(self, zone: ZoneView) -> bool {
        let readings = zone.readings();
        let (Some(discharge_c), Some(zone_c)) = (readings.discharge_c, readings.temperature_c)
        else {
            return false;
        };
        // Air that stands in a duct proves nothing.
        if zone.airflow_share() == Some(0.0) {
            return false;
        }
        let working_k = TUNING.repairs.plant.working_k;
        match self {
            Self::Heating => {
                let entering_c = readings.supply_c.unwrap_or(zone_c);
                discharge_c > entering_c + working_k
                    && discharge_c > zone_c + TUNING.reheat.ceiling_air_k
            }
            Self::Cooling => discharge_c < zone_c - working_k,
        }
    }
}

/// What is known of a coil that seems to get nothing: whether that is an open fault yet, and
/// whether it was seen in this step.
#[derive(Default)]
struct Sign {
    is_open: bool,
    is_fresh: bool,
}

impl Census {
    fn count(&mut self, plant: Plant, place: Place, watches: &Watches, image: &ProcessImage) {
        self.coils += 1;
        if let Some(sign) = plant.lack(place, watches, image) {
            self.lacking += 1;
            self.faulted += usize::from(sign.is_open);
            self.is_fresh |= sign.is_fresh;
        }
    }
}

impl Customers<'_> {
    pub(super) fn include(&self, place: Place) -> bool {
        match (self.plant, place) {
            (Plant::Heating, Place::Zone(id)) => {
                let terminal = &self.site.zones[id].terminal;
                let is_packaged = terminal.unit().is_some_and(Unit::has_compressor);
                !is_packaged && terminal.heating_fuel() == Some(self.fuel)
            }
            (Plant::Cooling, Place::Zone(id)) => {
                let terminal = &self.site.zones[id].terminal;
                terminal.unit().is_some() && terminal.needs_chiller()
            }
            (Plant::Heating, Place::Handler(id)) => self.site.handlers[id].heating.is_some(),
            (Plant::Cooling, Place::Handler(_)) => true,
            (_, Place::Site) => false,
        }
    }
}

/// Whether its supply air is colder than any mixture of outdoor and indoor air could be.
fn cools_its_air(handler: HandlerView) -> bool {
    let intake = handler.intake();
    let outdoor_c = handler.image.readings.outdoor_c;
    let coldest_c = outdoor_c.zip(intake.return_c).map(|(a, b)| a.min(b));
    match (
        intake.mixed_c(None).or(coldest_c),
        handler.readings().supply_c,
    ) {
        (Some(entering_c), Some(supply_c)) if handler.is_running() => {
            supply_c < entering_c - TUNING.repairs.plant.working_k
        }
        _ => false,
    }
}

/// Looks for an air handler that runs, and yet starves most of its zones.
fn judge_airflow(handler: HandlerView, state: &State) -> Verdict {
    let tuning = &TUNING.repairs.plant;
    let zones = handler.zones().count();
    let watches = handler.zones().map(|zone| &state.zones[zone.id].watches);
    let starved = watches
        .clone()
        .filter(|watches| watches.is_suspected(Check::Starved))
        .count();
    let is_most = starved >= tuning.min_airless_zones
        && starved as f64 >= tuning.airless_share * zones as f64;
    if !is_most || !watches.clone().any(|own| own.is_open(Check::Starved)) {
        Verdict::Repaired
    } else if handler.is_running() {
        Verdict::bad(format!(
            "It runs, but {starved} of its {zones} zones get far less air than they need."
        ))
    } else {
        Verdict::Unknown
    }
}
