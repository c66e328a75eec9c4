//! The rig's office under the gateway, beside the same days under the existing controls.

use hushvent_chart::{Chart, MAX_SERIES, Page};
use hushvent_gateway::{Report, Stage};
use hushvent_hil::{STEPS_PER_DAY, Simulation};
use serde::Serialize;

use crate::{
    bill::{Bill, UnitRecord},
    moment::Moment,
};

/// The charts show the last days, when most has been learnt.
const CHARTED_STEPS: usize = 7 * STEPS_PER_DAY;

/// What the plan had in mind for one step.
struct Intent {
    /// As planned at the midnight before.
    power_w: Option<f64>,
    /// The first zone's.
    setpoints_c: Option<[f64; 2]>,
}

#[derive(Debug, Serialize)]
pub struct Raised {
    pub equipment: String,
    pub kind: String,
    /// From the start of the run.
    pub hour: f64,
}

#[derive(Serialize)]
pub struct Comparison {
    pub hushvent: Bill,
    pub own_controls: Bill,
    pub communication_pct: f64,
    pub corrections_pct: f64,
    /// Every fault that the gateway has raised.
    pub faults: Vec<Raised>,
    #[serde(skip)]
    pub moments: Vec<Moment>,
    #[serde(skip)]
    intents: Vec<Intent>,
    #[serde(skip)]
    midnight_plan: Vec<Stage>,
}

impl Comparison {
    pub const HEADING: [&str; 4] = ["", "hushvent", "existing controls", "change"];

    pub const UNITS_HEADING: [&str; 6] = [
        "zone",
        "equipment",
        "heating",
        "fan hours",
        "compressor starts",
        "resistance heat, kWh",
    ];
    pub const UNITS_NOTE: &str = "Each unit's figures under the existing controls are in brackets.";

    pub fn new(hushvent: Bill, own_controls: Bill) -> Self {
        let (faults, moments, intents, midnight_plan) = Default::default();
        Self {
            hushvent,
            own_controls,
            communication_pct: 0.0,
            corrections_pct: 0.0,
            faults,
            moments,
            intents,
            midnight_plan,
        }
    }

    /// Takes the step that began with `report`, and has just ended. Steps beyond the existing controls' are left out.
    pub fn add(&mut self, simulation: &Simulation, report: &Report) {
        let step = self.intents.len();
        if step == self.own_controls.steps.len() {
            return;
        }
        if step.is_multiple_of(STEPS_PER_DAY) {
            self.midnight_plan.clone_from(&report.plan);
        }
        let stage = self
            .midnight_plan
            .iter()
            .find(|stage| report.building_ms < stage.end_ms);
        let setpoints_c = report.zones.first().and_then(|zone| zone.setpoints_c);
        self.intents.push(Intent {
            power_w: stage.map(|stage| stage.power_w),
            setpoints_c,
        });
        self.hushvent.add(simulation);
        for fault in &report.faults {
            if !self
                .faults
                .iter()
                .any(|known| known.equipment == fault.equipment && known.kind == fault.kind)
            {
                self.faults.push(Raised {
                    equipment: fault.equipment.clone(),
                    kind: fault.kind.clone(),
                    hour: report.elapsed_s / 3600.0,
                });
            }
        }
        self.communication_pct = 100.0 * report.sends as f64 / report.steps as f64;
        self.corrections_pct = 100.0 * report.corrections as f64 / report.steps as f64;
    }

    pub fn rows(&self) -> Vec<[String; 4]> {
        let row =
            |what: &str, digits: usize, unit: &str, value: fn(&Bill) -> f64, has_change: bool| {
                let (ours, theirs) = (value(&self.hushvent), value(&self.own_controls));
                let change = (has_change && theirs > 0.0)
                    .then(|| format!("{:+.0}%", 100.0 * (ours / theirs - 1.0)));
                [
                    what.into(),
                    format!("{ours:.digits$}{unit}"),
                    format!("{theirs:.digits$}{unit}"),
                    change.unwrap_or_default(),
                ]
            };
        let share_of_steps = |what: &str, pct: f64| {
            [
                what.into(),
                format!("{pct:.1}%"),
                String::new(),
                String::new(),
            ]
        };
        let faults = self.faults.iter().map(|fault| {
            [
                format!("fault of {}", fault.equipment),
                format!("{} at hour {:.1}", fault.kind, fault.hour),
                String::new(),
                String::new(),
            ]
        });
        [
            row("bill", 2, "", |bill| bill.bill, true),
            row("energy", 0, " kWh", |bill| bill.energy_kwh, true),
            row("peak", 1, " kW", |bill| bill.peak_kw, true),
            row(
                "outside the band, a zone",
                1,
                " K·h",
                |bill| bill.discomfort_k_h,
                false,
            ),
            row("starts of a fan", 0, "", |bill| bill.starts as f64, false),
            row(
                "above the CO2 limit",
                0,
                " ppm·h",
                |bill| bill.stuffiness_ppm_h,
                false,
            ),
            share_of_steps("steps that asked the cloud", self.communication_pct),
            share_of_steps("steps corrected on site", self.corrections_pct),
        ]
        .into_iter()
        .chain(faults)
        .collect()
    }

