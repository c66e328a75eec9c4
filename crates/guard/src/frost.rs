//! Keeps a handler's mixed air from freezing its coil, by adding return air.

use hushvent_site::{Commands, LEAST_MIXED_C};

use crate::Situation;

/// Flows are raised in steps of this share of their most, so that they are seldom rewritten.
const STEP: f64 = 0.02;
/// They come down when less would have done for this long.
const SETTLING_S: i64 = 1200;
/// A flow that a box runs of its own accord may fall before the next step, so only this share of it is counted on.
const COUNTED_ON: f64 = 0.9;
/// Outdoor air beyond this many times the most that is commanded comes through a fixed opening, and more flow would only
/// bring more of it.
const MOST_EXCESS: f64 = 1.5;
/// Where outdoor air is not commanded, the same may be so, and flows are raised no further than this.
const HIGHEST_BLIND_SHARE: f64 = 0.6;
/// A building's own clock starts its plant at most this long before opening.
const WARM_UP_S: i64 = 3 * 3600;

/// A damper that nothing measures is taken to let in this many times its position.
pub(crate) const UNSEEN_DAMPER_YIELD: f64 = 1.25;

#[derive(Debug, Clone, Default)]
pub(crate) struct FrostGuard {
    /// The position that its outdoor damper was last told, and the highest that it may be told, with since when.
    damper_pct: Option<f64>,
    ceiling_pct: Option<(f64, i64)>,
    /// Of its most flow: the least that each box is told.
    share: f64,
    /// When that much was last needed.
    needed_s: i64,
    /// What each of its boxes was told in the last step.
    told_kg_s: Vec<f64>,
}

/// What one box will draw.
struct Draw {
    anyway_kg_s: f64,
    /// It is 0 for a box that cannot be told.
    most_kg_s: f64,
}

fn total_kg_s(draws: &[Draw], share: f64) -> f64 {
    draws
        .iter()
        .map(|draw| draw.anyway_kg_s.max(share * draw.most_kg_s))
        .sum()
}

impl FrostGuard {
    pub(crate) fn is_active(&self) -> bool {
        self.share > 0.0
    }

    pub(crate) fn apply(
        &mut self,
        now: Situation,
        handler: usize,
        zones: &[usize],
        commands: &mut Commands,
    ) {
        self.told_kg_s.resize(zones.len(), f64::INFINITY);
        let return_c = return_c(now, handler, zones).max(LEAST_MIXED_C + 1.0);
        let outdoor_c = now.outdoor_c.unwrap_or(return_c).min(return_c);
        // So much air must flow in all for each kg/s from outdoors.
        let dilution = (return_c - outdoor_c) / (return_c - LEAST_MIXED_C);
        let limits = now.site.handlers[handler].outdoor_air_kg_s;
        let commanded_kg_s =
            commands.handlers[handler].and_then(|command| command.outdoor_air_kg_s);
        let found_kg_s =
            found_outdoor_kg_s(now, handler, zones, return_c, outdoor_c).unwrap_or(0.0);
        let damper_yields = self.limit_damper(now, handler, zones, dilution, commands);
        let outdoor_kg_s = match commanded_kg_s.zip(limits) {
            _ if damper_yields => 0.0,
            // Raised flows would keep a fan running that is only cycling.
            Some((0.0, _)) if !runs_anyway(now, handler, zones, commands) => 0.0,
            Some((commanded, [_, most])) => commanded.max(found_kg_s.min(MOST_EXCESS * most)),
            None => found_kg_s,
        };

        let draws: Vec<Draw> = zones
            .iter()
            .zip(&self.told_kg_s)
            .map(|(&zone, &told_kg_s)| draw(now, zone, told_kg_s, commands))
            .collect();
        let needed_kg_s = if dilution > 1.0 {
            dilution * outdoor_kg_s
        } else {
            0.0
        };
        let highest = if commanded_kg_s.is_some() {
            1.0
        } else {
            HIGHEST_BLIND_SHARE
        };
        let mut shares = (0..)
            .map(|steps| f64::from(steps) * STEP)
            .take_while(|&share| share < highest);
        self.settle(
            now.time_s,
            shares
                .find(|&share| total_kg_s(&draws, share) >= needed_kg_s)
                .unwrap_or(highest),
            needed_kg_s > 0.0,
        );

        for ((&zone, draw), told_kg_s) in zones.iter().zip(&draws).zip(&mut self.told_kg_s) {
            *told_kg_s = 0.0;
            let Some(command) = &mut commands.zones[zone] else {
                continue;
            };
            if let Some(flow_kg_s) = command
                .flow_kg_s
                .as_mut()
                .or(command.min_flow_kg_s.as_mut())
            {
                *flow_kg_s = flow_kg_s.max(self.share * draw.most_kg_s);
                *told_kg_s = *flow_kg_s;
            }
        }
        // Only when the boxes can give no more does the outdoor air yield, and never below its least.
        if let (Some(command), Some([least, _])) = (&mut commands.handlers[handler], limits)
            && needed_kg_s > 0.0
        {
            let safe_kg_s = (total_kg_s(&draws, self.share) / dilution).max(least);
            command.outdoor_air_kg_s = command.outdoor_air_kg_s.map(|kg_s| kg_s.min(safe_kg_s));
        }
    }

