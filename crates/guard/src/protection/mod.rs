//! The last stage before the writes. It keeps zones from getting too cold, too hot or stuffy, and coils from freezing.
//!
//! It works at all hours, from the raw readings and the configuration. Nothing that was planned, learnt or diagnosed can
//! weaken it, and it commands equipment that the other stages have left alone.

mod correction;
mod danger;
#[cfg(test)]
mod tests;

use danger::{CoilDanger, Period, ZoneDangers};
use hushvent_site::{Commands, Site, SiteReadings};

/// What protection is doing about a zone or an air handler.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Measure {
    Heating,
    Cooling,
    Ventilating,
    WarmingCoil,
    /// These leave it to the existing controls, since our own commands may be doing the harm.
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

/// For each zone, and for each air handler.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Measures {
    pub zones: Vec<Option<Measure>>,
    pub handlers: Vec<Option<Measure>>,
}

/// All that protection goes by.
#[derive(Clone, Copy)]
pub struct RawImage<'a> {
    pub site: &'a Site,
    pub readings: &'a SiteReadings,
    /// For each zone, whether its schedule has it occupied.
    pub scheduled: &'a [bool],
}

/// The equipment that is not stopped, and whose outputs can be written.
#[derive(Debug, Clone, Default)]
pub struct Commandable {
    pub zones: Vec<bool>,
    pub handlers: Vec<bool>,
}

#[derive(Debug, Clone, Default)]
pub struct Protection {
    zones: Vec<ZoneDangers>,
    coils: Vec<CoilDanger>,
    /// What it could command in the step that is under way. Only that can be said to resist its commands.
    commanded: Commandable,
}

impl Protection {
    /// Goes on in a changed site. `former` is each zone's place in the old one.
    pub fn carry_on(&mut self, old: &Site, site: &Site, former: &[Option<usize>]) {
        let mut coils = vec![CoilDanger::default(); site.handlers.len()];
        let mut zones = vec![ZoneDangers::default(); site.zones.len()];
        for (index, zone) in site.zones.iter().enumerate() {
            let Some(was) = former[index].filter(|&was| was < self.zones.len()) else {
                continue;
            };
            zones[index] = self.zones[was].clone();
            if let (Some(handler), Some(old_handler)) = (zone.handler, old.zones[was].handler) {
                coils[handler] = self.coils[old_handler].clone();
            }
        }
        *self = Self {
            zones,
            coils,
            commanded: Commandable::default(),
        };
    }

    /// Takes the readings at the end of a step of `seconds`. It does so during a stop and in shadow mode too.
    pub fn observe(&mut self, image: RawImage, seconds: f64) {
        let commanded = std::mem::take(&mut self.commanded);
        let period = |flags: &[bool], index: usize| Period {
            seconds,
            was_commanded: flags.get(index) == Some(&true),
        };
        self.zones
            .resize_with(image.site.zones.len(), ZoneDangers::default);
        for (index, dangers) in self.zones.iter_mut().enumerate() {
            dangers.observe(image, index, period(&commanded.zones, index));
        }
        self.coils
            .resize_with(image.site.handlers.len(), CoilDanger::default);
        for (handler, zones) in image.site.handlers_zones() {
            let air_c = image.readings.coil_air_c(image.site, handler, &zones);
            self.coils[handler].observe(air_c, period(&commanded.handlers, handler));
        }
    }

    /// For each zone, whether its CO2 is far above the limit.
    pub fn stuffy_zones(&self) -> Vec<bool> {
        self.zones
            .iter()
            .map(|dangers| dangers.air.is_far_above_limit())
            .collect()
    }

    pub fn apply(
        &mut self,
        image: RawImage,
        commandable: &Commandable,
        commands: &mut Commands,
    ) -> Measures {
        self.commanded.clone_from(commandable);
        let mut measures = Measures {
            zones: vec![None; self.zones.len()],
            handlers: vec![None; image.site.handlers.len()],
        };
        for (handler, zones) in image.site.supplies() {
            for &zone in zones.iter().filter(|&&zone| commandable.zones[zone]) {
                let measure = self.zone_measure(image, zone);
                correction::correct_zone(image, zone, measure, &mut commands.zones[zone]);
                measures.zones[zone] = measure;
            }
            if let Some(handler) = handler.filter(|&handler| commandable.handlers[handler]) {
                self.protect_handler(image, handler, &zones, commandable, commands, &mut measures);
            }
        }
        measures
    }

