//! The gateway's starts and stops, as lines of the operator's log.
//!
//! A past day's outages are found by these lines, so their texts are a stored format.

use crate::Event;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Milestone {
    Started,
    Stopped,
    /// It was stopped, but some of its commands may have stayed in force.
    StoppedHolding,
    /// The next start has found no stop in the log. The line has the time of the last step.
    BrokeOff,
}

impl Milestone {
    const ALL: [Self; 4] = [
        Self::Started,
        Self::Stopped,
        Self::StoppedHolding,
        Self::BrokeOff,
    ];

    pub(crate) fn of(event: &Event) -> Option<Self> {
        if event.equipment.is_some() {
            return None;
        }
        Self::ALL
            .into_iter()
            .find(|milestone| milestone.text() == event.text)
    }

    pub(crate) fn event(self) -> Event {
        Event::of_site(self.text())
    }

    fn text(self) -> &'static str {
        match self {
            Self::Started => "the gateway has started",
            Self::Stopped => "the gateway has stopped, and has released all its points",
            Self::StoppedHolding => "the gateway has stopped, and could not release some points",
            Self::BrokeOff => {
                "the gateway's record ends here without a stop, as after a crash or a power cut"
            }
        }
    }
}
