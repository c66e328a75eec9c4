//! A gateway's file.

use std::{path::PathBuf, time::Duration};

use hushvent_base::Measure;
use hushvent_control as control;
use hushvent_crypto::{Scheme, ckks::Parameters};
use hushvent_field::Quantity;
use hushvent_gateway::{
    Clock, Cloud, Mode, OnLinkLoss, OperatorSettings, Settings, Solver, status::GATEWAY_PORT,
};
use hushvent_link::{Broker, Options, is_site_id};
use hushvent_site::Comfort;
use hushvent_trial::Schedule;
use jiff::{Timestamp, civil::DateTime, tz::TimeZone};

use crate::{
    Document, Error, Result, alerts, building, devices,
    document::{Layers, UNITS},
    fleet, forecast, mqtt,
    points::Points,
    section::{Entry, Section},
    status, templates, trigger,
};

const SECTIONS: &[&str] = &[
    "site",
    "mqtt",
    "crypto",
    "control",
    "trigger",
    "bacnet",
    "devices",
    "outdoor",
    "clock",
    "zones",
    "walls",
    "status",
    "history",
    "schedules",
    "handlers",
    "tariff",
    "meter",
    "forecast",
    "templates",
    "trial",
    "overrides",
    "alerts",
    "fleet",
];
const CONTROL_KEYS: &[&str] = &[
    "step",
    "horizon",
    "iterations",
    "group_size",
    "temperature",
    "co2",
    "humidity",
    "shed",
    "mode",
    "on_link_loss",
    "model",
    "goal",
    "solver",
    "draft",
    "stagger",
];

/// Logs a warning for each setting that is valid, but probably not what was meant.
pub fn gateway_settings(document: &Document) -> Result<Settings> {
    let (settings, doubts) = gateway_settings_and_doubts(document)?;
    for doubt in doubts {
        tracing::warn!("{doubt}");
    }
    Ok(settings)
}

/// Leaves those warnings to the caller.
pub fn gateway_settings_and_doubts(document: &Document) -> Result<(Settings, Vec<Error>)> {
    let mut layers = document.layers(SECTIONS)?;
    templates::expand(&mut layers)?;
    let settings = settings(&layers)?;
    Ok((settings, layers.take_doubts()))
}

fn settings(layers: &Layers) -> Result<Settings> {
    let root = Section::root(layers).only(SECTIONS)?;
    let own = root.get("site").section(&[
        "id",
        "state_dir",
        "heartbeat",
        "enable",
        "shed",
        "time_zone",
        "units",
        "warm_up",
        "heating_lockout",
        "cooling_lockout",
    ])?;
    let id: String = own.get("id").required("\"main-office\"", |entry| {
        entry.parsed(|id| {
            is_site_id(id)
                .then(|| id.into())
                .ok_or(mqtt::ID_HELP.into())
        })
    })?;
    let section = root.get("control").section(CONTROL_KEYS)?;
    let control = control_settings(&section)?;
    let solver = section
        .get("solver")
        .choice(&[("cloud", Solver::Cloud), ("site", Solver::Site)])?
        .unwrap_or(Solver::Cloud);

    let mut points = Points(devices::devices(&root)?);
    let mut site = building::site(&root, control.comfort, &mut points)?;
    let clock = root
        .get("clock")
        .is_set()
        .then(|| clock(&root.get("clock"), &points, &site.time_zone))
        .transpose()?;
    let step = Duration::from_secs_f64(control.step_s);
    let fleet = fleet::membership(&root, &id, step)?;
    if let Some(membership) = &fleet {
        fleet::share_holidays(&root, membership, &mut site.schedules)?;
    }
    let (rule, trigger) = trigger::trigger(&root.get("trigger"), site.zones.len())?;
    let keep_history = history(&root.get("history"))?;
    let (forecast, region) = forecast::forecast(&root)?;
    // A simulated building waits for the gateway, but a real one's next step does not.
    let longest_wait_s = if clock.is_some() {
        600.0
    } else {
        control.step_s / 2.0
    };
    Ok(Settings {
        state_dir: own
            .get("state_dir")
            .path()?
            .unwrap_or_else(|| layers.resolve("state")),
        site: site.into(),
        layout: points.0,
        mode: mode(&root, &id, keep_history.is_some())?,
        id,
        control,
        solver,
        cloud: cloud(&root, solver, region, longest_wait_s)?,
        rule,
        trigger,
        timing: trigger::timing(&root.get("trigger"))?,
        forecast,
        clock,
        status: status::status(
            &root.get("status"),
            GATEWAY_PORT,
            &["control_token_file", "proxies"],
        )?,
        operator: operator(&root)?,
        alerts: alerts::alerts(&root.get("alerts"))?,
        fleet,
        keep_history,
        units: own.get("units").choice(&UNITS)?.unwrap_or_default(),
    })
}

