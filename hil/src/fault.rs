//! The ways in which the rig can misbehave, as real equipment does.

use std::str::FromStr;

/// Zones count from 0 here, and from 1 in text.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Fault {
    Offline,
    /// Answers after this many milliseconds, and over BACnet drops what arrives meanwhile.
    Late(u64),
    Fahrenheit,
    /// Flows are in this BACnet engineering unit.
    FlowUnit(u32),
    SensorFault(usize),
    OutOfService(usize),
    NotANumber(usize),
    Frozen(usize),
    FanOff(usize),
    IgnoresWrites,
    NoReadMultiple,
    SmallApdu(usize),
    FailsWholeBatch,
    /// Each zone has a controller of its own, on this MS/TP network behind the rig's address.
    Routed(u16),
    /// Answers Who-Is only for foreign devices that have registered with it.
    OtherSubnet,
    Instance(u32),
    /// Names are in this BACnet character set. UTF-8 stands for Latin-1 with the wrong label.
    CharacterSet(u8),
    /// An operator commands this zone's full flow at priority 8.
    Operator(usize),
    NoPriorityArray,
    /// Modbus values have their 16-bit words swapped.
    SwappedWords,
    SwappedBytes,
    OneConnection,
    /// Ignores a Modbus request that comes sooner than this many milliseconds after connecting or the last one.
    NeedsPause(u64),
    OnlyFunction(u8),
    /// Forgets a Modbus setpoint that has not been written for this many steps.
    WantsRefresh(usize),
    /// Each BACnet transaction takes this many milliseconds, and the others wait in a queue.
    Trunk(u64),
    /// That queue has room for this many requests.
    Queue(usize),
    /// Each Modbus reply takes this many milliseconds.
    Latency(u64),
    /// This zone's controller behind the router, and the Modbus unit with its number, are silent.
    Dead(usize),
    /// One request in this many is lost.
    Loses(usize),
    /// Only one Modbus request in this many is served. The others are answered with "busy".
    Busy(usize),
    /// Refuses a flow above this many g/s.
    RefusesAbove(u32),
    /// Keeps no more than this many g/s of a flow that it accepts.
    Clamps(u32),
    /// Keeps flows to the nearest 10 g/s.
    Rounds,
    /// This zone's own program puts a flow at priority 10, once.
    Program(usize),
    FlaggedOverridden,
    /// This zone's temperature claims to be a percentage.
    WrongUnit(usize),
    SilentBatches,
    OtherPort,
    /// On RTU over TCP, each reply follows a copy of its request.
    Echo,
    /// Modbus setpoints read as 0.
    WriteOnly,
    Unreadable,
    /// A Modbus setpoint shows its old value for this many milliseconds.
    ReadsLate(u64),
    /// A released Modbus setpoint reads as the thermostat's flow.
    ReadsOwnValue,
    /// The office's temperature setpoints refuse every value.
    RefusesSetpoints,
    /// The office's equipment breaks. This zone's damper is stuck shut, or nine tenths open.
    DamperShut(usize),
    DamperOpen(usize),
    /// This zone's reheat coil, or the heating valve of its fan coil or radiator, is stuck.
    NoReheat(usize),
    ReheatStuckOn(usize),
    /// This zone's box keeps its own setback, whatever it is told.
    StaysUnoccupied(usize),
    /// This zone has 80 W/m² more than it was built for.
    Overloaded(usize),
    /// This zone's thermometer reads 4 K too warm, or drifts there by half a kelvin a day.
    ReadsWarm(usize),
    Drifts(usize),
    /// This zone's CO2 sensor reads 600 ppm too high, or 100 too low.
    Co2High(usize),
    Co2Low(usize),
    /// Twelve people stay in this zone for four hours after closing.
    Overtime(usize),
    /// Someone holds this zone's override button.
    Button(usize),
    /// This zone's rooftop unit calls, and its compressor or its burner does not start.
    DeadCompressor(usize),
    DeadBurner(usize),
    /// This zone's rooftop unit drops each call after four minutes, and is back four minutes later.
    ShortCycling(usize),
    /// This zone's heat pump has its resistance heat on whenever its fan runs.
    ResistanceStuckOn(usize),
    /// The fan of this zone's unit never stops.
    FanLeftOn(usize),
    /// The plant is off and says so. No air handler or VAV box has any heat without the boiler.
    BoilerLockedOut,
    ChillerLockedOut,
    /// The cooling coils of the air handlers and the fan coils do nothing.
    NoCooling,
    OutdoorDamperShut,
    OutdoorDamperOpen,
    /// The air handlers stay in occupied mode, whatever they are told.
    HandlerLeftOn,
    NoOutdoorSensor,
    /// The meters read 6.5 MW for one step, at noon on Thursdays.
    MeterSpike,
    /// Thermostats keep their setpoints 2 K apart, by pushing the other one or by refusing.
    PushesGap,
    RefusesGap,
    /// Thermostats refuse all but whole degrees, and say so in their Resolution.
    WholeDegrees,
    /// The router answers each request by asking for a pause.
    RouterBusy,
}

