//! The inputs and the output of a policy in an ONNX file. All are float32.

use super::policy::Observation;

pub(super) const OUTPUT: &str = "p_send";

/// The length of a tensor along one of its axes.
#[derive(Clone, Copy)]
pub(super) enum Axis {
    /// The number of zones, which a file does not fix.
    Zones,
    Fixed(usize),
}

#[derive(Clone, Copy)]
pub(super) struct Input {
    pub name: &'static str,
    pub axes: &'static [Axis],
    pub values: fn(&Observation) -> Vec<f32>,
}

impl Input {
    pub(super) fn shape(&self, observation: &Observation) -> Vec<usize> {
        let length_of = |axis: &Axis| match *axis {
            Axis::Zones => observation.state.len(),
            Axis::Fixed(length) => length,
        };
        self.axes.iter().map(length_of).collect()
    }
}

const ZONE_STATES: &[Axis] = &[Axis::Zones, Axis::Fixed(2)];

/// A policy may declare any of these.
pub(super) const INPUTS: [Input; 7] = [
    Input {
        name: "state",
        axes: ZONE_STATES,
        values: |observation| observation.state.concat(),
    },
    Input {
        name: "last_sent",
        axes: ZONE_STATES,
        values: |observation| observation.last_sent.concat(),
    },
    Input {
        name: "predicted",
        axes: ZONE_STATES,
        values: |observation| observation.predicted.concat(),
    },
    Input {
        name: "ahead",
        axes: ZONE_STATES,
        values: |observation| observation.ahead.concat(),
    },
    Input {
        name: "flow",
        axes: &[Axis::Zones, Axis::Fixed(1)],
        values: |observation| observation.flow.clone(),
    },
    Input {
        name: "limits",
        axes: &[Axis::Fixed(4)],
        values: |observation| observation.limits.to_vec(),
    },
    Input {
        name: "age",
        axes: &[Axis::Fixed(1)],
        values: |observation| vec![observation.age as f32],
    },
];
