use std::sync::Arc;

use hushvent_site::{
    calendar::{Band, Schedule},
    *,
};

use super::*;
use crate::{Records, StoredDiagnosis, check_dangers, check_equipment};

const STEP_S: i64 = 300;
/// The steps in an hour.
const HOUR: usize = 12;

/// Twelve VAV boxes with hot water reheat behind one air handler, which are always occupied.
struct School {
    site: Arc<Site>,
    time_s: i64,
    readings: SiteReadings,
    marks: Vec<Marks>,
    equipment: Equipment<ZoneDiagnosis, HandlerDiagnosis>,
    site_wide: SiteDiagnosis,
}

impl School {
    fn new() -> Self {
        let points = ZonePoints {
            flow: Some(0),
            temperature_setpoints: Some(SetpointPair {
                heating: 0,
                cooling: 1,
            }),
            ..ZonePoints::default()
        };
        let zone = |number: usize| Zone {
            handler: Some(HandlerId::from(0)),
            terminal: Terminal::Vav(VavBox {
                reheat: Some(Fuel::Gas),
                ..VavBox::default()
            }),
            ..Zone::new(
                Space::typical(&format!("z{number}"), 100.0, 300.0, 0.2, 1.0),
                points,
            )
        };
        let handler = AirHandler {
            name: "AHU".into(),
            ..AirHandler::default()
        };
        let band = Band {
            min_c: 21.0,
            max_c: 24.0,
        };
        let mut site = Site::new(
            Schedule::always(band),
            (0..12).map(zone).collect(),
            vec![handler],
        );
        site.tariff = Some(Tariff {
            electricity: 0.2,
            gas: 0.04,
            currency: Some("EUR".into()),
            ..Tariff::default()
        });
        let readings = SiteReadings {
            outdoor_c: Some(10.0),
            zones: site.per_zone(ZoneReadings {
                temperature_c: Some(22.0),
                supply_c: Some(14.0),
                discharge_c: Some(14.0),
                flow_kg_s: Some(0.2),
                enabled: Some(true),
                ..ZoneReadings::default()
            }),
            handlers: site.per_handler(HandlerReadings {
                supply_c: Some(14.0),
                running: Some(true),
                ..HandlerReadings::default()
            }),
            ..SiteReadings::default()
        };
        Self {
            equipment: Equipment::new(&site, |_| Default::default(), |_| Default::default()),
            site_wide: SiteDiagnosis::default(),
            site: Arc::new(site),
            time_s: 0,
            readings,
            marks: Vec::new(),
        }
    }

    fn zone(&mut self, position: usize) -> &mut ZoneReadings {
        &mut self.readings.zones.raw[position]
    }

    fn run(&mut self, steps: usize) -> Vec<Fault> {
        let units = Units::Metric;
        for _ in 0..steps {
            self.time_s += STEP_S;
            let mut readings = self.readings.clone();
            // Real thermometers are never quite still.
            let noise_k = (self.time_s / STEP_S % 2) as f64 * 0.2;
            readings.outdoor_c = readings.outdoor_c.map(|celsius| celsius + noise_k);
            let mut image =
                ProcessImage::new(self.site.clone(), self.time_s, STEP_S as f64, readings);
            image.in_force.zones = self.site.per_zone(Some(ZoneCommand {
                min_flow_kg_s: Some(0.2),
                ..ZoneCommand::default()
            }));
            check_dangers(
                &image,
                &self.site.per_zone(false),
                units,
                self.equipment.lend(),
            );
            let supply_ppm = self.site.per_zone(420.0);
            let state = self.equipment.lend();
            check_equipment(&image, &supply_ppm, units, state, &mut self.site_wide);
            let findings = Findings {
                image: &image,
                marks: &self.marks,
                design_kg_s: None,
                units,
            };
            keep_cases(findings, self.equipment.lend(), &mut self.site_wide);
        }
        nest(&self.records().open_faults())
    }