impl Fault {
    pub const NAMES: &str = "offline, late=MS, fahrenheit, cfm, liters-per-second, cubic-meters-per-hour, \
        sensor-fault=ZONE, out-of-service=ZONE, nan=ZONE, frozen=ZONE, fan-off=ZONE, ignores-writes, no-read-multiple, \
        small-apdu=BYTES, fails-whole-batch, routed=NETWORK, other-subnet, instance=N, latin-1, ucs-2, mislabelled-names, \
        operator=ZONE, no-priority-array, swapped-words, swapped-bytes, one-connection, needs-pause=MS, \
        only-function=6|16, wants-refresh=STEPS, trunk=MS, queue=N, latency=MS, dead=ZONE, loses=N, busy=N, \
        refuses-above=G_S, clamps=G_S, rounds, program=ZONE, flagged-overridden, wrong-unit=ZONE, silent-batches, \
        other-port, echo, write-only, unreadable, reads-late=MS, reads-own-value, refuses-setpoints, \
        damper-shut=ZONE, damper-open=ZONE, no-reheat=ZONE, reheat-stuck-on=ZONE, stays-unoccupied=ZONE, \
        overloaded=ZONE, reads-warm=ZONE, drifts=ZONE, co2-high=ZONE, co2-low=ZONE, overtime=ZONE, button=ZONE, \
        no-cooling, outdoor-damper-shut, outdoor-damper-open, no-outdoor-sensor, meter-spike, pushes-gap, \
        refuses-gap, whole-degrees, router-busy, dead-compressor=ZONE, dead-burner=ZONE, short-cycling=ZONE, \
        resistance-stuck-on=ZONE, fan-left-on=ZONE, boiler-locked-out, chiller-locked-out, handler-left-on";

    pub(crate) fn stop_the_chiller(faults: &[Self]) -> bool {
        faults.contains(&Self::NoCooling) || faults.contains(&Self::ChillerLockedOut)
    }
}

