//! The CO2 in recirculated air, in zones without a sensor, and the outdoor air that it calls for.

use hushvent_base::{AIR_KG_M3, ramp};
use hushvent_site::{Comfort, HandlerReadings, Site, Trust, ZoneReadings};

/// Where it is neither measured nor commanded.
const TYPICAL_OUTDOOR_SHARE: f64 = 0.3;
const SMOOTHING_S: f64 = 1200.0;
/// Outdoor air rises between these shares of the way to the limit, and a box's own flow only after it.
const OUTDOOR_AIR_FROM: f64 = 0.8;
const OUTDOOR_AIR_TO: f64 = 0.96;
const BOX_AIM: f64 = 0.96;
const BOX_AIM_ALONE: f64 = 0.88;
/// Where that is cheaper the order turns round, over this long, and the boxes hold their zones at this share.
const TURNING_S: f64 = 2400.0;
const BOX_AIM_FIRST: f64 = 0.8;
/// The two are compared by what it costs to lower the stuffy zones by this much.
const COMPARED_PPM: f64 = 20.0;
/// Return air is a mean, and the worst zone is this much further from fresh air.
const WORST_OVER_MEAN: f64 = 1.3;

/// Two ways to the same fresher air in the stuffy zones, each as a factor.
pub(crate) struct Remedies {
    /// Those zones, with their flows.
    pub stuffy: Vec<(usize, f64)>,
    pub more_flow: f64,
    pub more_outdoor_air: f64,
}

/// The air of one handler.
#[derive(Debug, Clone, Default)]
pub(crate) struct Ventilation {
    /// For each of its zones, as measured or else estimated.
    zones_ppm: Vec<f64>,
    /// In ppm kg/s for each m², among the zones with a sensor.
    generation: f64,
    pub supply_ppm: Option<f64>,
    /// The level in the stuffiest zone, if anything tells it.
    worst_ppm: Option<f64>,
    /// Of the floor area: that whose sensor has no reading.
    unseen_share: f64,
    /// From 0, where outdoor air answers CO2 first, to 1.
    boxes_first: f64,
}

impl Ventilation {
    /// `zones` are the handler's. `commanded_kg_s` is its least outdoor air.
    pub(crate) fn observe(
        &mut self,
        site: &Site,
        zones: &[usize],
        trust: &[Trust],
        (readings, handler): (&[ZoneReadings], &HandlerReadings),
        commanded_kg_s: Option<f64>,
        seconds: f64,
    ) {
        let fresh_ppm = site.comfort.supply_ppm;
        if self.zones_ppm.len() != zones.len() {
            self.zones_ppm = zones
                .iter()
                .map(|&zone| readings[zone].co2_ppm.unwrap_or(fresh_ppm))
                .collect();
        }
        let supply_ppm = self.supply_ppm.unwrap_or(fresh_ppm);
        let (mut generated, mut sensed_m2, mut flow, mut carried) = (0.0, 0.0, 0.0, 0.0);
        for (&zone, ppm) in zones.iter().zip(&mut self.zones_ppm) {
            let (space, reading) = (&site.zones[zone].space, readings[zone]);
            let air_kg_s = AIR_KG_M3 * space.volume_m3 / seconds;
            let flow_kg_s = reading.flow_kg_s.unwrap_or(space.min_flow_kg_s).max(0.0);
            match reading.co2_ppm {
                Some(measured) => {
                    generated += air_kg_s * (measured - *ppm) + flow_kg_s * (measured - supply_ppm);
                    sensed_m2 += space.floor_area_m2;
                    *ppm = measured;
                }
                // It is taken to be as full as the zones that have a sensor.
                None => {
                    let added =
                        self.generation.max(0.0) * space.floor_area_m2 + flow_kg_s * supply_ppm;
                    *ppm = (air_kg_s * *ppm + added) / (air_kg_s + flow_kg_s);
                }
            }
            flow += flow_kg_s;
            carried += flow_kg_s * *ppm;
        }
        if sensed_m2 > 0.0 {
            self.generation +=
                (seconds / SMOOTHING_S).min(1.0) * (generated / sensed_m2 - self.generation);
        }

        if flow > 0.0 {
            let outdoor_kg_s = handler.outdoor_air_kg_s.or(commanded_kg_s);
            let share =
                outdoor_kg_s.map_or(TYPICAL_OUTDOOR_SHARE, |kg_s| (kg_s / flow).clamp(0.0, 1.0));
            let return_ppm = handler.return_ppm.unwrap_or(carried / flow);
            self.supply_ppm = Some(return_ppm + share * (fresh_ppm - return_ppm));
        }
        self.supply_ppm = handler.supply_ppm.or(self.supply_ppm);

        let area_m2 = |zone: &usize| site.zones[*zone].space.floor_area_m2;
        let unseen = zones.iter().filter(|&&zone| {
            trust[zone].senses_co2(&site.zones[zone]) && readings[zone].co2_ppm.is_none()
        });
        self.unseen_share =
            unseen.map(area_m2).sum::<f64>() / zones.iter().map(area_m2).sum::<f64>();
        let has_say = |zone: usize| site.zones[zone].importance > 0.0 && !trust[zone].is_starved;
        let with_say = zones
            .iter()
            .zip(&self.zones_ppm)
            .filter(|&(&zone, _)| has_say(zone))
            .map(|(_, &ppm)| ppm);
        let from_return = handler
            .return_ppm
            .map(|ppm| fresh_ppm + WORST_OVER_MEAN * (ppm - fresh_ppm));
        let from_zones = with_say.reduce(f64::max).filter(|_| sensed_m2 > 0.0);
        self.worst_ppm = from_zones.or(from_return);
    }

