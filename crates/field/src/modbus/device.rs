//! One Modbus unit: batched reads, checked writes, and putting registers back.

use std::{
    collections::{HashMap, HashSet},
    sync::{Arc, Mutex},
};

use hushvent_base::locked;
use tokio_modbus::{ExceptionCode, Request, Response};

use super::{Line, LineSettings, Register, Settings, Table};
use crate::{
    Fault, Held, Hold, Place, Target,
    answer::{Raw, Release},
    bus::Urgency,
};

/// The protocol's limit for registers; it serves for bits too.
const MAX_BATCH: u32 = 125;
/// The most commands of one register that are remembered.
const MAX_COMMANDS: usize = 4;

/// The latest commands to each register, by wire, unit, table and address. A slow register may show any of them.
#[derive(Default)]
pub(crate) struct Commands(Mutex<HashMap<RegisterKey, Vec<Vec<u16>>>>);

type RegisterKey = (String, u8, Table, u16);

pub struct Device {
    settings: Settings,
    line_settings: LineSettings,
    line: Arc<Line>,
    commands: Arc<Commands>,
    /// Addresses at which a batch must start anew, because the unit refused one that ran across them.
    splits: Mutex<HashSet<(Table, u16)>>,
}

fn refusal(code: ExceptionCode) -> Fault {
    match code {
        ExceptionCode::GatewayPathUnavailable | ExceptionCode::GatewayTargetDevice => {
            Fault::Unreachable(code.to_string().to_lowercase())
        }
        ExceptionCode::Custom(number) => Fault::Refused(format!("exception {number}")),
        _ => Fault::Refused(code.to_string().to_lowercase()),
    }
}

fn point_of(held: &Held) -> (Table, u16, &[u16]) {
    match &held.hold.target {
        Target::Modbus {
            table,
            address,
            words,
            ..
        } => (*table, *address, words),
        Target::Bacnet { .. } => unreachable!("a port is given the holds of its own device"),
    }
}

impl Device {
    pub fn new(settings: Settings, line: Arc<Line>) -> Self {
        Self {
            settings,
            line_settings: LineSettings::default(),
            line,
            commands: Arc::default(),
            splits: Mutex::default(),
        }
    }

    pub(crate) fn with(self, line_settings: LineSettings, commands: Arc<Commands>) -> Self {
        Self {
            line_settings,
            commands,
            ..self
        }
    }

    pub(crate) fn shares_line(&self) -> bool {
        Arc::strong_count(&self.line) > 1
    }

    fn key(&self, table: Table, address: u16) -> RegisterKey {
        (
            self.settings.line.wire().into_owned(),
            self.settings.unit_id,
            table,
            address,
        )
    }

    async fn read_words(
        &self,
        table: Table,
        address: u16,
        count: u16,
        retries: u32,
    ) -> Result<Result<Vec<u16>, ExceptionCode>, Fault> {
        let request = match table {
            Table::Input => Request::ReadInputRegisters(address, count),
            Table::Holding => Request::ReadHoldingRegisters(address, count),
            Table::Coil => Request::ReadCoils(address, count),
            Table::Discrete => Request::ReadDiscreteInputs(address, count),
        };
        let count = usize::from(count);
        match self
            .line
            .call_with(
                &self.settings,
                LineSettings {
                    retries,
                    ..self.line_settings
                },
                request,
            )
            .await?
        {
            Ok(Response::ReadInputRegisters(words) | Response::ReadHoldingRegisters(words))
                if words.len() == count =>
            {
                Ok(Ok(words))
            }
            Ok(Response::ReadCoils(bits) | Response::ReadDiscreteInputs(bits))
                if bits.len() == count.next_multiple_of(8) =>
            {
                Ok(Ok(bits[..count].iter().map(|&bit| bit.into()).collect()))
            }
            Ok(_) => Err(Fault::Garbled("it has the wrong length".into())),
            Err(code) => Ok(Err(code)),
        }
    }

    pub(crate) async fn read_once(&self, register: &Register) -> Result<f64, Fault> {
        let words = self
            .read_words(register.table, register.address, register.kind.words(), 0)
            .await?;
        register.decode(&words.map_err(refusal)?)
    }

