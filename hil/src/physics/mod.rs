//! A single-storey grid of square zones, each with layered walls, roof and floor, windows and furniture.

mod surface;

use surface::{Construction, Surface};

use crate::weather::Sky;

pub const MAX_ZONES: usize = 512;
pub(crate) const OUTDOOR_PPM: f64 = 420.0;
pub(crate) const AIR_J_KG_K: f64 = 1006.0;
const AIR_KG_M3: f64 = 1.17;
const GROUND_C: f64 = 22.0;
const AIR_CHANGES_PER_S: f64 = 0.1 / 3600.0;
const PERSON_SENSIBLE_W: f64 = 75.0;
const PERSON_CO2_M3_S: f64 = 120.0 * 3.82e-8;
const PLUGS_W_M2: f64 = 8.0;
const RADIANT_SHARE: f64 = 0.37;
/// Windows take this share of each outer wall.
const GLAZING: f64 = 0.105;
const WINDOW_W_M2_K: f64 = 2.0;
const WINDOW_SOLAR_GAIN: f64 = 0.32;
const CONVECTION_W_M2_K: f64 = 1.5;
const RADIATION_W_M2_K: f64 = 5.5;
/// Absorptance over the outer film's conductance: what sunshine adds to the outdoor temperature.
const SOL_AIR_K_M2_W: f64 = 0.6 / 17.0;
const NIGHT_SKY_K: f64 = 3.5;
const DAMPER_LAG_S: f64 = 45.0;
/// Ducts and light furnishings follow the air within a unit's cycle, and hold this many times as
/// much heat. The VAV zones have none, like the EnergyPlus building that they were matched to.
const CONTENTS_PER_AIR: f64 = 3.0;

/// What may differ from one building to the next. The default is the four-zone EnergyPlus building.
#[derive(Debug, Clone, PartialEq)]
pub struct Design {
    pub zones: Vec<Room>,
    pub supply_c: f64,
    /// Factors on the default construction.
    pub insulation: f64,
    pub mass: f64,
    pub glazing: f64,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Room {
    pub floor_area_m2: f64,
    pub volume_m3: f64,
    pub max_flow_kg_s: f64,
}

impl Design {
    pub fn with_zones(count: usize) -> Self {
        let room = Room {
            floor_area_m2: 90.0,
            volume_m3: 270.0,
            max_flow_kg_s: 0.6,
        };
        Self {
            zones: vec![room; count],
            supply_c: 14.0,
            insulation: 1.0,
            mass: 1.0,
            glazing: 1.0,
        }
    }
}

impl Default for Design {
    fn default() -> Self {
        Self::with_zones(4)
    }
}

#[derive(Debug, Clone, Copy)]
enum Beyond {
    Wall(usize),
    Roof,
    Ground,
    Zone(usize),
    Nothing,
}

#[derive(Debug, Clone)]
pub(crate) struct Zone {
    pub air_c: f64,
    pub co2_ppm: f64,
    pub flow_kg_s: f64,
    /// Beyond its people and their plugs.
    pub extra_w_m2: f64,
    room: Room,
    contents_j_k: f64,
    /// What the zone's surfaces see of each other, as one temperature.
    radiant_c: f64,
    windows_m2: [f64; 4],
    surfaces: Vec<(Surface, Beyond)>,
}

/// The air that a zone's damper is asked for, and the heat that a unit adds to the zone's own air.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Inflow {
    pub flow_kg_s: f64,
    pub celsius: f64,
    pub ppm: f64,
    pub heat_w: f64,
}

#[derive(Debug, Clone)]
pub(crate) struct Building {
    pub zones: Vec<Zone>,
    pub supply_c: f64,
}

impl Building {
    pub(crate) fn new(design: &Design) -> Self {
        let count = design.zones.len();
        let width = (count as f64).sqrt().ceil() as usize;
        let zones = design.zones.iter().enumerate().map(|(z, &room)| {
            let south_east_north_west = [
                z.checked_sub(width),
                (z % width + 1 < width).then_some(z + 1),
                Some(z + width),
                (z % width > 0).then(|| z - 1),
            ];
            Zone::new(
                design,
                room,
                south_east_north_west.map(|next| next.filter(|&next| next < count)),
            )
        });
        Self {
            zones: zones.collect(),
            supply_c: design.supply_c,
        }
    }

    /// Advances one zone by at most a minute, on fresh air.
    pub(crate) fn advance(
        &mut self,
        z: usize,
        seconds: f64,
        sky: &Sky,
        people: f64,
        flow_kg_s: f64,
    ) {
        self.advance_on(
            z,
            seconds,
            sky,
            people,
            Inflow {
                flow_kg_s,
                celsius: self.supply_c,
                ppm: OUTDOOR_PPM,
                heat_w: 0.0,
            },
        );
    }

