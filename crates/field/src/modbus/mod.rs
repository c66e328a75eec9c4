//! The Modbus client: TCP, RTU, and RTU over TCP.

mod device;
mod line;
mod register;
mod serial;

use std::{borrow::Cow, path::PathBuf, time::Duration};

pub(crate) use device::Commands;
pub use device::Device;
pub use line::Line;
pub use register::{Kind, Order, Register, Table};
use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Parity {
    None,
    Even,
    Odd,
}

/// A connection or serial line, which all the units on it share. Addresses are `host:port`.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Endpoint {
    Tcp(String),
    RtuOverTcp(String),
    Rtu {
        port: PathBuf,
        baud: u32,
        parity: Parity,
        stop_bits: u8,
    },
}

impl Endpoint {
    /// The address or the port, without how it is spoken to.
    pub(super) fn wire(&self) -> Cow<'_, str> {
        match self {
            Self::Tcp(address) | Self::RtuOverTcp(address) => address.into(),
            Self::Rtu { port, .. } => port.to_string_lossy(),
        }
    }

    pub(super) fn is_same_wire(&self, other: &Self) -> bool {
        self.wire() == other.wire()
    }
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Settings {
    pub line: Endpoint,
    pub unit_id: u8,
    pub timeout: Duration,
    pub connect_pause: Duration,
    pub request_pause: Duration,
    /// 6 or 16. With neither, one register is written with 6 and several with 16.
    pub write_function: Option<u8>,
}

/// How to talk to a Modbus unit. This is part of a stored format.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct LineSettings {
    /// The adapter hears its own requests.
    pub echo: bool,
    pub retries: u32,
}

impl Default for LineSettings {
    fn default() -> Self {
        Self {
            echo: false,
            retries: 1,
        }
    }
}
