//! The buildings to train on: the paper's kind, and offices with schedules, reheat and recirculated air.

use hushvent_hil::{Design, Occupancy, Office, Room, Scenario, Simulation, Weather};
use rand::{RngExt, rngs::StdRng};

const OFFICE_SHARE: f64 = 0.2;

pub(super) fn draw(random: &mut StdRng) -> (Design, Simulation) {
    let is_office = random.random_bool(OFFICE_SHARE);
    let scenario = varied_scenario(random, is_office);
    let design = scenario.design.clone();
    let simulation = if is_office {
        Simulation::of_office(scenario, Office::new(&design))
    } else {
        Simulation::new(scenario)
    };
    (design, simulation)
}

/// A building, a climate and occupants that the policy has not seen.
fn varied_scenario(random: &mut StdRng, is_office: bool) -> Scenario {
    let (zones, floor_area_m2) = (
        [2, 4, 4, 6][random.random_range(0..4)],
        random.random_range(70.0..130.0),
    );
    let room = Room {
        floor_area_m2,
        volume_m3: floor_area_m2 * random.random_range(2.7..3.5),
        max_flow_kg_s: floor_area_m2 / random.random_range(130.0..170.0),
    };
    let design = Design {
        zones: vec![room; zones],
        supply_c: random.random_range(13.0..16.0),
        insulation: random.random_range(0.7..1.4),
        mass: random.random_range(0.6..1.4),
        glazing: random.random_range(0.6..1.8),
    };
    let (warmer_k, sunshine) = match is_office {
        // From a frosty winter to the hottest summer.
        true => (-33.0..3.0, 0.3..1.1),
        // In a cool climate no send can hold the band, and the policy has to learn not to try.
        false if random.random_bool(0.1) => (-12.0..-3.0, 0.7..1.1),
        false => (-3.0..3.0, 0.7..1.1),
    };
    let weather = Weather::fresno_july().varied(
        random.random_range(0..31),
        random.random_range(warmer_k),
        random.random_range(sunshine),
    );
    // Most of what there is to learn happens in full rooms.
    let occupancy = match random.random_range(0..5) {
        0 => Occupancy::office(zones, random.random()),
        1 => Occupancy::irregular(zones, 1, random.random()),
        _ => Occupancy::classes(zones, 1, random.random()),
    };
    Scenario {
        design,
        weather,
        occupancy,
        seed: random.random(),
    }
}
