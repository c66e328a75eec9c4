//! Heat conduction through a wall, roof or floor, as a thin face and a core behind it.

use super::Design;

/// Per square metre.
#[derive(Clone, Copy)]
pub(super) struct Construction {
    face_j_k: f64,
    core_j_k: f64,
    face_to_core_k_w: f64,
    core_to_beyond_k_w: f64,
}

/// 13 mm gypsum on 100 mm block, then 70 mm foam and stucco.
pub(super) const WALL: Construction = Construction {
    face_j_k: 11_300.0,
    core_j_k: 140_000.0,
    face_to_core_k_w: 0.14,
    core_to_beyond_k_w: 2.18,
};
/// A 50 mm deck under 120 mm foam.
pub(super) const ROOF: Construction = Construction {
    face_j_k: 16_000.0,
    core_j_k: 40_000.0,
    face_to_core_k_w: 0.055,
    core_to_beyond_k_w: 3.58,
};
/// 100 mm concrete on 50 mm foam.
pub(super) const FLOOR: Construction = Construction {
    face_j_k: 50_000.0,
    core_j_k: 152_000.0,
    face_to_core_k_w: 0.04,
    core_to_beyond_k_w: 1.46,
};
/// This zone's half of two gypsum boards with a batt between them.
pub(super) const PARTITION: Construction = Construction {
    face_j_k: 6_000.0,
    core_j_k: 5_700.0,
    face_to_core_k_w: 0.05,
    core_to_beyond_k_w: 1.35,
};
/// 25 mm wood.
pub(super) const FURNITURE: Construction = Construction {
    face_j_k: 8_000.0,
    core_j_k: 16_400.0,
    face_to_core_k_w: 0.1,
    core_to_beyond_k_w: f64::INFINITY,
};

#[derive(Debug, Clone)]
pub(super) struct Surface {
    pub area_m2: f64,
    face_c: f64,
    core_c: f64,
    face_k_j: f64,
    core_k_j: f64,
    inner_w_k: f64,
    outer_w_k: f64,
}

impl Surface {
    pub(super) fn new(construction: Construction, area_m2: f64, design: &Design) -> Self {
        Self {
            area_m2,
            face_c: 24.5,
            core_c: 24.5,
            face_k_j: 1.0 / construction.face_j_k,
            core_k_j: 1.0 / (construction.core_j_k * design.mass),
            inner_w_k: 1.0 / construction.face_to_core_k_w,
            outer_w_k: 1.0 / (construction.core_to_beyond_k_w * design.insulation),
        }
    }

    pub(super) fn face_c(&self) -> f64 {
        self.face_c
    }

    pub(super) fn advance(&mut self, seconds: f64, absorbed_w_m2: f64, beyond_c: Option<f64>) {
        let inward = self.inner_w_k * (self.core_c - self.face_c);
        let from_beyond =
            beyond_c.map_or(0.0, |beyond_c| self.outer_w_k * (beyond_c - self.core_c));
        self.face_c += seconds * self.face_k_j * (absorbed_w_m2 + inward);
        self.core_c += seconds * self.core_k_j * (from_beyond - inward);
    }
}
