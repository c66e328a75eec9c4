//! The library's released paths. The product does not use them: what it still has in the released shape is
//! re-exported, and the rest is converted here.

pub mod cloud;
pub(crate) mod config;
pub mod field;

pub mod chart {
    pub use hushvent_chart::{Chart, MAX_SERIES, Marks, escape, page};
}

pub mod crypto {
    pub use hushvent_crypto::{Cipher, Error, Evaluator, Key, MAX_COLUMNS, Scheme, ckks, load_model};
}

pub mod link {
    pub use hushvent_base::Secret;
    pub use hushvent_link::{
        Broker, Connection, Incoming, Link, Lost, MAX_SITE_BYTES, Tls, TlsError, Uplink, is_site_id, parse_topic,
        topic, wire,
    };
}
