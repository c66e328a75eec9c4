//! The rig, a broker, the worker and the gateway in one process.

use hushvent_crypto::Scheme;
use hushvent_hil::{Pace, Scenario, SharedRig};
use hushvent_laboratory::{demo, simulate::Outcome};

use crate::compat::gateway::{Report, Settings};

pub struct Demo {
    pub rig: SharedRig,
    pub settings: Settings,
    current: demo::Demo,
}

pub struct Finished {
    pub outcome: Outcome,
    pub last: Report,
    pub released_steps: usize,
}

impl Demo {
    /// Starts everything but the gateway. Without a `broker_port` on loopback, the broker is embedded.
    pub async fn prepare(
        scenario: Scenario,
        pace: Pace,
        scheme: Scheme,
        broker_port: Option<u16>,
    ) -> anyhow::Result<Self> {
        let (current, settings) =
            demo::Demo::start(SharedRig::new(scenario, pace), scheme, broker_port).await?;
        Ok(Self {
            rig: current.rig.clone(),
            settings: Settings::of(&settings),
            current,
        })
    }

    /// Gives the first zones these names.
    pub fn rename(&mut self, names: &[String]) -> anyhow::Result<()> {
        let mut settings = (&self.settings).into();
        demo::rename(&mut settings, names)?;
        self.settings = Settings::of(&settings);
        Ok(())
    }

    /// Runs the gateway for `steps`, or until `stop`.
    pub async fn run(
        &self,
        steps: usize,
        stop: impl Future<Output = ()>,
        mut on_step: impl FnMut(&Settings, &Report),
    ) -> anyhow::Result<Finished> {
        let running = self
            .current
            .run((&self.settings).into(), steps, stop, |_, report| {
                on_step(&self.settings, &Report::of(report))
            });
        let demo::Finished {
            outcome,
            last,
            released_steps,
        } = running.await?;
        Ok(Finished {
            outcome,
            last: Report::of(&last),
            released_steps,
        })
    }
}