    /// How many of `registers`, which are sorted, lie side by side and may be read at once.
    fn batch_length(&self, registers: &[(usize, &Register)]) -> usize {
        let splits = locked(&self.splits);
        let (first, mut end) = (registers[0].1, registers[0].1.end());
        let joins = |(_, next): &&(usize, &Register)| {
            let same = (next.address, next.end()) == (first.address, first.end());
            let adjacent =
                u32::from(next.address) <= end && !splits.contains(&(next.table, next.address));
            end = end.max(next.end());
            next.table == first.table
                && (same || adjacent)
                && end - u32::from(first.address) <= MAX_BATCH
        };
        registers.iter().take_while(joins).count()
    }

    /// Whether the batch could be cut in two.
    fn split(&self, batch: &[(usize, &Register)]) -> bool {
        let (first, mut splits) = (batch[0].1.address, locked(&self.splits));
        batch[batch.len() / 2..]
            .iter()
            .any(|(_, next)| next.address != first && splits.insert((next.table, next.address)))
    }

    /// A batch that stays unanswered costs only its own points. The unit is away if the next is unanswered too.
    pub async fn read(&self, places: &[Place]) -> Result<Vec<Raw>, Fault> {
        let on_modbus = |index: usize| {
            if let Place::Modbus(register) = &places[index] {
                Some((index, register))
            } else {
                None
            }
        };
        let mut registers: Vec<(usize, &Register)> =
            (0..places.len()).filter_map(on_modbus).collect();
        registers.sort_by_key(|(_, register)| (register.table, register.address));

        let mut raws = vec![Err(Fault::NoValue); places.len()];
        let mut rest = &registers[..];
        let mut urgency = Urgency::current();
        while let [(_, first), ..] = rest {
            let (batch, later) = rest.split_at(self.batch_length(rest));
            let end = batch
                .iter()
                .map(|(_, register)| register.end())
                .fold(0, u32::max);
            let count = (end - u32::from(first.address)) as u16;
            let words = match urgency
                .of(self.read_words(
                    first.table,
                    first.address,
                    count,
                    self.line_settings.retries,
                ))
                .await
            {
                Ok(Err(ExceptionCode::IllegalDataAddress | ExceptionCode::IllegalDataValue))
                    if self.split(batch) =>
                {
                    continue;
                }
                result => result.and_then(|words| words.map_err(refusal)),
            };
            urgency = match &words {
                Err(fault)
                    if fault.is_outage()
                        && (!urgency.expects_answer() || batch.len() == registers.len()) =>
                {
                    return Err(fault.clone());
                }
                Err(fault) if fault.is_outage() => urgency.repeated(),
                _ => Urgency::Poll,
            };
            for &(index, register) in batch {
                let own = usize::from(register.address - first.address)..;
                let decode =
                    |words: &Vec<u16>| register.decode(&words[own][..register.kind.words().into()]);
                raws[index] = words
                    .as_ref()
                    .map_err(Fault::clone)
                    .and_then(decode)
                    .map(|value| (value, None));
            }
            rest = later;
        }
        Ok(raws)
    }

    async fn write_words(&self, table: Table, address: u16, words: &[u16]) -> Result<(), Fault> {
        let (request, echo) = match (table, words) {
            (Table::Coil, &[bit]) => (
                Request::WriteSingleCoil(address, bit != 0),
                Response::WriteSingleCoil(address, bit != 0),
            ),
            (_, &[word]) if self.settings.write_function != Some(16) => (
                Request::WriteSingleRegister(address, word),
                Response::WriteSingleRegister(address, word),
            ),
            _ => (
                Request::WriteMultipleRegisters(address, words.into()),
                Response::WriteMultipleRegisters(address, words.len() as u16),
            ),
        };
        let reply = self
            .line
            .call_with(&self.settings, self.line_settings, request)
            .await?
            .map_err(refusal)?;
        if reply == echo {
            Ok(())
        } else {
            Err(Fault::Garbled("it does not echo the write".into()))
        }
    }

    pub async fn write(&self, register: &Register, value: f64) -> Result<(), Fault> {
        let words = register.encode(value)?;
        let key = self.key(register.table, register.address);
        let result = self
            .write_words(register.table, register.address, &words)
            .await;
        if !matches!(result, Err(Fault::Refused(_))) {
            let mut commands = locked(&self.commands.0);
            let latest = commands.entry(key).or_default();
            latest.truncate(MAX_COMMANDS - 1);
            latest.insert(0, words);
        }
        result
    }

