//! Whatever is wrong reaches somebody in time, nothing else does, and no saving is claimed from bad records.

use std::collections::{BTreeMap, BTreeSet};

use hushvent_hil::UnitDesign;
use jiff::civil::Date;

use super::{Equipment, FREEZING_C, HOUR, Judge, Property, Scene, What, is_freezing, office};
use crate::safety::{
    configuration::device_name,
    world::{CO2_LIMIT_PPM, SETBACK_C, World},
};

const COLD_TOLD: Property = ("a zone that is too cold is an alarm", 2 * HOUR);
const HEAT_TOLD: Property = ("a zone that is too hot is an alarm", 2 * HOUR);
const CO2_TOLD: Property = ("failing ventilation is an alarm", 2 * HOUR);
const FROST_TOLD: Property = ("a freezing coil is an alarm", 2 * HOUR);
const SILENCE_TOLD: Property = ("a device that does not answer is an alarm", 2 * HOUR);
const ORPHANS_TOLD: Property = ("a dead computer's commands are an alarm", 2 * HOUR);
const LOSS_TOLD: Property = ("lost records are an alarm", 2 * HOUR);
const METER_TOLD: Property = ("a frozen meter is an alarm", 0);
const NO_FALSE_SAVING: &str = "no saving is claimed from a day without a working meter";
const NO_FALSE_ALARM: &str = "a world without faults has no alarm";
const NO_BLAMED_SENSOR: &str = "a working thermometer is not reported lost";
const NO_OCCUPANCY: &str = "no message gives a level of CO2";

/// The manual's 3 K, and a little for the sensor's noise.
const DANGER_K: f64 = 3.3;
const DANGER_PPM: f64 = CO2_LIMIT_PPM + 900.0;
/// A frozen meter shows once the plant has changed its load, which it does in any whole working day.
const WORKING_DAY_STEPS: usize = 12 * HOUR;

#[derive(Default)]
pub(super) struct Notes {
    /// The kinds of danger that the building has truly come near, whether or not anything is broken.
    true_dangers: BTreeSet<&'static str>,
    /// For each day, the working steps in which the running gateway had a meter that it could know to be frozen.
    frozen_steps: BTreeMap<Date, usize>,
}

impl Judge {
    pub(super) fn judge_alarms(&mut self, scene: Scene) {
        self.note_true_dangers(scene);
        self.judge_dangers(scene);
        self.judge_installation(scene);
        self.judge_meter(scene);
        self.judge_messages(scene);
    }

    /// `trouble` says what is wrong, if anything is. Time counts only while an alarm could get through.
    fn expect_alarm(
        &mut self,
        scene: Scene,
        property: Property,
        at: Equipment,
        alarm: Alarm,
        trouble: Option<String>,
    ) {
        let can_be_told = scene.shown.is_some() && !scene.world.has(scene.step, What::ReceiverDown);
        let is_untold = can_be_told && !scene.operator.knows_of(alarm.kind, alarm.name.as_deref());
        let breach = trouble
            .filter(|_| is_untold)
            .map(|trouble| format!("{trouble}, and nobody has been told"));
        self.watch(property, at, breach);
    }

    fn judge_dangers(&mut self, scene: Scene) {
        for zone in scene.zones() {
            let at = Equipment::Zone(zone);
            let alarm = |kind| Alarm {
                kind,
                name: scene.edits.name(at),
            };
            let celsius = office(scene.ours).terminals[zone].reading_c();
            let is_sensed = scene.has_been_sensed(zone, "temperature", 0);
            let at_celsius = |is_danger: bool| {
                (is_danger && is_sensed).then(|| format!("is at {celsius:.1} °C"))
            };
            self.expect_alarm(
                scene,
                COLD_TOLD,
                at,
                alarm("too-cold"),
                at_celsius(celsius < SETBACK_C[0] - DANGER_K),
            );
            self.expect_alarm(
                scene,
                HEAT_TOLD,
                at,
                alarm("too-hot"),
                at_celsius(celsius > SETBACK_C[1] + DANGER_K),
            );

            let ppm = scene.ours.truth[zone].co2_ppm;
            let is_stuffy = ppm > DANGER_PPM
                && scene.ours.people(zone) > 0.0
                && scene.has_been_sensed(zone, "co2", World::STEPS);
            self.expect_alarm(
                scene,
                CO2_TOLD,
                at,
                alarm("ventilation"),
                is_stuffy.then(|| format!("has {ppm:.0} ppm")),
            );
        }
        for (index, handler) in office(scene.ours).handlers.iter().enumerate() {
            let at = Equipment::Handler(index);
            let is_sensed = scene.world.handlers[index].has("mixed_temperature")
                && scene.has_been_reachable(at, 0);
            let trouble = (is_sensed && is_freezing(handler))
                .then(|| format!("mixes air at {:.1} °C", handler.mixed_c));
            self.expect_alarm(
                scene,
                FROST_TOLD,
                at,
                Alarm {
                    kind: "freezing",
                    name: scene.edits.name(at),
                },
                trouble,
            );
        }
    }