impl FromStr for Fault {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (name, number) = text.split_once('=').map_or((text, None), |(name, number)| {
            (name, Some(number.parse::<u32>()))
        });
        Ok(match (name, number) {
            ("offline", None) => Self::Offline,
            ("late", Some(Ok(ms))) => Self::Late(ms.into()),
            ("fahrenheit", None) => Self::Fahrenheit,
            ("cfm", None) => Self::FlowUnit(84),
            ("liters-per-second", None) => Self::FlowUnit(87),
            ("cubic-meters-per-hour", None) => Self::FlowUnit(135),
            ("sensor-fault", Some(Ok(zone @ 1..))) => Self::SensorFault(zone as usize - 1),
            ("out-of-service", Some(Ok(zone @ 1..))) => Self::OutOfService(zone as usize - 1),
            ("nan", Some(Ok(zone @ 1..))) => Self::NotANumber(zone as usize - 1),
            ("frozen", Some(Ok(zone @ 1..))) => Self::Frozen(zone as usize - 1),
            ("fan-off", Some(Ok(zone @ 1..))) => Self::FanOff(zone as usize - 1),
            ("ignores-writes", None) => Self::IgnoresWrites,
            ("no-read-multiple", None) => Self::NoReadMultiple,
            ("small-apdu", Some(Ok(bytes @ 50..=1476))) => Self::SmallApdu(bytes as usize),
            ("fails-whole-batch", None) => Self::FailsWholeBatch,
            ("routed", Some(Ok(network @ 1..0xffff))) => Self::Routed(network as u16),
            ("other-subnet", None) => Self::OtherSubnet,
            ("instance", Some(Ok(instance @ 0..4_000_000))) => Self::Instance(instance),
            ("latin-1", None) => Self::CharacterSet(5),
            ("ucs-2", None) => Self::CharacterSet(4),
            ("mislabelled-names", None) => Self::CharacterSet(0),
            ("operator", Some(Ok(zone @ 1..))) => Self::Operator(zone as usize - 1),
            ("no-priority-array", None) => Self::NoPriorityArray,
            ("swapped-words", None) => Self::SwappedWords,
            ("swapped-bytes", None) => Self::SwappedBytes,
            ("one-connection", None) => Self::OneConnection,
            ("needs-pause", Some(Ok(ms))) => Self::NeedsPause(ms.into()),
            ("only-function", Some(Ok(function @ (6 | 16)))) => Self::OnlyFunction(function as u8),
            ("wants-refresh", Some(Ok(steps))) => Self::WantsRefresh(steps as usize),
            ("trunk", Some(Ok(ms))) => Self::Trunk(ms.into()),
            ("queue", Some(Ok(room))) => Self::Queue(room as usize),
            ("latency", Some(Ok(ms))) => Self::Latency(ms.into()),
            ("dead", Some(Ok(zone @ 1..))) => Self::Dead(zone as usize - 1),
            ("loses", Some(Ok(every @ 1..))) => Self::Loses(every as usize),
            ("busy", Some(Ok(every @ 1..))) => Self::Busy(every as usize),
            ("refuses-above", Some(Ok(grams))) => Self::RefusesAbove(grams),
            ("clamps", Some(Ok(grams))) => Self::Clamps(grams),
            ("rounds", None) => Self::Rounds,
            ("program", Some(Ok(zone @ 1..))) => Self::Program(zone as usize - 1),
            ("flagged-overridden", None) => Self::FlaggedOverridden,
            ("wrong-unit", Some(Ok(zone @ 1..))) => Self::WrongUnit(zone as usize - 1),
            ("silent-batches", None) => Self::SilentBatches,
            ("other-port", None) => Self::OtherPort,
            ("echo", None) => Self::Echo,
            ("write-only", None) => Self::WriteOnly,
            ("unreadable", None) => Self::Unreadable,
            ("reads-late", Some(Ok(ms))) => Self::ReadsLate(ms.into()),
            ("reads-own-value", None) => Self::ReadsOwnValue,
            ("refuses-setpoints", None) => Self::RefusesSetpoints,
            ("damper-shut", Some(Ok(zone @ 1..))) => Self::DamperShut(zone as usize - 1),
            ("damper-open", Some(Ok(zone @ 1..))) => Self::DamperOpen(zone as usize - 1),
            ("no-reheat", Some(Ok(zone @ 1..))) => Self::NoReheat(zone as usize - 1),
            ("reheat-stuck-on", Some(Ok(zone @ 1..))) => Self::ReheatStuckOn(zone as usize - 1),
            ("stays-unoccupied", Some(Ok(zone @ 1..))) => Self::StaysUnoccupied(zone as usize - 1),
            ("overloaded", Some(Ok(zone @ 1..))) => Self::Overloaded(zone as usize - 1),
            ("reads-warm", Some(Ok(zone @ 1..))) => Self::ReadsWarm(zone as usize - 1),
            ("drifts", Some(Ok(zone @ 1..))) => Self::Drifts(zone as usize - 1),
            ("co2-high", Some(Ok(zone @ 1..))) => Self::Co2High(zone as usize - 1),
            ("co2-low", Some(Ok(zone @ 1..))) => Self::Co2Low(zone as usize - 1),
            ("overtime", Some(Ok(zone @ 1..))) => Self::Overtime(zone as usize - 1),
            ("button", Some(Ok(zone @ 1..))) => Self::Button(zone as usize - 1),
            ("dead-compressor", Some(Ok(zone @ 1..))) => Self::DeadCompressor(zone as usize - 1),
            ("dead-burner", Some(Ok(zone @ 1..))) => Self::DeadBurner(zone as usize - 1),
            ("short-cycling", Some(Ok(zone @ 1..))) => Self::ShortCycling(zone as usize - 1),
            ("resistance-stuck-on", Some(Ok(zone @ 1..))) => {
                Self::ResistanceStuckOn(zone as usize - 1)
            }
            ("fan-left-on", Some(Ok(zone @ 1..))) => Self::FanLeftOn(zone as usize - 1),
            ("boiler-locked-out", None) => Self::BoilerLockedOut,
            ("chiller-locked-out", None) => Self::ChillerLockedOut,
            ("no-cooling", None) => Self::NoCooling,
            ("outdoor-damper-shut", None) => Self::OutdoorDamperShut,
            ("outdoor-damper-open", None) => Self::OutdoorDamperOpen,
            ("handler-left-on", None) => Self::HandlerLeftOn,
            ("no-outdoor-sensor", None) => Self::NoOutdoorSensor,
            ("meter-spike", None) => Self::MeterSpike,
            ("pushes-gap", None) => Self::PushesGap,
            ("refuses-gap", None) => Self::RefusesGap,
            ("whole-degrees", None) => Self::WholeDegrees,
            ("router-busy", None) => Self::RouterBusy,
            _ => return Err(format!("the faults are: {}", Self::NAMES)),
        })
    }
}

/// The number inside the first active fault of one kind.
macro_rules! active {
    ($rig:expr, $kind:ident) => {
        $rig.faults.iter().find_map(|fault| {
            if let $crate::Fault::$kind(number) = fault {
                Some(*number)
            } else {
                None
            }
        })
    };
}
pub(crate) use active;