fn operator(root: &Section) -> Result<OperatorSettings> {
    let bacnet = root.get("bacnet").map()?;
    if !bacnet.get("instance").is_set() {
        bacnet
            .get("writable")
            .forbid("the gateway is no BACnet device", "give it an `instance`")?;
    }
    Ok(OperatorSettings {
        most_shift_k: root
            .get("overrides")
            .section(&["max_shift"])?
            .get("max_shift")
            .quantity(Measure::TemperatureDifference, 0.0..=3.0)?
            .unwrap_or(2.0),
        control_token: status::control_token(&root.get("status").map()?)?,
        proxies: status::proxies(&root.get("status").map()?)?,
        takes_bacnet_writes: bacnet.get("writable").flag()?.unwrap_or(false),
    })
}

fn mode(root: &Section, site: &str, has_history: bool) -> Result<Mode> {
    let (control, seed) = (
        root.get("control").map()?,
        root.get("trial").section(&["seed"])?.get("seed"),
    );
    let schedule = Schedule::new(
        &seed
            .whole(0..=i64::MAX)?
            .map_or(site.into(), |seed| seed.to_string()),
    );
    let modes = [
        ("control", Mode::Control),
        ("shadow", Mode::Shadow),
        ("trial", Mode::Trial(schedule)),
    ];
    let entry = control.get("mode");
    match entry.choice(&modes)?.unwrap_or(Mode::Control) {
        Mode::Control | Mode::Trial(_) if control.get("draft").flag()? == Some(true) => Err(entry
            .error(
                "a draft runs only in shadow mode",
                "settle each line marked CHECK, and then delete `draft`",
            )),
        Mode::Trial(_) if !has_history => Err(entry.error(
            "a trial keeps its days in the history",
            "set `history.enabled = true`",
        )),
        chosen => Ok(chosen),
    }
}

fn cloud(
    root: &Section,
    solver: Solver,
    region: Option<String>,
    longest_wait_s: f64,
) -> Result<Cloud> {
    let mqtt = root
        .get("mqtt")
        .section(&[mqtt::KEYS, &["timeout"]].concat())?;
    let crypto = root
        .get("crypto")
        .section(&["scheme", "parameters", "key_lifetime"])?;
    let (broker, link) = match solver == Solver::Site && !root.get("mqtt").is_set() {
        true => (Broker::on_loopback(0), Options::default()),
        false => mqtt::broker(&mqtt)?,
    };
    if solver == Solver::Site {
        let help = "use `file` or `url`, or set `control.solver = \"cloud\"`";
        root.get("forecast")
            .map()?
            .get("region")
            .forbid("a site that solves alone has no provider", help)?;
    }
    let reply_timeout = mqtt.get("timeout").duration(0.01..=longest_wait_s)?;
    let key_lifetime = crypto.get("key_lifetime").duration(1.0..=31.0 * 86_400.0)?;
    let on_link_loss = [
        ("release", OnLinkLoss::Release),
        ("local", OnLinkLoss::Local),
    ];
    Ok(Cloud {
        broker,
        link,
        region,
        reply_timeout: reply_timeout.unwrap_or(Duration::from_secs_f64(longest_wait_s.min(10.0))),
        scheme: scheme(&crypto)?,
        key_lifetime: key_lifetime.unwrap_or(Duration::from_secs(86_400)),
        on_link_loss: root
            .get("control")
            .map()?
            .get("on_link_loss")
            .choice(&on_link_loss)?
            .unwrap_or(OnLinkLoss::Release),
    })
}

/// The state directory, however broken the rest of the file is.
pub fn state_dir(document: &Document) -> Result<PathBuf> {
    let find = |document: &Document| {
        let layers = document.layers(SECTIONS)?;
        Ok(Section::root(&layers)
            .get("site")
            .map()?
            .get("state_dir")
            .path()?
            .unwrap_or_else(|| layers.resolve("state")))
    };
    find(document).or_else(|_: Error| find(&document.site_only()))
}

