//! How a zone looks to the policy: against its own band, drawn on the scale of the site's.

use hushvent_site::{Co2Reference, Comfort, FlowReference};

use crate::{Estimate, trigger::ZoneState};

/// A zone that nothing can be done for, or that needs nothing.
pub(super) fn calm(comfort: &Comfort) -> ZoneState {
    [comfort.target_c as f32, comfort.supply_ppm as f32]
}

/// Its reference appears as the target, and the ends of its band as the site's. What its flow does not control is calm.
pub(super) fn against(
    reference: &FlowReference,
    estimate: &Estimate,
    comfort: &Comfort,
) -> ZoneState {
    let celsius = reference
        .temperature_c
        .map_or(comfort.target_c, |reference_c| {
            let error_k = estimate.temperature_c - reference_c;
            let (own_c, shown_c) = if error_k > 0.0 {
                (reference.band.max_c, comfort.max_c)
            } else {
                (reference.band.min_c, comfort.min_c)
            };
            let stretch = (shown_c - comfort.target_c) / (own_c - reference_c);
            comfort.target_c + error_k * if stretch.is_normal() { stretch } else { 1.0 }
        });
    let ppm = if reference.co2 == Co2Reference::None {
        comfort.supply_ppm
    } else {
        estimate.co2_ppm
    };
    [celsius as f32, ppm as f32]
}

#[cfg(test)]
mod tests {
    use hushvent_site::{Space, calendar::Band};

    use super::*;

    #[test]
    fn the_paper_s_zone_is_shown_as_it_is_and_another_against_its_own_band() {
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
            against(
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