    /// Cools the first `zones` slowly, as rooms do.
    fn cool_to(&mut self, zones: usize, celsius: f64) {
        while self.zone(0).temperature_c > Some(celsius) {
            for zone in &mut self.readings.zones.raw[..zones] {
                zone.temperature_c = zone.temperature_c.map(|celsius| celsius - 0.5);
            }
            self.run(1);
        }
    }

    fn records(&self) -> Records<'_> {
        Records {
            site: &self.site,
            zones: self.equipment.zones.iter().collect(),
            handlers: self.equipment.handlers.iter().collect(),
            site_wide: &self.site_wide,
        }
    }

    fn list(&self) -> FaultList {
        FaultList {
            open: self.records().open_faults(),
            cleared: self.site_wide.cleared(&self.site).collect(),
        }
    }

    fn mark(&mut self, id: u64, action: MarkAction) -> Result<(), String> {
        let mark = Mark {
            by: "the caretaker".into(),
            note: String::new(),
            time_ms: 1000 * self.time_s,
        };
        self.marks.extend(self.list().mark(id, action, mark)?);
        Ok(())
    }
}

fn names(faults: &[Fault]) -> Vec<String> {
    let name = |fault: &Fault| format!("{} {}", fault.equipment, fault.kind);
    faults.iter().map(name).collect()
}

#[test]
fn a_dead_boiler_is_one_fault_in_every_step_and_its_consequences_clear_with_it() {
    let mut school = School::new();
    school.cool_to(12, 19.0);
    for _ in 0..2 * HOUR {
        assert!(school.run(1).len() <= 1);
    }
    let faults = school.run(1);
    assert_eq!(names(&faults), ["heating plant no-heating"]);
    assert_eq!(faults[0].consequences.len(), 12);

    // One box shows that there is heat again, and the others have not been asked for any.
    school.zone(0).discharge_c = Some(32.0);
    assert_eq!(school.run(4), []);
    assert_eq!(school.list().cleared.len(), 13);
}

#[test]
fn one_cold_coil_is_the_box_s_fault_unless_the_boiler_is_locked_out() {
    for (is_locked_out, fault) in [(false, "z0 no-reheat"), (true, "heating plant no-heating")] {
        let mut school = School::new();
        school.readings.heating_lockout = Some(is_locked_out);
        school.cool_to(1, 19.0);
        assert_eq!(names(&school.run(2 * HOUR)), [fault]);
    }
}

#[test]
fn the_plant_is_not_blamed_while_one_of_its_coils_heats() {
    let mut school = School::new();
    school.zone(11).discharge_c = Some(32.0);
    school.cool_to(9, 19.0);
    assert_eq!(school.run(2 * HOUR).len(), 9);
}

#[test]
fn a_fan_that_moves_no_air_is_one_fault() {
    let mut school = School::new();
    for position in 0..12 {
        school.zone(position).flow_kg_s = Some(0.03);
    }
    let faults = school.run(HOUR);
    assert_eq!(names(&faults), ["AHU no-airflow"]);
    assert_eq!(faults[0].consequences.len(), 12);
}

#[test]
fn a_danger_is_listed_itself_as_well_as_under_its_cause_and_cannot_be_marked_repaired() {
    let mut school = School::new();
    school.cool_to(1, 9.0);
    let faults = school.run(2 * HOUR);
    assert_eq!(names(&faults), ["z0 no-reheat", "z0 too-cold"]);
    assert_eq!(names(&faults[0].consequences), ["z0 too-cold"]);
    assert_eq!(faults[0].priority, Priority::Danger);
    let refusal = school.mark(faults[1].id, MarkAction::Repaired).unwrap_err();
    assert!(refusal.contains("is a danger"), "{refusal}");

    school.mark(faults[0].id, MarkAction::Acknowledge).unwrap();
    let faults = school.run(1);
    assert!(faults[0].acknowledged.is_some() && faults[1].acknowledged.is_none());
}

