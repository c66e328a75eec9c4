//! A trial's findings in words, tables and charts.

use hushvent_base::Units;
use hushvent_chart::{Chart, Marks, Page};
use hushvent_site::calendar::KindOfDay;

use super::{
    Arm, Day, Findings,
    estimate::{Interval, Saving},
    findings::{ArmFindings, LEAST_DAYS, LeftOut, Verdict},
};

const ARMS: [(Arm, &str); 2] = [
    (Arm::Hushvent, "hushvent"),
    (Arm::OwnControls, "existing controls"),
];
const METHOD: &str = "Spells of four to six days went to hushvent and to the existing controls in turn, by a seeded \
    draw. Each spell's first day is left out while the building settles. The other days are adjusted for the outdoor \
    temperature, the forecast sunshine and the kind of day, and the totals are what the whole period would have come to \
    under each. The figures are what the meters show, without the demand charge. That is given at each side's highest \
    peaks as they were measured, with no interval.";

pub(super) fn money(amount: f64, currency: Option<&str>) -> String {
    currency.map_or(format!("{amount:.0}"), |currency| {
        format!("{amount:.0} {currency}")
    })
}

fn with_range(
    Interval {
        estimate,
        low,
        high,
    }: Interval,
    digits: usize,
    unit: &str,
) -> String {
    format!("{estimate:.digits$}{unit} ({low:.digits$} to {high:.digits$})")
}

impl Findings {
    /// The saving, the money that the trial itself has saved, and the comfort.
    pub fn headline(&self, units: Units) -> String {
        let mut sentences = vec![self.verdict_in_words()];
        if let Some((really, whole)) = self.really_saved.zip(self.energy_cost) {
            sentences.push(format!(
                "Controlling on every day would have saved {}. On the days that it did control, hushvent saved {}.",
                money(whole.saved.estimate, self.currency.as_deref()),
                money(really.estimate, self.currency.as_deref())
            ));
        }
        if self.hushvent.days > 0 && self.own_controls.days > 0 {
            let [ours, theirs] = [self.hushvent, self.own_controls]
                .map(|arm| degree_hours(arm.outside_band_k_h, units));
            sentences.push(format!(
                "A zone was outside its band for {ours} a day, against {theirs} under the existing controls."
            ));
        }
        sentences.join(" ")
    }

    fn verdict_in_words(&self) -> String {
        let what = match (self.energy_cost, self.gas_kwh) {
            (Some(_), Some(_)) => "the cost of electricity and gas",
            (Some(_), None) => "the cost of electricity",
            (None, _) => "the electricity",
        };
        let share = self
            .energy_cost
            .or(self.electricity_kwh)
            .map(|saving| saving.saved_pct);
        match (self.verdict, share) {
            (Verdict::Saves, Some(Interval { estimate, low, high })) => {
                format!(
                    "hushvent saved {estimate:.0}% of {what}: between {low:.0}% and {high:.0}%, with 95% confidence."
                )
            }
            (Verdict::CostsMore, Some(Interval { estimate, low, high })) => {
                let (more, least, most) = (-estimate, -high, -low);
                format!("hushvent added {more:.0}% to {what}: between {least:.0}% and {most:.0}%, with 95% confidence.")
            }
            (_, Some(Interval { low, high, .. })) => {
                format!("No saving is shown. With 95% confidence, it is between {low:.0}% and {high:.0}% of {what}.")
            }
            (Verdict::TooFewDays, _) => format!(
                "There are too few days to tell: {} under hushvent and {} under the existing controls. Each needs \
                {LEAST_DAYS} that count, in three spells, which takes four weeks at least.",
                self.hushvent.days, self.own_controls.days
            ),
            _ => "No saving can be told, since the meter has shown no power. Wire `meter.building_power` or `meter.power`.".into(),
        }
    }

    pub const SAVINGS_HEADING: [&str; 5] = [
        "",
        "hushvent",
        "existing controls",
        "saved (95% interval)",
        "share",
    ];

    pub fn savings(&self) -> Vec<[String; 5]> {
        let row = |what: &str, saving: Saving, unit: &str| {
            [
                format!("{what}, {} days", self.period_days),
                format!("{:.0}{unit}", saving.hushvent),
                format!("{:.0}{unit}", saving.own_controls),
                with_range(saving.saved, 0, unit),
                with_range(saving.saved_pct, 1, "%"),
            ]
        };
        let currency = self
            .currency
            .as_ref()
            .map_or(String::new(), |name| format!(" {name}"));
        let all = [
            (
                "cost of electricity and gas",
                self.gas_kwh.and(self.energy_cost),
                &*currency,
            ),
            ("cost of electricity", self.electricity_cost, &*currency),
            ("electricity in kWh", self.electricity_kwh, ""),
            ("gas in kWh", self.gas_kwh, ""),
        ];
        all.into_iter()
            .filter_map(|(what, saving, unit)| Some(row(what, saving?, unit)))
            .collect()
    }

    pub const ARMS_HEADING: [&str; 3] = ["", "hushvent", "existing controls"];