fn scheme(crypto: &Section) -> Result<Scheme> {
    let (scheme, entry) = (
        crypto
            .get("scheme")
            .parsed(Scheme::parse)?
            .unwrap_or_default(),
        crypto.get("parameters"),
    );
    if scheme != Scheme::Ckks(Parameters::tuned()) {
        return entry
            .forbid(
                "this scheme has fixed parameters",
                "set `scheme = \"ckks\"`, or remove it",
            )
            .map(|()| scheme);
    }
    if !entry.is_table() {
        return Ok(entry
            .choice(&[
                ("tuned", Parameters::tuned()),
                ("paper", Parameters::paper()),
                ("compact", Parameters::compact()),
            ])?
            .map_or(scheme, Scheme::Ckks));
    }
    let section = entry.section(&["degree", "prime_bits", "scale_bits"])?;
    let degree = section
        .get("degree")
        .required("8192", |entry| entry.whole(1..=1 << 20))?;
    let scale_bits = section
        .get("scale_bits")
        .required("26", |entry| entry.whole(1..=64))?;
    let parameters = Parameters::new(
        degree,
        section
            .get("prime_bits")
            .each(16, |bits| bits.whole(1..=64))?,
        scale_bits,
    );
    parameters.map(Scheme::Ckks).map_err(|error| {
        entry.error(
            error,
            "use \"compact\", \"tuned\" or \"paper\", or see docs/encryption.md",
        )
    })
}

fn history(entry: &Entry) -> Result<Option<Duration>> {
    const DAY_S: f64 = 86_400.0;
    let section = entry.section(&["enabled", "keep"])?;
    let keep = section
        .get("keep")
        .duration(60.0..=366.0 * DAY_S)?
        .unwrap_or(Duration::from_secs_f64(30.0 * DAY_S));
    Ok(section
        .get("enabled")
        .flag()?
        .unwrap_or(true)
        .then_some(keep))
}

fn control_settings(section: &Section) -> Result<control::Settings> {
    let defaults = control::Settings::default();
    let (temperature, co2) = (
        section
            .get("temperature")
            .section(&["target", "min", "max"])?,
        section.get("co2").section(&["limit", "supply"])?,
    );
    let celsius = |key, default| {
        let given = temperature
            .get(key)
            .quantity(Measure::Temperature, 5.0..=40.0)?;
        Ok(given.unwrap_or(default))
    };
    let comfort = Comfort {
        target_c: celsius("target", defaults.comfort.target_c)?,
        min_c: celsius("min", defaults.comfort.min_c)?,
        max_c: celsius("max", defaults.comfort.max_c)?,
        limit_ppm: co2
            .get("limit")
            .quantity(Measure::Co2, 400.0..=2500.0)?
            .unwrap_or(defaults.comfort.limit_ppm),
        supply_ppm: co2
            .get("supply")
            .quantity(Measure::Co2, 0.0..=2000.0)?
            .unwrap_or(defaults.comfort.supply_ppm),
    };
    let Comfort {
        target_c,
        min_c,
        max_c,
        limit_ppm,
        supply_ppm,
    } = comfort;
    if !(min_c < target_c && target_c < max_c) {
        let entry = section.get("temperature");
        let [target, min, max] =
            [target_c, min_c, max_c].map(|celsius| entry.in_words(Measure::Temperature, celsius));
        return Err(entry.error(
            format!("the target {target} is not between {min} and {max}"),
            "set `min` < `target` < `max`",
        ));
    }
    if limit_ppm < supply_ppm + 100.0 {
        return Err(section.get("co2").error(
            format!("air of {supply_ppm} ppm cannot hold a zone at {limit_ppm}"),
            "set `limit` at least 100 above `supply`",
        ));
    }
    Ok(control::Settings {
        step_s: section
            .get("step")
            .duration(0.1..=3600.0)?
            .map_or(defaults.step_s, |step| step.as_secs_f64()),
        horizon: section
            .get("horizon")
            .whole(1..=24)?
            .unwrap_or(defaults.horizon),
        iterations: section
            .get("iterations")
            .whole(1..=50)?
            .unwrap_or(defaults.iterations),
        group_size: section
            .get("group_size")
            .whole(1..=16)?
            .unwrap_or(defaults.group_size),
        comfort,
    })
}

fn clock(entry: &Entry, points: &Points, time_zone: &TimeZone) -> Result<Clock> {
    let section = entry.section(&["tick", "done", "start"])?;
    let point = |key, written| {
        points
            .point(&section.get(key), Quantity::Number, &[], written)
            .map(|(point, _)| point)
    };
    Ok(Clock {
        tick: point("tick", false)?,
        done: point("done", true)?,
        start_s: start_s(&section.get("start"), time_zone)?,
    })
}

/// The time of a simulated building's first tick, in seconds since 1970. A date alone is its midnight.
fn start_s(entry: &Entry, time_zone: &TimeZone) -> Result<Option<i64>> {
    entry.parsed(|text| {
        // A time that has its own offset from UTC must not be taken for the site's.
        if let Ok(instant) = text.parse::<Timestamp>() {
            return Ok(instant.as_second());
        }
        let local = text.parse::<DateTime>();
        match local.and_then(|local| time_zone.to_timestamp(local)) {
            Ok(instant) => Ok(instant.as_second()),
            Err(_) => Err("write it like \"2026-01-12\" or \"2026-01-12T09:00\"".into()),
        }
    })
}
