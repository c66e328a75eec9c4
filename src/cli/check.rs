use hushvent_config::{self as config, Document};
use hushvent_gateway::{Mode, Settings, calendar::CalendarFiles};
use hushvent_site::Goal;

use super::{BAD_CONFIGURATION, ConfigFile, Outcome, exit_code, output};

/// The gateway starts whatever is in the forecast file, so this is where a bad one is an error.
fn question_prices(file: &ConfigFile, settings: &Settings) -> Result<(), config::Error> {
    let forecast = settings
        .read_forecast()
        .transpose()
        .map_err(|problem| config::Error {
            problem: format!("forecast.file: cannot use {problem}"),
            origin: config::Origin::File(file.config.clone(), None),
            help: "check the file; until it is right, the gateway plans without it".into(),
        })?;
    let Some(tariff) = &settings.site.tariff else {
        return Ok(());
    };
    let of_feed = forecast
        .and_then(|forecast| forecast.doubt_of_prices(tariff.electricity))
        .map(|doubt| format!("forecast.file: {doubt}"));
    let today = settings
        .site
        .time_zone
        .to_datetime(jiff::Timestamp::now())
        .date();
    let of_tariff = tariff
        .warnings(today, today, false)
        .into_iter()
        .chain(config::tariff::doubts(tariff))
        .map(|doubt| format!("tariff: {doubt}"));
    of_tariff
        .chain(of_feed)
        .for_each(|doubt| eprintln!("warning: {}", hushvent_tables::printable(&doubt)));
    Ok(())
}

/// The gateway starts whatever is in a calendar file too.
fn question_calendars(file: &ConfigFile, settings: &Settings) -> Result<(), config::Error> {
    let mut files = CalendarFiles::beside_gateway(&settings.state_dir);
    let time_s = super::calendar::starting_time_s(settings);
    files.fill(&mut settings.site.clone(), time_s);
    if let Some(fault) = files.faults().first() {
        return Err(config::Error {
            problem: fault.clone(),
            origin: config::Origin::File(file.config.clone(), None),
            help:
                "export the calendar again, or put its words in `ignored` if one event is at fault"
                    .into(),
        });
    }
    for doubt in files.doubts() {
        eprintln!("warning: {}", hushvent_tables::printable(&doubt));
    }
    Ok(())
}

pub(super) fn run(file: ConfigFile) -> Outcome {
    let document = Document::read(&file.config)?;
    let is_for_cloud = document.is_for_cloud();
    let is_for_console = config::is_for_console(&document);
    let read = |document: &Document| {
        if is_for_console {
            config::console_settings(document).map(drop)
        } else if is_for_cloud {
            config::worker_settings(document).map(drop)
        } else {
            config::gateway_settings_and_doubts(document).map(drop)
        }
    };
    if read(&document).is_err() {
        let errors: Vec<String> = config::all_errors(document, read)
            .iter()
            .map(|error| format!("error: {error}"))
            .collect();
        eprintln!("{}", errors.join("\n\n"));
        return Ok(BAD_CONFIGURATION.into());
    }
    let summary = if is_for_console {
        let settings = config::console_settings(&document)?;
        if settings.alerts.receivers().is_empty() {
            eprintln!("warning: nobody is told when a site falls silent; fill in [alerts]");
        }
        let broker = settings.broker;
        format!(
            "a fleet console for the broker at {}:{}",
            broker.host, broker.port
        )
    } else if is_for_cloud {
        let broker = config::worker_settings(&document)?.broker;
        format!("a worker for the broker at {}:{}", broker.host, broker.port)
    } else {
        let (settings, doubts) = config::gateway_settings_and_doubts(&document)?;
        for doubt in doubts {
            eprintln!("warning: {doubt}");
        }
        question_prices(&file, &settings)?;
        question_calendars(&file, &settings)?;
        for warning in config::advice::warnings(&settings) {
            eprintln!("warning: {}", hushvent_tables::printable(&warning));
        }
        if settings.site.goal == Goal::Cost && !settings.expects_forecast() {
            eprintln!("note: without a [forecast], the plan goes by yesterday's weather");
        }
        let (zones, devices) = (settings.site.zones.len(), settings.layout.devices.len());
        let mode = match settings.mode {
            Mode::Shadow => "shadow (it writes nothing)",
            Mode::Trial(_) => "trial (it writes setpoints on about half of the days)",
            Mode::Control => "control (it writes setpoints)",
        };
        let (scheme, rule) = (settings.cloud.scheme.name(), &settings.rule);
        format!(
            "site {}, zones {zones}, devices {devices}, scheme {scheme}, trigger {rule}, mode {mode}",
            settings.id
        )
    };
    output::text(&hushvent_tables::printable(&format!(
        "{} is valid: {summary}",
        file.config.display()
    )))?;
    exit_code(true)
}
