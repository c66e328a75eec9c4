//! A run as an HTML report, and as a CSV trace.

use hushvent_chart::{Chart, MAX_SERIES, Marks, Page};
use hushvent_hil::{STEP_S, STEPS_PER_DAY};
use hushvent_site::Comfort;
use hushvent_tables::csv_text;

use crate::{
    moment::Moment,
    simulate::{Outcome, Summary},
};

/// The charts show the first month; the figures and the trace cover the whole run.
const MAX_CHARTED_STEPS: usize = 31 * STEPS_PER_DAY;

/// A run, beside the same days with no gateway.
pub fn html(
    title: &str,
    names: &[String],
    comfort: Comfort,
    outcome: &Outcome,
    baseline: &Summary,
) -> anyhow::Result<String> {
    let mut page = Page::new(title);
    page.table(Summary::HEADING, outcome.summary.beside(baseline));
    charts(names, comfort, outcome)
        .iter()
        .try_for_each(|chart| page.chart(chart))?;
    Ok(page.finish())
}

pub fn charts(names: &[String], comfort: Comfort, outcome: &Outcome) -> [Chart; 5] {
    let over_time = |value: &dyn Fn(&Moment) -> f64| {
        outcome
            .moments
            .iter()
            .take(MAX_CHARTED_STEPS)
            .enumerate()
            .map(|(step, moment)| (step as f64 / STEPS_PER_DAY as f64, value(moment)))
            .collect()
    };
    let by_zone = |title: &str, band, value: fn(&Moment, usize) -> f64| {
        let series = names
            .iter()
            .take(MAX_SERIES)
            .enumerate()
            .map(|(zone, name)| (name.clone(), over_time(&|moment| value(moment, zone))));
        let title = if names.len() > MAX_SERIES {
            format!("{title}, in the first {MAX_SERIES} zones")
        } else {
            title.into()
        };
        Chart {
            title,
            x_label: "day",
            band,
            series: series.collect(),
            ..Chart::default()
        }
    };
    let sends = vec![(String::new(), over_time(&|moment| moment.sent.into()))];
    [
        by_zone(
            "Temperature, °C",
            Some((comfort.min_c, comfort.max_c)),
            |moment, zone| moment.zones[zone].temperature_c,
        ),
        by_zone(
            "CO2, ppm",
            Some((comfort.supply_ppm, comfort.limit_ppm)),
            |moment, zone| moment.zones[zone].co2_ppm,
        ),
        by_zone("Air flow, kg/s", None, |moment, zone| {
            moment.zones[zone].flow_kg_s
        }),
        by_zone("People", None, |moment, zone| moment.people[zone]),
        Chart {
            title: "Send times, which the cloud sees".into(),
            x_label: "day",
            marks: Marks::Ticks,
            series: sends,
            band: None,
        },
    ]
}

/// The building's true state. Each flow is the one that led up to its row.
pub fn write_trace(
    out: impl std::io::Write,
    names: &[String],
    moments: &[Moment],
) -> csv::Result<()> {
    let mut writer = csv::Writer::from_writer(out);
    let per_zone = names.iter().flat_map(|name| {
        ["temperature", "co2", "flow", "people"].map(|what| csv_text(&format!("{name}.{what}")))
    });
    writer.write_record(
        [
            "step",
            "seconds",
            "sent",
            "outdoor.temperature",
            "supply_temperature",
        ]
        .map(String::from)
        .into_iter()
        .chain(per_zone),
    )?;
    for (step, moment) in moments.iter().enumerate() {
        let shared = [
            step.to_string(),
            (step * STEP_S as usize).to_string(),
            u8::from(moment.sent).to_string(),
            format!("{:.2}", moment.outdoor_c),
            moment.supply_c.to_string(),
        ];
        let zones = moment
            .zones
            .iter()
            .zip(&moment.people)
            .flat_map(|(zone, people)| {
                [
                    format!("{:.2}", zone.temperature_c),
                    format!("{:.1}", zone.co2_ppm),
                    format!("{:.4}", zone.flow_kg_s),
                    people.to_string(),
                ]
            });
        writer.write_record(shared.into_iter().chain(zones))?;
    }
    Ok(writer.flush()?)
}
