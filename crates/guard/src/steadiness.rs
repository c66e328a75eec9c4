//! Keeps an airflow from hunting. Whatever makes it swing, it then comes down only slowly, since more air is the safe side.

use hushvent_base::HOUR_S;
use hushvent_site::Commands;

use crate::Situation;

/// As shares of the maximum airflow: a drop that counts as a swing, and how fast a hunting airflow may fall in a step.
const LARGE_DROP: f64 = 0.3;
const SLOW_FALL: f64 = 0.02;
/// More than so many drops within this long are hunting.
const MOST_DROPS: usize = 2;
const WINDOW_S: i64 = 2 * HOUR_S;

#[derive(Debug, Clone, Default)]
pub(crate) struct Steadiness(Vec<Airflow>);

#[derive(Debug, Clone, Default)]
struct Airflow {
    told_kg_s: Option<f64>,
    /// Which way the wanted airflow is going, and the furthest that it has got that way.
    is_falling: bool,
    turn_kg_s: f64,
    /// When it lately dropped.
    drops_s: Vec<i64>,
}

impl Steadiness {
    pub(crate) fn apply(&mut self, now: Situation, commands: &mut Commands) {
        self.0.resize(now.site.zones.len(), Airflow::default());
        for (index, airflow) in self.0.iter_mut().enumerate() {
            let command = commands.zones[index].as_mut();
            match command.and_then(|command| {
                command
                    .flow_kg_s
                    .as_mut()
                    .or(command.min_flow_kg_s.as_mut())
            }) {
                Some(kg_s) => {
                    *kg_s =
                        airflow.follow(*kg_s, now.site.zones[index].space.max_flow_kg_s, now.time_s)
                }
                None => *airflow = Airflow::default(),
            }
        }
    }
}

impl Airflow {
    fn follow(&mut self, wanted_kg_s: f64, max_kg_s: f64, time_s: i64) -> f64 {
        self.count_drops(wanted_kg_s, LARGE_DROP * max_kg_s, time_s);
        let mut told_kg_s = wanted_kg_s;
        if let Some(last_kg_s) = self.told_kg_s.filter(|_| self.drops_s.len() > MOST_DROPS) {
            told_kg_s = told_kg_s
                .max(last_kg_s - SLOW_FALL * max_kg_s)
                .min(max_kg_s);
        }
        *self.told_kg_s.insert(told_kg_s)
    }

    /// A long fall is one drop. The next needs a large rise first.
    fn count_drops(&mut self, wanted_kg_s: f64, large_kg_s: f64, time_s: i64) {
        self.drops_s
            .retain(|&drop_s| (0..WINDOW_S).contains(&(time_s - drop_s)));
        let back_kg_s = if self.is_falling {
            wanted_kg_s - self.turn_kg_s
        } else {
            self.turn_kg_s - wanted_kg_s
        };
        if back_kg_s >= large_kg_s {
            self.is_falling = !self.is_falling;
            if self.is_falling {
                self.drops_s.push(time_s);
            }
        }
        if !(0.0..large_kg_s).contains(&back_kg_s) {
            self.turn_kg_s = wanted_kg_s;
        }
    }
}
