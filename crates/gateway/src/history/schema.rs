//! The history's tables and columns. This is a stored format.
//!
//! Each version only adds tables, and columns at the end of a table. So an upgrade rewrites no
//! row, and a column keeps its position for good.

pub(super) const VERSION: i64 = 4;

/// The names under which a zone's first values are exported, in the order of
/// [`ZoneRow::values`](super::ZoneRow::values).
pub const COLUMNS: [&str; 5] = [
    "temperature",
    "co2",
    "supply_temperature",
    "flow",
    "command",
];

/// The names of a zone's values that came with version 2, in the export and in the database.
pub const MORE_COLUMNS: [&str; 10] = [
    "heating_setpoint",
    "cooling_setpoint",
    "temperature_setpoint",
    "min_flow_setpoint",
    "heating_min_flow_setpoint",
    "occupancy_command",
    "band_min",
    "band_max",
    "own_heating_setpoint",
    "own_cooling_setpoint",
];

/// The names of the values that came with version 4, for zones that are not plain VAV boxes.
pub const UNIT_COLUMNS: [&str; 8] = [
    "running",
    "heating_call",
    "cooling_call",
    "auxiliary_heat",
    "heating_valve",
    "cooling_valve",
    "outdoor_air_setpoint",
    "outdoor_damper_setpoint",
];

/// The names of an air handler's values, in the export and in the database.
pub const HANDLER_COLUMNS: [&str; 9] = [
    "supply_temperature",
    "mixed_temperature",
    "outdoor_air",
    "running",
    "supply_temperature_setpoint",
    "outdoor_air_setpoint",
    "outdoor_damper_setpoint",
    "duct_pressure_setpoint",
    "occupancy_command",
];

/// The days of a trial are kept apart from those in shadow mode or in live control.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Days {
    OfTrial,
    Others,
}

impl Days {
    pub(super) fn table(self) -> &'static str {
        match self {
            Self::OfTrial => "trial_days",
            Self::Others => "other_days",
        }
    }
}

/// The SQL that takes a database from the version before to `version`.
pub(super) struct Upgrade {
    pub version: i64,
    pub sql: String,
}

/// Every upgrade, in order. An empty database has version 0.
pub(super) fn upgrades() -> [Upgrade; VERSION as usize] {
    [
        Upgrade {
            version: 1,
            sql: VERSION_1.into(),
        },
        Upgrade {
            version: 2,
            sql: version_2(),
        },
        Upgrade {
            version: 3,
            sql: VERSION_3.into(),
        },
        Upgrade {
            version: 4,
            sql: version_4(),
        },
    ]
}

const VERSION_1: &str = "
    CREATE TABLE steps (time_ms INTEGER PRIMARY KEY, outdoor_c REAL, sent TEXT);
    CREATE TABLE zones (time_ms INTEGER, zone TEXT, temperature_c REAL, co2_ppm REAL, \
        supply_c REAL, flow_kg_s REAL,
        command_kg_s REAL, status TEXT, PRIMARY KEY (time_ms, zone)) WITHOUT ROWID;";

/// Some files of version 1 have the table of a trial's days already.
fn version_2() -> String {
    let mut more_zone_columns = String::new();
    for name in MORE_COLUMNS {
        more_zone_columns += &format!("ALTER TABLE zones ADD {name} REAL;");
    }
    let handler_columns = HANDLER_COLUMNS.join(" REAL, ");
    format!(
        "ALTER TABLE steps ADD building_ms INTEGER;
        ALTER TABLE steps ADD power_w REAL;
        ALTER TABLE steps ADD gas_w REAL;
        ALTER TABLE steps ADD price REAL;
        {more_zone_columns}
        ALTER TABLE zones ADD fault TEXT;
        ALTER TABLE zones ADD overrides TEXT;
        CREATE TABLE handlers (time_ms INTEGER, handler TEXT, {handler_columns} REAL, fault TEXT, \
            PRIMARY KEY (time_ms, handler)) WITHOUT ROWID;
        CREATE TABLE events (id INTEGER PRIMARY KEY, time_ms INTEGER, building_ms INTEGER, \
            equipment TEXT, text TEXT);
        CREATE INDEX events_by_time ON events (time_ms);
        CREATE TABLE IF NOT EXISTS trial_days (date TEXT PRIMARY KEY, totals TEXT) WITHOUT ROWID;
        CREATE TABLE other_days (date TEXT PRIMARY KEY, totals TEXT) WITHOUT ROWID;"
    )
}

const VERSION_3: &str = "ALTER TABLE handlers ADD status TEXT;";

fn version_4() -> String {
    let mut sql = String::from("ALTER TABLE handlers ADD overrides TEXT;");
    for name in UNIT_COLUMNS {
        sql += &format!("ALTER TABLE zones ADD {name} REAL;");
    }
    sql
}