#[test]
fn the_list_is_ranked_by_danger_then_comfort_then_money() {
    let fault = |id, priority, per_month| Fault {
        id,
        priority,
        cost: Cost {
            per_month,
            ..Cost::default()
        },
        ..Fault::default()
    };
    let ranked = rank(vec![
        fault(1, Priority::Energy, Some(50.0)),
        fault(2, Priority::Energy, Some(900.0)),
        fault(3, Priority::Comfort, None),
        fault(4, Priority::Comfort, Some(10.0)),
        fault(5, Priority::Danger, None),
    ]);
    let ids: Vec<u64> = ranked.iter().map(|fault| fault.id).collect();
    assert_eq!(ids, [5, 4, 3, 2, 1]);
}

fn with_reheat_stuck_on() -> School {
    let mut school = School::new();
    school.zone(0).temperature_c = Some(23.0);
    school.run(HOUR);
    school.zone(0).discharge_c = Some(34.0);
    school
}

#[test]
fn reheat_that_is_stuck_on_costs_its_gas_and_its_chart_shows_it_begin() {
    let mut school = with_reheat_stuck_on();
    let faults = school.run(4 * HOUR);
    assert_eq!(names(&faults), ["z0 reheat-stuck-on"]);
    // 0.2 kg/s warmed by 20 K is 4.024 kW. At 80%, for 730 hours, that is 3,671.9 kWh at 0.04.
    assert_eq!(faults[0].cost.kwh_per_month, Some(3671.9));
    assert_eq!(faults[0].cost.per_month, Some(146.88));
    assert_eq!(faults[0].evidence_ms, 1000 * school.time_s);

    let chart = school.site_wide.chart(faults[0].id, Units::Us).unwrap();
    let panel = &chart.panels[0];
    let discharge = panel
        .series
        .iter()
        .find(|line| line.name == "Discharge air");
    let values = &discharge.unwrap().values;
    assert_eq!(panel.unit, "°F");
    assert_eq!(
        [values[0], values[values.len() - 1]],
        [Some(57.2), Some(93.2)]
    );
}

#[test]
fn a_repair_goes_to_the_log_at_once_and_a_fault_that_is_found_again_has_returned() {
    let mut school = with_reheat_stuck_on();
    let id = school.run(3 * HOUR)[0].id;
    school.mark(id, MarkAction::Repaired).unwrap();
    let mut shown = school.list();
    shown.apply(&school.marks);
    assert_eq!((shown.open.len(), shown.cleared.len()), (0, 1));

    assert_eq!(school.run(1), []);
    assert_eq!(school.list().cleared[0].repaired, shown.cleared[0].repaired);
    let again = school.run(2 * HOUR);
    assert!(again[0].has_returned && again[0].id != id);
}

#[test]
fn the_cases_and_the_log_outlast_a_restart() {
    let mut school = with_reheat_stuck_on();
    school.zone(1).flow_kg_s = Some(0.03);
    school.run(HOUR);
    school.zone(1).flow_kg_s = Some(0.2);
    school.run(2 * HOUR);
    let before = school.list();
    assert_eq!((before.open.len(), before.cleared.len()), (1, 1));

    let json = serde_json::to_string(&StoredDiagnosis::gather(&school.records())).unwrap();
    let stored: StoredDiagnosis = serde_json::from_str(&json).unwrap();
    school.equipment.zones = (0..12)
        .map(|position| stored.zone(Some(position)))
        .collect();
    school.site_wide = stored.site_wide();
    assert_eq!(school.list(), before);
    assert_eq!(school.run(1)[0].id, before.open[0].id);
}

#[test]
fn a_fault_of_version_1_keeps_the_number_under_which_it_was_first_listed() {
    let version_1 = r#"{"zones":[{"name":"z0","watches":{"starved":{"since_s":60,"bad_s":1800.0,
        "mended_s":0.0,"is_open":true,"level":0.03,"evidence":"e"}}}],"handlers":{},"outdoor":{}}"#;
    let stored: StoredDiagnosis = serde_json::from_str(version_1).unwrap();
    let mut school = School::new();
    school.equipment.zones.raw[0] = stored.zone(Some(0));
    school.zone(0).flow_kg_s = Some(0.03);
    school.mark(1, MarkAction::Acknowledge).unwrap();
    let fault = &school.run(1)[0];
    assert_eq!((fault.id, fault.since_ms), (1, 60_000));
    assert!(fault.acknowledged.is_some());
}
