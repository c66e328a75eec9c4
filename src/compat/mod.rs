//! The library's released paths. The product does not use them: what it still has in the released shape is
//! re-exported, and the rest is converted here.

pub mod cloud;
pub mod config;
pub mod field;
pub mod gateway;
pub mod history;
pub mod lab;
pub mod status;

pub mod chart {
    pub use hushvent_chart::{Chart, MAX_SERIES, Marks, escape, page};
}

pub mod crypto {
    pub use hushvent_crypto::{
        Cipher, Error, Evaluator, Key, MAX_COLUMNS, Scheme, ckks, load_model,
    };
}

pub mod link {
    pub use hushvent_base::Secret;
    pub use hushvent_link::{
        Broker, Connection, Incoming, Link, Lost, MAX_SITE_BYTES, Tls, TlsError, Uplink,
        is_site_id, parse_topic, topic, wire,
    };
}

pub mod control {
    pub use hushvent_base::{AIR_J_KG_K, AIR_KG_M3};
    pub use hushvent_control::{
        Controller, Estimate, Iterate, Network, Plan, Qp, Readings, Settings, Solve, Weights,
    };
    pub use hushvent_site::{
        Building, Comfort, Construction, MAX_WALLS_PER_ZONE, MAX_ZONES, Space as Zone, Wall,
    };
}

pub mod identify {
    pub use hushvent_commission::identify::{
        Columns, Errors, Finding, Log, MAX_FILE_BYTES, Sample, identify,
    };
}

pub mod trigger {
    pub use hushvent_control::trigger::{
        BUILT_IN_POLICY, Cause, Engine, FEATURES, HIDDEN, LOOK_AHEAD, MAX_POLICY_BYTES, Network,
        Observation, OnnxPolicy, Policy, PolicyError, Settings, Threshold, Trigger, ZoneState,
        features, find_onnx_runtime,
    };
}