    /// What a setpoint holds, if that tells anything. With a `release_value` it need not be readable.
    pub(crate) async fn inspect(
        &self,
        register: &Register,
        release_value: Option<f64>,
        least: Option<f64>,
    ) -> Result<Option<f64>, Fault> {
        let words = match self
            .take(register, None, least.filter(|_| release_value.is_none()))
            .await
        {
            Ok(Target::Modbus { words, .. }) => words,
            Err(fault) if fault.is_outage() || release_value.is_none() => return Err(fault),
            _ => return Ok(None),
        };
        let is_released =
            release_value.is_some_and(|value| register.encode(value).as_ref() == Ok(&words));
        let is_write_only = words.iter().all(|&word| word == 0);
        Ok(register
            .decode(&words)
            .ok()
            .filter(|_| !is_released && !is_write_only))
    }

    /// Modbus has no release, so the point gets `release_value` back, or else what it holds now.
    pub async fn claim(
        &self,
        register: &Register,
        release_value: Option<f64>,
    ) -> Result<Target, Fault> {
        self.take(register, release_value, None).await
    }

    /// A register that reads as less than `least` is refused, unless it has a `release_value`.
    pub(crate) async fn take(
        &self,
        register: &Register,
        release_value: Option<f64>,
        least: Option<f64>,
    ) -> Result<Target, Fault> {
        let Register {
            table,
            address,
            kind,
            ..
        } = *register;
        let words = match release_value {
            Some(value) => register.encode(value)?,
            None => match self
                .read_words(table, address, kind.words(), self.line_settings.retries)
                .await?
                .map_err(refusal)
            {
                Ok(words) if least.is_some_and(|least| register.is_below(&words, least)) => {
                    return Err(Fault::NothingToRestore(
                        "it reads as less than the minimum airflow".into(),
                    ));
                }
                Err(Fault::Refused(why)) => {
                    return Err(Fault::NothingToRestore(format!(
                        "it cannot be read ({why})"
                    )));
                }
                words => words?,
            },
        };
        Ok(Target::Modbus {
            device: self.settings.clone(),
            table,
            address,
            words,
        })
    }

    pub async fn restore(&self, table: Table, address: u16, words: &[u16]) -> Result<(), Fault> {
        let target = Target::Modbus {
            device: self.settings.clone(),
            table,
            address,
            words: words.into(),
        };
        self.write_words(table, address, words).await?;
        self.read_back(&[&Hold {
            name: String::new(),
            target,
        }
        .into()])
            .await
            .remove(0)
            .into_result()
    }

    pub(crate) async fn let_go(&self, all: &[Held]) -> Result<Vec<Release>, Fault> {
        let mut progress = Vec::new();
        let mut urgency = Urgency::current();
        for held in all {
            let (table, address, words) = point_of(held);
            let written = match progress.last() {
                Some(Release::Failed(fault)) if Fault::is_outage(fault) => Err(fault.clone()),
                _ => urgency.of(self.write_words(table, address, words)).await,
            };
            match written {
                Err(fault) if fault.is_outage() && progress.is_empty() => return Err(fault),
                written => progress.push(Release::after_write(written, held)),
            }
            urgency = Urgency::Command;
        }
        Ok(progress)
    }

    pub(crate) async fn read_back(&self, all: &[&Held]) -> Vec<Release> {
        let mut progress = Vec::new();
        let mut silence = None;
        for held in all {
            let (table, address, words) = point_of(held);
            let found = match silence.clone() {
                Some(fault) => Err(fault),
                None => {
                    self.read_words(
                        table,
                        address,
                        words.len() as u16,
                        self.line_settings.retries,
                    )
                    .await
                }
            };
            silence = found.clone().err().filter(Fault::is_outage);
            progress.push(match found.and_then(|found| found.map_err(refusal)) {
                Ok(found) if found == words => Release::Done,
                Ok(found) => {
                    let commands = locked(&self.commands.0);
                    let is_ours = commands
                        .get(&self.key(table, address))
                        .map(|latest| latest.contains(&found));
                    Release::when_it_differs(held, is_ours, found.iter().all(|&word| word == 0))
                }
                // The write was acknowledged, and such a register need not be readable.
                Err(_) if held.terms.given => Release::Done,
                Err(fault) => Release::Failed(fault),
            });
        }
        progress
    }
}