    /// A row for each rooftop unit, fan coil and radiator.
    pub fn unit_rows(&self) -> Vec<[String; 6]> {
        let both = self.hushvent.units.iter().zip(&self.own_controls.units);
        both.map(|(ours, theirs)| {
            let figure = |value: fn(&UnitRecord) -> f64| {
                if value(ours) == 0.0 && value(theirs) == 0.0 {
                    return String::new();
                }
                format!("{:.0} ({:.0})", value(ours), value(theirs))
            };
            [
                ours.zone.clone(),
                ours.equipment.into(),
                ours.heating.into(),
                figure(|unit| unit.fan_h),
                figure(|unit| unit.compressor_starts as f64),
                figure(|unit| unit.resistance_kwh),
            ]
        })
        .collect()
    }

    fn charts(&self, names: &[String]) -> [Chart; 6] {
        let end = self.intents.len().min(self.moments.len());
        let line = |name: &str, value: &dyn Fn(usize) -> Option<f64>| {
            let steps = end.saturating_sub(CHARTED_STEPS)..end;
            (
                name.to_owned(),
                steps
                    .filter_map(|step| Some((step as f64 / STEPS_PER_DAY as f64, value(step)?)))
                    .collect(),
            )
        };
        let by_zone = |value: fn(&Moment, usize) -> f64| {
            let zones = names.iter().take(MAX_SERIES).enumerate();
            zones
                .map(|(zone, name)| line(name, &|step| Some(value(&self.moments[step], zone))))
                .collect()
        };
        let chart = |title: &str, series| Chart {
            title: title.into(),
            x_label: "day, from Monday",
            series,
            ..Chart::default()
        };
        let power = vec![
            line("hushvent", &|step| {
                Some(self.hushvent.steps[step].electric_w / 1e3)
            }),
            line("existing controls", &|step| {
                Some(self.own_controls.steps[step].electric_w / 1e3)
            }),
            line("planned at midnight", &|step| {
                Some(self.intents[step].power_w? / 1e3)
            }),
        ];
        let plan = vec![
            line("cooling setpoint", &|step| {
                Some(self.intents[step].setpoints_c?[1])
            }),
            line("heating setpoint", &|step| {
                Some(self.intents[step].setpoints_c?[0])
            }),
            line("temperature", &|step| {
                Some(self.moments[step].zones[0].temperature_c)
            }),
        ];
        let airflow = if self.hushvent.units.is_empty() {
            "Air flow, kg/s"
        } else {
            "Air flow, which for a unit is its outdoor air, kg/s"
        };
        [
            chart("Electric power, kW", power),
            chart(
                "Price of a kWh",
                vec![line("", &|step| Some(self.hushvent.steps[step].price))],
            ),
            chart(&format!("The plan for {}, °C", names[0]), plan),
            chart(
                "Temperature, °C",
                by_zone(|moment, zone| moment.zones[zone].temperature_c),
            ),
            chart(
                "CO2, ppm",
                by_zone(|moment, zone| moment.zones[zone].co2_ppm),
            ),
            chart(
                airflow,
                by_zone(|moment, zone| moment.zones[zone].flow_kg_s),
            ),
        ]
    }

    pub fn html(&self, title: &str, names: &[String]) -> anyhow::Result<String> {
        let mut page = Page::new(title);
        page.table(Self::HEADING, self.rows());
        page.note(
            "Both ran in the same weather, with the same people. The bill has the run's share of the demand charge.",
        );
        if !self.hushvent.units.is_empty() {
            page.table(Self::UNITS_HEADING, self.unit_rows());
            page.note(Self::UNITS_NOTE);
        }
        self.charts(names)
            .iter()
            .try_for_each(|chart| page.chart(chart))?;
        Ok(page.finish())
    }
}