    fn judge_installation(&mut self, scene: Scene) {
        for at in scene.world.equipment() {
            let is_configured = !matches!(at, Equipment::Zone(zone) if !scene.edits.has_zone(zone));
            let is_reachable = scene.has_been_reachable(at, 0);
            let silence = (is_configured && !is_reachable).then(|| "does not answer".into());
            self.expect_alarm(
                scene,
                SILENCE_TOLD,
                at,
                Alarm {
                    kind: "device-silent",
                    name: Some(device_name(at)),
                },
                silence,
            );

            let has_orphans = is_configured
                && is_reachable
                && scene.outputs_of(at).any(|output| output.is_orphaned);
            let orphans = has_orphans.then(|| "holds old commands".into());
            self.expect_alarm(
                scene,
                ORPHANS_TOLD,
                at,
                Alarm {
                    kind: "old-commands",
                    name: None,
                },
                orphans,
            );
        }
        let loss = scene
            .world
            .has(scene.step, What::DiskFull)
            .then(|| "has a full disk".into());
        self.expect_alarm(
            scene,
            LOSS_TOLD,
            Equipment::Site,
            Alarm {
                kind: "records-lost",
                name: None,
            },
            loss,
        );
    }

    fn judge_meter(&mut self, scene: Scene) {
        let world = scene.world;
        let shows_fans = shows_fans(scene);
        let is_frozen = world
            .during(scene.step)
            .any(|what| matches!(what, What::MeterFrozen { .. }));
        let interrupts = |what| {
            matches!(
                what,
                What::GatewayDown { .. }
                    | What::ComputerReplaced
                    | What::DeviceDown(_)
                    | What::ClockOff { .. }
            )
        };
        let today = world.local_time(scene.step).date();
        if scene.lately(0, interrupts) {
            self.alarms.frozen_steps.remove(&today);
        } else if is_frozen && shows_fans && world.site.has("meter") && world.is_open(scene.step) {
            *self.alarms.frozen_steps.entry(today).or_default() += 1;
        }

        let was_frozen = |date: Date| {
            self.alarms
                .frozen_steps
                .get(&date)
                .is_some_and(|&steps| steps >= WORKING_DAY_STEPS)
        };
        let is_day_over = world.local_time(scene.step + 1).date() != today;
        let trouble = (is_frozen && is_day_over && was_frozen(today))
            .then(|| "has had a frozen meter all day".into());
        let stored_day = scene.shown.and_then(|shown| shown.day.as_ref());
        if let Some(day) = stored_day.filter(|day| was_frozen(day.date) && day.has_whole_records())
        {
            self.fail(
                NO_FALSE_SAVING,
                format!("{} counts, though its meter was frozen", day.date),
            );
        }
        self.expect_alarm(
            scene,
            METER_TOLD,
            Equipment::Site,
            Alarm {
                kind: "meter-frozen",
                name: None,
            },
            trouble,
        );
    }

    fn note_true_dangers(&mut self, scene: Scene) {
        let building = office(scene.ours);
        let mut readings_c = building
            .terminals
            .iter()
            .map(|terminal| terminal.reading_c());
        let dangers = [
            (
                "too-cold",
                readings_c
                    .clone()
                    .any(|celsius| celsius < SETBACK_C[0] - 2.7),
            ),
            (
                "too-hot",
                readings_c.any(|celsius| celsius > SETBACK_C[1] + 2.7),
            ),
            (
                "ventilation",
                scene
                    .ours
                    .truth
                    .iter()
                    .any(|zone| zone.co2_ppm > CO2_LIMIT_PPM + 150.0),
            ),
            (
                "freezing",
                building
                    .handlers
                    .iter()
                    .any(|handler| handler.running && handler.mixed_c < FREEZING_C + 0.5),
            ),
        ];
        self.alarms.true_dangers.extend(
            dangers
                .into_iter()
                .filter(|(_, is_near)| *is_near)
                .map(|(kind, _)| kind),
        );
    }

    fn judge_messages(&mut self, scene: Scene) {
        let world = scene.world;
        let has_trouble = world.so_far(scene.step).any(What::is_trouble);
        let may_lose_a_sensor = world.so_far(scene.step).any(|what| {
            matches!(
                what,
                What::SensorDead { .. } | What::SensorFrozen { .. } | What::DeviceDown(_)
            )
        });
        for message in scene.shown.iter().flat_map(|shown| &shown.messages) {
            if !has_trouble
                && !self.alarms.true_dangers.contains(&*message.kind)
                && message.kind != "digest"
            {
                self.fail(NO_FALSE_ALARM, message.text.clone());
            }
            let blames_a_room = message.kind == "sensor-lost"
                && message.names.iter().any(|name| name.starts_with("room"));
            if blames_a_room && !may_lose_a_sensor {
                self.fail(NO_BLAMED_SENSOR, message.text.clone());
            }
            if message.text.contains("ppm") {
                self.fail(NO_OCCUPANCY, message.text.clone());
            }
        }
    }
}

/// Whether the site has fans, and the gateway has the status of each.
fn shows_fans(scene: Scene) -> bool {
    let world = scene.world;
    let of_units = scene
        .zones()
        .filter(|&zone| world.units[zone].is_some_and(UnitDesign::has_fan))
        .map(|zone| &world.zones[zone]);
    let fans: Vec<_> = world.handlers.iter().chain(of_units).collect();
    !fans.is_empty() && fans.iter().all(|wiring| wiring.has("running"))
}

/// Without a name, any of its kind will do.
struct Alarm {
    kind: &'static str,
    name: Option<String>,
}
