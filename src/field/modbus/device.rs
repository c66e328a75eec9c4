//! One Modbus unit: batched reads, checked writes, and putting registers back.

use std::{collections::HashSet, sync::Arc};

use tokio_modbus::{ExceptionCode, Request, Response};

use super::{Line, Register, Settings, Table};
use crate::field::{Fault, Place, Target, plant::Raw};

/// The protocol's limit for registers; it serves for bits too.
const MAX_BATCH: u32 = 125;

pub struct Device {
    settings: Settings,
    line: Arc<Line>,
    /// Addresses at which a batch must start anew, because the unit refused one that ran across them.
    splits: HashSet<(Table, u16)>,
}

fn refusal(code: ExceptionCode) -> Fault {
    match code {
        ExceptionCode::GatewayPathUnavailable | ExceptionCode::GatewayTargetDevice => {
            Fault::Unreachable(code.to_string().to_lowercase())
        }
        _ => Fault::Refused(code.to_string().to_lowercase()),
    }
}

impl Device {
    pub fn new(settings: Settings, line: Arc<Line>) -> Self {
        Self { settings, line, splits: HashSet::new() }
    }

    async fn read_words(
        &self,
        table: Table,
        address: u16,
        count: u16,
    ) -> Result<Result<Vec<u16>, ExceptionCode>, Fault> {
        let request = match table {
            Table::Input => Request::ReadInputRegisters(address, count),
            Table::Holding => Request::ReadHoldingRegisters(address, count),
            Table::Coil => Request::ReadCoils(address, count),
            Table::Discrete => Request::ReadDiscreteInputs(address, count),
        };
        let count = usize::from(count);
        match self.line.call(&self.settings, request).await? {
            Ok(Response::ReadInputRegisters(words) | Response::ReadHoldingRegisters(words)) if words.len() == count => {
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

    /// How many of `registers`, which are sorted, lie side by side and may be read at once.
    fn batch_length(&self, registers: &[(usize, &Register)]) -> usize {
        let (first, mut end) = (registers[0].1, registers[0].1.end());
        let joins = |(_, next): &&(usize, &Register)| {
            let same = (next.address, next.end()) == (first.address, first.end());
            let adjacent = u32::from(next.address) <= end && !self.splits.contains(&(next.table, next.address));
            end = end.max(next.end());
            next.table == first.table && (same || adjacent) && end - u32::from(first.address) <= MAX_BATCH
        };
        registers.iter().take_while(joins).count()
    }

    pub async fn read(&mut self, places: &[Place]) -> Result<Vec<Raw>, Fault> {
        let on_modbus =
            |index: usize| if let Place::Modbus(register) = &places[index] { Some((index, register)) } else { None };
        let mut registers: Vec<(usize, &Register)> = (0..places.len()).filter_map(on_modbus).collect();
        registers.sort_by_key(|(_, register)| (register.table, register.address));
        let (mut raws, mut rest) = (vec![Err(Fault::NoValue); places.len()], &registers[..]);
        while let [(_, first), ..] = rest {
            let (batch, later) = rest.split_at(self.batch_length(rest));
            let end = batch.iter().map(|(_, register)| register.end()).fold(0, u32::max);
            let words = match self.read_words(first.table, first.address, (end - u32::from(first.address)) as u16).await
            {
                Ok(Err(ExceptionCode::IllegalDataAddress | ExceptionCode::IllegalDataValue))
                    if batch[batch.len() / 2..]
                        .iter()
                        .any(|(_, r)| r.address != first.address && self.splits.insert((r.table, r.address))) =>
                {
                    continue;
                }
                result => result.and_then(|words| words.map_err(refusal)),
            };
            if let Some(outage) = words.as_ref().err().filter(|fault| fault.is_outage()) {
                return Err(outage.clone());
            }
            for &(index, register) in batch {
                let own =
                    usize::from(register.address - first.address)..(register.end() - u32::from(first.address)) as usize;
                raws[index] =
                    words.as_ref().map_err(Fault::clone).and_then(|words| Ok((register.decode(&words[own])?, None)));
            }
            rest = later;
        }
        Ok(raws)
    }

    async fn write_words(&self, table: Table, address: u16, words: &[u16]) -> Result<(), Fault> {
        let (request, echo) = match (table, words) {
            (Table::Coil, &[bit]) => {
                (Request::WriteSingleCoil(address, bit != 0), Response::WriteSingleCoil(address, bit != 0))
            }
            (_, &[word]) if self.settings.write_function != Some(16) => {
                (Request::WriteSingleRegister(address, word), Response::WriteSingleRegister(address, word))
            }
            _ => (
                Request::WriteMultipleRegisters(address, words.into()),
                Response::WriteMultipleRegisters(address, words.len() as u16),
            ),
        };
        let reply = self.line.call(&self.settings, request).await?.map_err(refusal)?;
        if reply == echo { Ok(()) } else { Err(Fault::Garbled("it does not echo the write".into())) }
    }

    pub async fn write(&self, register: &Register, value: f64) -> Result<(), Fault> {
        self.write_words(register.table, register.address, &register.encode(value)?).await
    }

    /// Modbus has no release, so the point gets `release_value` back, or else what it holds now.
    pub async fn claim(&self, register: &Register, release_value: Option<f64>) -> Result<Target, Fault> {
        let present =
            self.read_words(register.table, register.address, register.kind.words()).await?.map_err(refusal)?;
        let words = release_value.map_or(Ok(present), |value| register.encode(value))?;
        Ok(Target::Modbus { device: self.settings.clone(), table: register.table, address: register.address, words })
    }

    pub async fn restore(&self, table: Table, address: u16, words: &[u16]) -> Result<(), Fault> {
        self.write_words(table, address, words).await?;
        let found = self.read_words(table, address, words.len() as u16).await?.map_err(refusal)?;
        if found == words { Ok(()) } else { Err(Fault::StillHeld) }
    }
}