    /// The temperature comes first, since it can burst a pipe.
    fn zone_measure(&self, image: RawImage, index: usize) -> Option<Measure> {
        let (zone, dangers) = (&image.site.zones[index], &self.zones[index]);
        let can_raise_flow = zone.takes_flow() || zone.points.min_flow_setpoint.is_some();
        if dangers.temperature.is_air_harmful() {
            Some(Measure::ReleasedForTemperature)
        } else if let Some(measure) = dangers.temperature.measure() {
            Some(measure)
        } else if self.stays_stuffy(image, index) && !can_raise_flow {
            Some(Measure::ReleasedForAir)
        } else {
            dangers
                .air
                .needs_correction()
                .then_some(Measure::Ventilating)
        }
    }

    /// Outside the schedule the existing controls give no air at all, so a release could only make it worse.
    fn stays_stuffy(&self, image: RawImage, zone: usize) -> bool {
        self.zones[zone].air.has_resisted_correction() && image.scheduled[zone]
    }

    fn protect_handler(
        &self,
        image: RawImage,
        handler: usize,
        zones: &[usize],
        commandable: &Commandable,
        commands: &mut Commands,
        measures: &mut Measures,
    ) {
        if let Some(release) = self.reason_to_release(image, handler, zones, measures) {
            commands.handlers[handler] = None;
            measures.handlers[handler] = Some(release);
            for &zone in zones.iter().filter(|&&zone| commandable.zones[zone]) {
                commands.zones[zone] = None;
                measures.zones[zone] = Some(release);
            }
            return;
        }

        // Colder air and more pressure would cost all the other zones, and do nothing for one whose damper is shut.
        let can_be_helped = |&&zone: &&usize| !self.zones[zone].is_cut_off();
        let any_zone_needs = |measure| {
            zones
                .iter()
                .filter(can_be_helped)
                .any(|&zone| measures.zones[zone] == Some(measure))
        };
        let needs = correction::Needs {
            air: any_zone_needs(Measure::Ventilating) || any_zone_needs(Measure::ReleasedForAir),
            cooling: any_zone_needs(Measure::Cooling),
            heating: any_zone_needs(Measure::Heating),
            warmer_coil: self.coils[handler].needs_correction(),
        };
        measures.handlers[handler] = needs.most_pressing();
        if needs.most_pressing().is_some() {
            correction::correct_handler(image, handler, zones, needs, commands);
        } else if zones.iter().all(|&zone| commands.zones[zone].is_none()) {
            commands.handlers[handler] = None;
        }
    }

    /// Why an air handler and all its zones are better off under the existing controls, if they are.
    fn reason_to_release(
        &self,
        image: RawImage,
        handler: usize,
        zones: &[usize],
        measures: &Measures,
    ) -> Option<Measure> {
        let takes_outdoor_air = image.site.handlers[handler].takes_outdoor_air();
        // In scheduled hours the fan would run anyway. In the others, it is our commands that keep it running.
        let is_scheduled = zones.iter().any(|&zone| image.scheduled[zone]);
        let is_coil_safer_with_us = is_scheduled && takes_outdoor_air;
        if self.coils[handler].has_resisted_correction() && !is_coil_safer_with_us {
            return Some(Measure::ReleasedForCoil);
        }

        let is_too_cold_or_hot = |&zone: &usize| {
            matches!(
                measures.zones[zone],
                Some(Measure::Heating | Measure::Cooling)
            )
        };
        if takes_outdoor_air || zones.iter().any(is_too_cold_or_hot) {
            return None;
        }
        let stays_stuffy =
            |&zone: &usize| self.commanded.zones[zone] && self.stays_stuffy(image, zone);
        zones
            .iter()
            .any(stays_stuffy)
            .then_some(Measure::ReleasedForAir)
    }
}