    pub fn arms(&self, units: Units) -> Vec<[String; 3]> {
        let row = |what: &str, cell: &dyn Fn(&ArmFindings) -> String| {
            let [ours, theirs] = [&self.hushvent, &self.own_controls]
                .map(|arm| if arm.days > 0 { cell(arm) } else { "-".into() });
            [what.to_owned(), ours, theirs]
        };
        let mut rows = vec![row("days that count", &|arm| arm.days.to_string())];
        if self.verdict != Verdict::NoMeter {
            rows.push(row("highest peak", &|arm| {
                format!("{:.1} kW", arm.highest_peak_kw)
            }));
            rows.push(row("peak of an average open day", &|arm| {
                format!("{:.1} kW", arm.mean_peak_kw)
            }));
        }
        if self.hushvent.demand_charge + self.own_controls.demand_charge > 0.0 {
            rows.push(row("a month's demand charge at those peaks", &|arm| {
                money(arm.demand_charge, self.currency.as_deref())
            }));
        }
        rows.push(row("outside the band, a zone a day", &|arm| {
            degree_hours(arm.outside_band_k_h, units)
        }));
        rows.push(row("above the CO2 limit, a zone a day", &|arm| {
            format!("{:.0} ppm·h", arm.above_limit_ppm_h)
        }));
        rows
    }

    pub fn days_left_out(&self) -> String {
        let LeftOut {
            settling,
            gaps,
            meter_gaps,
            handed_back,
        } = self.left_out;
        format!(
            "Days left out: {settling} for settling, {gaps} for gaps in the history, {meter_gaps} for gaps in the meter, \
            and {handed_back} with zones released."
        )
    }

    fn scatter(
        &self,
        title: &str,
        x_label: &'static str,
        place: impl Fn(&Day) -> Option<(f64, f64)>,
    ) -> Chart {
        let series = ARMS.map(|(arm, name)| {
            (
                name.into(),
                self.counted
                    .iter()
                    .filter(|day| day.arm == arm)
                    .filter_map(&place)
                    .collect(),
            )
        });
        Chart {
            title: title.into(),
            x_label,
            marks: Marks::LinesAndDots,
            band: None,
            series: series.into(),
        }
    }

    fn charts(&self, units: Units) -> [Chart; 3] {
        let outdoors = if units == Units::Us {
            "mean outdoor temperature, °F"
        } else {
            "mean outdoor temperature, °C"
        };
        let by_weather = |day: &Day, value: f64| {
            let celsius = day
                .mean_outdoor_c()
                .filter(|_| day.kind == KindOfDay::Full)?;
            Some((units.temperature(celsius), value))
        };
        let number = |day: &Day| (day.date.duration_since(self.from).as_hours() / 24 + 1) as f64;
        [
            self.scatter("A full working day's electricity, kWh", outdoors, |day| {
                by_weather(day, day.energy_kwh)
            }),
            self.scatter("A full working day's peak, kW", outdoors, |day| {
                by_weather(day, day.peak_kw)
            }),
            self.scatter(
                "Each counted day's electricity, kWh",
                "day of the trial",
                |day| Some((number(day), day.energy_kwh)),
            ),
        ]
    }

    pub fn html(&self, site: &str, units: Units) -> anyhow::Result<String> {
        let mut page = Page::new(&format!("Trial at {site}, {} to {}", self.from, self.to));
        page.lead(&self.headline(units));
        page.table(Self::SAVINGS_HEADING, self.savings());
        page.heading("Peaks, comfort and air quality");
        page.table(Self::ARMS_HEADING, self.arms(units));
        page.note(&format!(
            "Comfort and CO2 are the sensors', in occupied hours. {}",
            self.days_left_out()
        ));

        if !self.worst_zones.is_empty() {
            let rows = self.worst_zones.iter().map(|zone| {
                let [ours, theirs] = zone.outside_band_k_h.map(|k_h| degree_hours(k_h, units));
                let [our_air, their_air] = zone
                    .above_limit_ppm_h
                    .map(|ppm_h| format!("{ppm_h:.0} ppm·h"));
                [zone.name.clone(), ours, theirs, our_air, their_air]
            });
            page.heading("The zones that did worst under hushvent, on an average open day");
            page.table(
                [
                    "",
                    "outside the band",
                    "the same, existing controls",
                    "above the CO2 limit",
                    "the same, existing controls",
                ],
                rows.collect(),
            );
        }
        if self.verdict != Verdict::NoMeter {
            let has_points =
                |chart: &&Chart| chart.series.iter().any(|(_, points)| !points.is_empty());
            self.charts(units)
                .iter()
                .filter(has_points)
                .try_for_each(|chart| page.scatter(chart))?;
        }
        page.heading("Method");
        page.note(METHOD);
        page.note(
            "This page shows when the building is in use. Keep it as private as the history.",
        );
        Ok(page.finish())
    }
}

pub(super) fn degree_hours(kelvin_hours: f64, units: Units) -> String {
    let (value, degree) = units.difference(kelvin_hours);
    format!("{value:.2} {degree}·h")
}
