//! The tuning of custody, the output checks, the daemon, the alarms and the status page.

use std::time::Duration;

use hushvent_site::Limits;

use crate::status::Tolerance;

pub(crate) struct OutputsTuning {
    pub custody: CustodyTuning,
    pub checks: ChecksTuning,
    pub daemon: DaemonTuning,
    pub alarm_delays: AlarmDelays,
    pub tally: TallyTuning,
    pub page: PageTuning,
}

pub(crate) struct CustodyTuning {
    /// A refresh that has failed is tried again after this long at the latest, so that a device's
    /// own watchdog does not run out.
    pub refresh_retry: Duration,
    /// Between steps, a release that has failed is tried again this often.
    pub release_retry: Duration,
    /// A release that a device keeps refusing sits out at most this many rounds. More spares the
    /// bus, but is slower to notice that the device has been repaired.
    pub max_rounds_skipped: u32,
    /// This many points of a device are released together, between two chances to save progress.
    pub release_batch: usize,
    /// While points are being released, the record is saved this often. Each save waits for the
    /// disk, and what is not saved is only released once more after a crash.
    pub save_interval: Duration,
    /// The release at shutdown gives up when no point has been released for this long.
    pub shutdown_patience: Duration,
    /// The release at shutdown waits this long between two tries of a device.
    pub shutdown_pause: Duration,
}

/// An output whose value is outside the plausible range is taken to be the wrong point, or to be
/// in the wrong unit. Wider ranges refuse fewer unusual buildings, and catch fewer mistakes.
pub(crate) struct ChecksTuning {
    /// An output that is not held is inspected again after this many steps.
    pub recheck_steps: usize,
    /// A device's limit may miss a needed value by this much, since units are converted.
    pub rounding: f64,
    /// An airflow setpoint, as a multiple of the maximum airflow.
    pub plausible_flow_share: Limits,
    /// The setpoint of a zone that has only one.
    pub plausible_setpoint_c: Limits,
    /// A heating setpoint, which may be set back for frost protection.
    pub plausible_heating_c: Limits,
    /// A cooling setpoint, which may be set so high that it turns cooling off.
    pub plausible_cooling_c: Limits,
    /// A supply air temperature setpoint, for cooling or for heating.
    pub plausible_supply_c: Limits,
    /// A duct static pressure setpoint. The minimum rules out the building's pressure, which is a
    /// twentieth as high and has much the same name.
    pub plausible_duct_pressure_pa: Limits,
}

pub(crate) struct DaemonTuning {
    /// No single wait for a device is this long, so work that stands still for longer is stuck.
    pub max_device_wait: Duration,
    /// While the release at shutdown advances, systemd is asked to allow this much more time.
    pub shutdown_extension_usec: u32,
    /// A request to the cloud leaves after one of this many equal parts of the step. A later one
    /// leaves more time for the poll, and delays the writes.
    pub send_delay_divisor: u32,
    /// However long the step is, the request leaves no later than this after the step's start.
    pub max_send_delay: Duration,
    /// Under sealed timing, alarms leave at a multiple of this share of the step after its start.
    /// A larger share hides slower polls, and delays the alarms.
    pub alarm_grid_share: f64,
    /// However long the step is, an alarm waits no longer than this.
    pub max_alarm_grid: Duration,
    /// A simulated building's clock is read this often. The simulation waits meanwhile.
    pub tick_poll: Duration,
    /// A simulated building's clock that cannot be read is tried again after this long.
    pub tick_retry: Duration,
}

/// How long each of the gateway's own troubles must last before anybody is told. Most of them pass
/// by themselves, so a shorter delay gives more needless messages.
pub(crate) struct AlarmDelays {
    /// A record cannot be saved, or the overrides cannot be read.
    pub disk: Duration,
    /// The clock is behind. A time server usually sets it soon after a boot.
    pub clock: Duration,
    /// The cloud does not answer.
    pub cloud: Duration,
    /// A reload was refused. Whoever edited the configuration usually repairs it at once.
    pub reload: Duration,
    /// A calendar file cannot be used. An export may only be half written.
    pub calendar: Duration,
    /// The day-ahead plan or the forecast cannot be renewed. The last one serves for a while.
    pub plan: Duration,
    /// A receiver does not accept alarms.
    pub delivery: Duration,
    /// An output cannot be written or released.
    pub output: Duration,
}