    /// A position gives a share of outdoor air whatever the flow, so it is the damper that yields, down to its least. Says
    /// whether that is enough.
    fn limit_damper(
        &mut self,
        now: Situation,
        handler: usize,
        zones: &[usize],
        dilution: f64,
        commands: &mut Commands,
    ) -> bool {
        let last_pct = self.damper_pct.take().filter(|&pct| pct > 0.0);
        let wanted = commands.handlers[handler]
            .as_mut()
            .and_then(|command| command.outdoor_damper_pct.as_mut());
        let Some((pct, [least_pct, _])) = wanted.zip(now.site.handlers[handler].outdoor_damper_pct)
        else {
            return false;
        };
        let is_running = now.readings.handlers[handler].running != Some(false);
        let seen = now
            .readings
            .intake(handler, zones)
            .outdoor_share(now.site.comfort.supply_ppm)
            .filter(|_| is_running);
        let pct_for_all = seen
            .zip(last_pct)
            .map_or(100.0 / UNSEEN_DAMPER_YIELD, |(share, pct)| {
                pct / share.max(0.01)
            });
        let safe_pct = if dilution > 1.0 {
            (pct_for_all / dilution).floor()
        } else {
            100.0
        };
        let stays = |&(ceiling, since_s): &(f64, i64)| {
            ceiling <= safe_pct && (0..SETTLING_S).contains(&(now.time_s - since_s))
        };
        let (ceiling_pct, _) = *self.ceiling_pct.insert(
            self.ceiling_pct
                .filter(stays)
                .unwrap_or((safe_pct, now.time_s)),
        );
        *pct = pct.min(ceiling_pct.max(least_pct));
        self.damper_pct = Some(*pct);
        safe_pct >= least_pct
    }

    fn settle(&mut self, time_s: i64, needed: f64, is_freezing: bool) {
        if needed >= self.share
            || !is_freezing
            || !(0..SETTLING_S).contains(&(time_s - self.needed_s))
        {
            self.share = needed;
            self.needed_s = time_s;
        }
    }
}

/// It is in occupied mode. Where that is not commanded, one that runs shortly before opening is warming the building up.
fn runs_anyway(now: Situation, handler: usize, zones: &[usize], commands: &Commands) -> bool {
    let opens_soon = |&zone: &usize| {
        let demands = now.site.schedules[now.site.zones[zone].schedule]
            .demands(&now.site.time_zone, now.time_s);
        demands.opens_in_s.is_some_and(|wait_s| wait_s <= WARM_UP_S)
    };
    let commanded = commands.handlers[handler].and_then(|command| command.occupied);
    commanded.unwrap_or_else(|| {
        now.readings.handlers[handler].running == Some(true) && zones.iter().any(opens_soon)
    })
}

/// The coolest zone's, unless flows say how they mix.
fn return_c(now: Situation, handler: usize, zones: &[usize]) -> f64 {
    let coolest_c = zones
        .iter()
        .filter_map(|&zone| now.readings.zones[zone].temperature_c)
        .reduce(f64::min);
    let setback_c = now.site.schedules[now.site.zones[zones[0]].schedule]
        .setback
        .min_c;
    now.readings
        .intake(handler, zones)
        .return_c
        .or(coolest_c)
        .unwrap_or(setback_c)
}

/// The outdoor air that is measured, or that the mixed air shows, whichever is more.
fn found_outdoor_kg_s(
    now: Situation,
    handler: usize,
    zones: &[usize],
    return_c: f64,
    outdoor_c: f64,
) -> Option<f64> {
    let readings =
        Some(now.readings.handlers[handler]).filter(|readings| readings.running != Some(false))?;
    let flow = |&zone: &usize| {
        now.readings.zones[zone]
            .flow_kg_s
            .unwrap_or(now.site.zones[zone].space.min_flow_kg_s)
    };
    let share =
        |mixed_c: f64| ((return_c - mixed_c) / (return_c - outdoor_c).max(1.0)).clamp(0.0, 1.0);
    let shown_kg_s = readings
        .mixed_c
        .map(|mixed_c| share(mixed_c) * zones.iter().map(flow).sum::<f64>());
    readings
        .outdoor_air_kg_s
        .into_iter()
        .chain(shown_kg_s)
        .reduce(f64::max)
}

fn draw(now: Situation, zone: usize, told_before_kg_s: f64, commands: &Commands) -> Draw {
    let (space, measured_kg_s) = (
        &now.site.zones[zone].space,
        now.readings.zones[zone].flow_kg_s,
    );
    let command = commands.zones[zone]
        .filter(|_| !now.trust[zone].is_stuck)
        .unwrap_or_default();
    let most_kg_s = space.max_flow_kg_s;
    match (command.flow_kg_s, command.min_flow_kg_s) {
        (Some(flow_kg_s), _) => Draw {
            anyway_kg_s: flow_kg_s,
            most_kg_s,
        },
        (None, Some(least_kg_s)) => {
            let own_kg_s = measured_kg_s
                .filter(|&kg_s| kg_s > told_before_kg_s + STEP * most_kg_s)
                .unwrap_or(0.0);
            Draw {
                anyway_kg_s: least_kg_s.max(COUNTED_ON * own_kg_s),
                most_kg_s,
            }
        }
        (None, None) => {
            let has_air = now.readings.has_air(&now.site.zones[zone]);
            Draw {
                anyway_kg_s: measured_kg_s
                    .filter(|_| has_air)
                    .map_or(space.min_flow_kg_s, |kg_s| COUNTED_ON * kg_s),
                most_kg_s: 0.0,
            }
        }
    }
}