    /// From 0 to 1 between its limits. With nothing to go by, it is the design's. A zone whose sensor is lost gets its
    /// share of that.
    pub(crate) fn outdoor_air_need(&self, comfort: &Comfort) -> f64 {
        let [from, to] =
            [OUTDOOR_AIR_FROM, OUTDOOR_AIR_TO].map(|share| comfort.part_way_ppm(share));
        self.worst_ppm
            .map_or(1.0, |ppm| ramp(ppm, (from, self.unseen_share), (to, 1.0)))
    }

    pub(crate) fn is_sensed(&self) -> bool {
        self.worst_ppm.is_some()
    }

    /// The level at which a box holds its zone. `ventilation` is its handler's, if that takes a least outdoor air.
    pub(crate) fn box_aim_ppm(ventilation: Option<&Self>, comfort: &Comfort) -> f64 {
        let share = |own: &Self| ramp(own.boxes_first, (0.0, BOX_AIM), (1.0, BOX_AIM_FIRST));
        comfort.part_way_ppm(ventilation.map_or(BOX_AIM_ALONE, share))
    }

    /// `None` while no zone is stuffy, or more flow would only bring the same air round again.
    pub(crate) fn remedies(
        &self,
        comfort: &Comfort,
        zones: &[usize],
        readings: &[ZoneReadings],
    ) -> Option<Remedies> {
        let stuffy_ppm = Self::box_aim_ppm(Some(self), comfort).min(self.worst_ppm?) - COMPARED_PPM;
        let (mut stuffy, mut flow, mut carried) = (Vec::new(), 0.0, 0.0);
        for (&zone, &ppm) in zones.iter().zip(&self.zones_ppm) {
            let flow_kg_s = readings[zone].flow_kg_s?.max(0.0);
            flow += flow_kg_s;
            carried += flow_kg_s * ppm;
            stuffy.extend((ppm > stuffy_ppm).then_some((zone, flow_kg_s)));
        }
        let (return_ppm, supply_ppm) = (carried / flow, self.supply_ppm?);
        let stuffy_share = stuffy.iter().map(|(_, kg_s)| kg_s).sum::<f64>() / flow;
        // More flow dilutes a zone's own CO2, but thins the outdoor air in what all zones get.
        let by_flow_ppm = self.worst_ppm? - supply_ppm - stuffy_share * (return_ppm - supply_ppm);
        let by_outdoor_air_ppm = return_ppm - comfort.supply_ppm;
        let is_needed = self.worst_ppm? > comfort.part_way_ppm(OUTDOOR_AIR_FROM) - COMPARED_PPM;
        (is_needed && by_flow_ppm > COMPARED_PPM && by_outdoor_air_ppm > COMPARED_PPM).then(|| {
            Remedies {
                stuffy,
                more_flow: 1.0 + COMPARED_PPM / by_flow_ppm,
                more_outdoor_air: 1.0 + COMPARED_PPM / by_outdoor_air_ppm,
            }
        })
    }

    pub(crate) fn lean(&mut self, to_boxes: bool, seconds: f64) {
        let step = if to_boxes { seconds } else { -seconds } / TURNING_S;
        self.boxes_first = (self.boxes_first + step).clamp(0.0, 1.0);
    }
}
