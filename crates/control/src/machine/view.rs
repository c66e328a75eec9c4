//! How a zone looks to the policy. The policy knows only the site's target and band, so a zone with
//! a reference and a band of its own is redrawn on that scale.

use hushvent_site::{Co2Reference, Comfort, FlowReference};

use crate::{readings::Estimate, trigger::ZoneState};

/// The site's scale, in the order of `Observation::limits`.
pub(super) fn limits(comfort: &Comfort) -> [f32; 4] {
    [
        comfort.min_c as f32,
        comfort.max_c as f32,
        comfort.supply_ppm as f32,
        comfort.limit_ppm as f32,
    ]
}

/// A zone that nothing can be done for, or that needs nothing.
pub(super) fn calm(comfort: &Comfort) -> ZoneState {
    [comfort.target_c as f32, comfort.supply_ppm as f32]
}

/// A zone's state, redrawn from its own reference and band. What the zone's flow does not control looks calm.
pub(super) fn on_site_scale(
    reference: &FlowReference,
    estimate: &Estimate,
    comfort: &Comfort,
) -> ZoneState {
    let shown_c = shown_temperature_c(reference, estimate.temperature_c, comfort);
    let shown_ppm = if reference.co2 == Co2Reference::None {
        comfort.supply_ppm
    } else {
        estimate.co2_ppm
    };
    [shown_c as f32, shown_ppm as f32]
}

/// The zone's reference appears as the site's target, and the edges of its band as the site's.
fn shown_temperature_c(reference: &FlowReference, temperature_c: f64, comfort: &Comfort) -> f64 {
    let Some(reference_c) = reference.temperature_c else {
        return comfort.target_c;
    };
    let error_k = temperature_c - reference_c;
    let stretch = if error_k > 0.0 {
        (comfort.max_c - comfort.target_c) / (reference.band.max_c - reference_c)
    } else {
        (comfort.min_c - comfort.target_c) / (reference.band.min_c - reference_c)
    };
    // A reference or a target at the very edge of its band gives no scale.
    let stretch = if stretch.is_normal() { stretch } else { 1.0 };
    comfort.target_c + error_k * stretch
}

#[cfg(test)]
mod tests {
    use hushvent_site::{Space, calendar::Band};

    use super::*;

    #[test]
    fn a_zone_with_the_site_s_target_is_shown_as_it_is_and_another_against_its_own_band() {
        let comfort = Comfort::default();
        let constant =
            FlowReference::constant(&Space::typical("a", 90.0, 270.0, 0.02, 0.6), &comfort);
        let band = Band {
            min_c: 15.0,
            max_c: 30.0,
        };
        let set_back = FlowReference {
            temperature_c: Some(29.5),
            band,
            co2: Co2Reference::None,
            ..constant
        };
        let shown = |reference, temperature_c| {
            on_site_scale(
                reference,
                &Estimate {
                    temperature_c,
                    co2_ppm: 900.0,
                },
                &comfort,
            )
        };
        assert_eq!(
            [21.0, 24.0].map(|celsius| shown(&constant, celsius)),
            [[21.0, 900.0], [24.0, 900.0]]
        );
        assert_eq!(
            [15.0, 29.5, 30.0].map(|celsius| shown(&set_back, celsius)),
            [[22.0, 420.0], [23.5, 420.0], [25.0, 420.0]]
        );
    }
}