pub(crate) struct TallyTuning {
    /// A zone's day counts as uncomfortable from this much time outside its band.
    pub uncomfortable_k_h: f32,
    /// A zone's day counts as stuffy from this much time above the CO2 limit.
    pub stuffy_ppm_h: f32,
    /// Up to this share of the zones may have a lost sensor or a stuck VAV box without spoiling a
    /// trial's day, because the existing controls would suffer from those too.
    pub max_broken_share: f64,
}

pub(crate) struct PageTuning {
    /// The gateway is unhealthy when a step is late by a whole step and this much more.
    pub lateness_allowed: Duration,
    /// A zone is shown as uncomfortable only beyond this, which a sensor's noise and a controller's
    /// ripple stay within.
    pub tolerance: Tolerance,
    /// Steps that are closer together than this share one point of a chart.
    pub point_spacing_ms: i64,
    /// How many days of a trial's calendar are shown.
    pub calendar_days: usize,
    /// A gap in the history is shown as one when it is longer than this many steps...
    pub max_gap_steps: f64,
    /// ...and longer than this, so that short steps do not make a gap of every slow poll.
    pub max_gap_s: f64,
    /// How many lines of the operator's log one answer has at most.
    pub max_events_shown: usize,
    /// One step logs at most this many changes, so that a bus that dies does not push everything
    /// else out of the operator's log.
    pub max_changes_per_step: usize,
}

impl OutputsTuning {
    pub(super) const DEFAULT: Self = Self {
        custody: CustodyTuning {
            refresh_retry: Duration::from_secs(3),
            release_retry: Duration::from_secs(10),
            max_rounds_skipped: 32,
            release_batch: 16,
            save_interval: Duration::from_secs(1),
            shutdown_patience: Duration::from_secs(10),
            shutdown_pause: Duration::from_millis(500),
        },
        checks: ChecksTuning {
            recheck_steps: 12,
            rounding: 1e-3,
            plausible_flow_share: between(-0.1, 3.0),
            plausible_setpoint_c: between(8.0, 38.0),
            plausible_heating_c: between(4.0, 35.0),
            plausible_cooling_c: between(12.0, 45.0),
            plausible_supply_c: between(4.0, 50.0),
            plausible_duct_pressure_pa: between(25.0, 2000.0),
        },
        daemon: DaemonTuning {
            max_device_wait: Duration::from_secs(90),
            shutdown_extension_usec: 30_000_000,
            send_delay_divisor: 5,
            max_send_delay: Duration::from_secs(10),
            alarm_grid_share: 0.75,
            max_alarm_grid: Duration::from_secs(30),
            tick_poll: Duration::from_millis(2),
            tick_retry: Duration::from_millis(200),
        },
        alarm_delays: AlarmDelays {
            disk: Duration::from_mins(15),
            clock: Duration::from_mins(30),
            cloud: Duration::from_hours(1),
            reload: Duration::from_mins(30),
            calendar: Duration::from_mins(30),
            plan: Duration::from_hours(6),
            delivery: Duration::from_hours(1),
            output: Duration::from_hours(1),
        },
        tally: TallyTuning {
            uncomfortable_k_h: 3.0,
            stuffy_ppm_h: 300.0,
            max_broken_share: 0.25,
        },
        page: PageTuning {
            lateness_allowed: Duration::from_secs(60),
            tolerance: Tolerance {
                temperature_k: 0.5,
                co2_ppm: 50.0,
            },
            point_spacing_ms: 55_000,
            calendar_days: 28,
            max_gap_steps: 2.5,
            max_gap_s: 300.0,
            max_events_shown: 300,
            max_changes_per_step: 20,
        },
    };
}

const fn between(min: f64, max: f64) -> Limits {
    Limits { min, max }
}
