//! Collects from Green Button's XML the few elements that a load needs.

use std::collections::BTreeMap;

use anyhow::{Context, bail, ensure};
use quick_xml::{
    Reader,
    events::{BytesStart, Event},
};

const MAX_DEPTH: usize = 64;
const MAX_ENTRIES: usize = 200_000;

#[derive(Debug, Default)]
pub(super) struct Entry {
    pub own_link: String,
    pub up_link: String,
    pub related: Vec<String>,
    pub is_meter_reading: bool,
    pub reading_type: Option<Fields>,
    pub local_time: Option<Fields>,
    pub readings: Vec<Reading>,
}

/// The text of each of an element's children.
#[derive(Debug, Default)]
pub(super) struct Fields(BTreeMap<String, String>);

#[derive(Debug, Default)]
pub(super) struct Reading {
    pub start_s: Option<i64>,
    pub duration_s: Option<i64>,
    pub value: Option<f64>,
}

impl Fields {
    pub(super) fn text(&self, name: &str) -> &str {
        self.0.get(name).map_or("", String::as_str)
    }

    pub(super) fn whole(&self, name: &str) -> anyhow::Result<Option<i64>> {
        Ok(number(name, self.text(name))?.map(|number| number as i64))
    }
}

fn number(name: &str, text: &str) -> anyhow::Result<Option<f64>> {
    match text.parse::<f64>() {
        _ if text.is_empty() => Ok(None),
        Ok(number) if number.abs() < 1e18 => Ok(Some(number)),
        _ => bail!("`{name}` is {text:?}, which is not a number"),
    }
}

#[derive(Default)]
struct Collector {
    entries: Vec<Entry>,
    entry: Entry,
    /// The names of the elements that are open, without their prefixes.
    path: Vec<String>,
    text: String,
}

pub(super) fn entries(text: &str) -> anyhow::Result<Vec<Entry>> {
    let mut reader = Reader::from_str(text);
    reader.config_mut().expand_empty_elements = true;
    let mut collector = Collector::default();
    collector.read(&mut reader).with_context(|| {
        let read = text.bytes().take(reader.buffer_position() as usize);
        format!("line {}", 1 + read.filter(|&byte| byte == b'\n').count())
    })?;
    collector.entries.push(collector.entry);
    Ok(collector.entries)
}

impl Collector {
    fn read(&mut self, reader: &mut Reader<&[u8]>) -> anyhow::Result<()> {
        loop {
            match reader.read_event()? {
                Event::Start(element) => self.open(&element)?,
                Event::End(_) => self.close()?,
                Event::Text(text) => self.text.push_str(&text),
                Event::CData(text) => self.text.push_str(&text.into_inner()),
                // No entity is expanded, and this keeps a number that has one from being read.
                Event::GeneralRef(_) => self.text.push('&'),
                Event::Eof => break,
                _ => {}
            }
        }
        ensure!(
            self.path.is_empty(),
            "the XML is cut short; download it again"
        );
        Ok(())
    }

    fn open(&mut self, element: &BytesStart) -> anyhow::Result<()> {
        ensure!(
            self.path.len() < MAX_DEPTH,
            "elements are nested deeper than the limit of {MAX_DEPTH}"
        );
        let name = element.local_name().into_inner();
        match name {
            "entry" => self.end_entry()?,
            "link" => self.add_link(element)?,
            "MeterReading" => self.entry.is_meter_reading = true,
            "ReadingType" => self.entry.reading_type = Some(Fields::default()),
            "LocalTimeParameters" => self.entry.local_time = Some(Fields::default()),
            "IntervalReading" => self.entry.readings.push(Reading::default()),
            _ => {}
        }
        self.path.push(name.to_owned());
        self.text.clear();
        Ok(())
    }

    fn end_entry(&mut self) -> anyhow::Result<()> {
        ensure!(
            self.entries.len() < MAX_ENTRIES,
            "it has more entries than the limit of {MAX_ENTRIES}"
        );
        self.entries.push(std::mem::take(&mut self.entry));
        Ok(())
    }

    fn add_link(&mut self, element: &BytesStart) -> anyhow::Result<()> {
        let attribute = |name| {
            let found = element.try_get_attribute(name)?;
            anyhow::Ok(
                found
                    .map(|attribute| attribute.value.into_owned())
                    .unwrap_or_default(),
            )
        };
        let address = attribute("href")?.trim_end_matches('/').to_owned();
        match &*attribute("rel")? {
            _ if address.is_empty() => {}
            "self" => self.entry.own_link = address,
            "up" => self.entry.up_link = address,
            "related" => self.entry.related.push(address),
            _ => {}
        }
        Ok(())
    }

    fn close(&mut self) -> anyhow::Result<()> {
        let name = self.path.pop().unwrap_or_default();
        let text = std::mem::take(&mut self.text);
        let text = text.trim();
        let parent = self.path.last().map_or("", String::as_str);
        let entry = &mut self.entry;
        let fields = match parent {
            "ReadingType" => entry.reading_type.as_mut(),
            "LocalTimeParameters" => entry.local_time.as_mut(),
            _ => None,
        };
        if let Some(fields) = fields {
            fields.0.insert(name, text.to_owned());
        } else if self.path.iter().any(|open| open == "IntervalReading")
            && let Some(reading) = entry.readings.last_mut()
        {
            let whole = || anyhow::Ok(number(&name, text)?.map(|number| number as i64));
            match (parent, &*name) {
                ("timePeriod", "start") => reading.start_s = whole()?,
                ("timePeriod", "duration") => reading.duration_s = whole()?,
                ("IntervalReading", "value") => reading.value = number(&name, text)?,
                _ => {}
            }
        }
        Ok(())
    }
}