    pub(crate) fn advance_on(
        &mut self,
        z: usize,
        seconds: f64,
        sky: &Sky,
        people: f64,
        inflow: Inflow,
    ) {
        let (before, rest) = self.zones.split_at_mut(z);
        let Some((zone, after)) = rest.split_first_mut() else {
            return;
        };
        let beyond_c = |beyond| match beyond {
            Beyond::Wall(side) => {
                Some(sky.outdoor_c + SOL_AIR_K_M2_W * sky.walls_w_m2[side] - NIGHT_SKY_K / 3.0)
            }
            Beyond::Roof => Some(sky.outdoor_c + SOL_AIR_K_M2_W * sky.roof_w_m2 - NIGHT_SKY_K),
            Beyond::Ground => Some(GROUND_C),
            Beyond::Zone(next) => Some(
                if next < z {
                    &before[next]
                } else {
                    &after[next - z - 1]
                }
                .radiant_c,
            ),
            Beyond::Nothing => None,
        };
        let plugs_w_m2 = zone.extra_w_m2 + if people > 0.0 { PLUGS_W_M2 } else { 0.0 };
        let gains_w = people * PERSON_SENSIBLE_W + plugs_w_m2 * zone.room.floor_area_m2;
        let sun_w: f64 = zone
            .windows_m2
            .iter()
            .zip(sky.walls_w_m2)
            .map(|(area, sun)| WINDOW_SOLAR_GAIN * area * sun)
            .sum();
        let windows_w =
            WINDOW_W_M2_K * zone.windows_m2.iter().sum::<f64>() * (sky.outdoor_c - zone.air_c);

        let area: f64 = zone
            .surfaces
            .iter()
            .map(|(surface, _)| surface.area_m2)
            .sum();
        let mean_c = zone
            .surfaces
            .iter()
            .map(|(surface, _)| surface.area_m2 * surface.face_c())
            .sum::<f64>()
            / area;
        zone.radiant_c = mean_c
            + (RADIANT_SHARE * gains_w + sun_w + 0.6 * windows_w) / (RADIATION_W_M2_K * area);
        for (surface, beyond) in &mut zone.surfaces {
            let face_c = surface.face_c();
            let flux = CONVECTION_W_M2_K * (zone.air_c - face_c)
                + RADIATION_W_M2_K * (zone.radiant_c - face_c);
            surface.advance(seconds, flux, beyond_c(*beyond));
        }

        let aim = inflow.flow_kg_s.clamp(0.0, zone.room.max_flow_kg_s);
        let lag = (zone.flow_kg_s - aim) * (-seconds / DAMPER_LAG_S).exp();
        let flow = aim + (zone.flow_kg_s - aim - lag) * DAMPER_LAG_S / seconds;
        zone.flow_kg_s = aim + lag;

        // The air is stepped implicitly, so that a small room with a large flow stays stable.
        let air_kg = AIR_KG_M3 * zone.room.volume_m3;
        let leak = AIR_CHANGES_PER_S * air_kg;
        let ties = [
            (CONVECTION_W_M2_K * area, mean_c),
            (AIR_J_KG_K * flow, inflow.celsius),
            (AIR_J_KG_K * leak, sky.outdoor_c),
        ];
        let net_w = ties
            .iter()
            .map(|(w_k, c)| w_k * (c - zone.air_c))
            .sum::<f64>()
            + (1.0 - RADIANT_SHARE) * gains_w
            + 0.4 * windows_w
            + inflow.heat_w;
        let capacity_j_k = AIR_J_KG_K * air_kg + zone.contents_j_k;
        zone.air_c +=
            net_w / (capacity_j_k / seconds + ties.iter().map(|(w_k, _)| w_k).sum::<f64>());
        let exchange = (flow + leak) / air_kg;
        let net_ppm_s = exchange * (OUTDOOR_PPM - zone.co2_ppm)
            + 1e6 * people * PERSON_CO2_M3_S / zone.room.volume_m3;
        let recirculated_ppm_s = flow / air_kg * (inflow.ppm - OUTDOOR_PPM);
        zone.co2_ppm += (net_ppm_s + recirculated_ppm_s) / (1.0 / seconds + exchange);
    }
}

impl Zone {
    fn new(design: &Design, room: Room, neighbours: [Option<usize>; 4]) -> Self {
        let surface = |construction: Construction, area, beyond| {
            (Surface::new(construction, area, design), beyond)
        };
        let (floor, side) = (
            room.floor_area_m2,
            room.volume_m3 / room.floor_area_m2.sqrt(),
        );
        let windows_m2 = neighbours.map(|next| {
            if next.is_none() {
                GLAZING * design.glazing * side
            } else {
                0.0
            }
        });
        let walls = neighbours
            .iter()
            .enumerate()
            .map(|(facing, next)| match *next {
                Some(next) => surface(surface::PARTITION, side, Beyond::Zone(next)),
                None => surface(
                    surface::WALL,
                    side - windows_m2[facing],
                    Beyond::Wall(facing),
                ),
            });
        let surfaces = walls.chain([
            surface(surface::ROOF, floor, Beyond::Roof),
            surface(surface::FLOOR, floor, Beyond::Ground),
            surface(surface::FURNITURE, floor, Beyond::Nothing),
        ]);
        Self {
            air_c: 23.5,
            co2_ppm: OUTDOOR_PPM,
            flow_kg_s: 0.0,
            extra_w_m2: 0.0,
            room,
            contents_j_k: 0.0,
            radiant_c: 23.5,
            windows_m2,
            surfaces: surfaces.collect(),
        }
    }

    /// Makes it a unit's zone, which can take all of that fan's air from outdoors.
    pub(crate) fn fit_unit(&mut self, fan_kg_s: f64) {
        self.contents_j_k = CONTENTS_PER_AIR * AIR_J_KG_K * AIR_KG_M3 * self.room.volume_m3;
        self.room.max_flow_kg_s = self.room.max_flow_kg_s.max(fan_kg_s);
    }

    pub(crate) fn max_flow_kg_s(&self) -> f64 {
        self.room.max_flow_kg_s
    }
}
