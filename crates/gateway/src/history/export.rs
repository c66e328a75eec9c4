//! The history as CSV: a row a step, and a column for each value. A bad reading is an empty cell.

use std::{collections::HashMap, io::Write};

use anyhow::bail;
use hushvent_base::suggest;
use hushvent_tables::csv_text;

use super::{
    COLUMNS, HANDLER_COLUMNS, HandlerRow, History, MORE_COLUMNS, Selection, Step, ZoneRow,
};

struct Table {
    zones: Vec<String>,
    handlers: Vec<String>,
    /// Each version's columns come after all those of the one before.
    has_later_columns: bool,
}

fn number(value: Option<f64>) -> String {
    value.map_or(String::new(), |value| format!("{value:.4}"))
}

fn headings(names: &[String], values: &[&str], texts: &[&str]) -> Vec<String> {
    names
        .iter()
        .flat_map(|name| {
            values
                .iter()
                .chain(texts)
                .map(move |what| csv_text(&format!("{name}.{what}")))
        })
        .collect()
}

impl Table {
    fn heading(&self) -> Vec<String> {
        let mut heading = ["time", "sent", "outdoor.temperature"]
            .map(String::from)
            .to_vec();
        heading.extend(headings(&self.zones, &COLUMNS, &["status"]));
        if self.has_later_columns {
            heading.extend(["meter.power", "meter.gas", "tariff.price"].map(String::from));
            heading.extend(headings(&self.zones, &MORE_COLUMNS, &["fault", "override"]));
            heading.extend(headings(&self.handlers, &HANDLER_COLUMNS, &["fault"]));
            heading.extend(headings(&self.handlers, &[], &["status"]));
        }
        heading
    }

    fn row(&self, step: &Step) -> anyhow::Result<Vec<String>> {
        let (no_zone, no_handler) = (ZoneRow::default(), HandlerRow::default());
        let by_name: HashMap<&String, &ZoneRow> =
            step.zones.iter().map(|zone| (&zone.name, zone)).collect();
        let zones = || {
            self.zones
                .iter()
                .map(|name| by_name.get(name).copied().unwrap_or(&no_zone))
        };
        let text = |text: &Option<String>| text.clone().unwrap_or_default();
        let mut row = vec![
            jiff::Timestamp::from_millisecond(step.time_ms)?.to_string(),
            text(&step.sent),
            number(step.outdoor_c),
        ];
        row.extend(zones().flat_map(|zone| {
            zone.values
                .map(number)
                .into_iter()
                .chain([zone.status.clone()])
        }));
        if self.has_later_columns {
            row.extend([step.power_w, step.gas_w, step.price].map(number));
            row.extend(zones().flat_map(|zone| {
                zone.more
                    .map(number)
                    .into_iter()
                    .chain([text(&zone.fault), text(&zone.overrides)])
            }));
            let row_of = |name: &String| {
                step.handlers
                    .iter()
                    .find(|handler| handler.name == *name)
                    .unwrap_or(&no_handler)
            };
            let handlers: Vec<&HandlerRow> = self.handlers.iter().map(row_of).collect();
            for handler in &handlers {
                row.extend(
                    handler
                        .values
                        .map(number)
                        .into_iter()
                        .chain([text(&handler.fault)]),
                );
            }
            row.extend(handlers.iter().map(|handler| text(&handler.status)));
        }
        Ok(row)
    }
}

impl History {
    pub fn export(&self, selection: &Selection, out: impl Write) -> anyhow::Result<()> {
        self.write_table(selection, true, out)
    }

    /// All steps, with only the readings and the flows' commands.
    pub fn export_readings(&self, out: impl Write) -> anyhow::Result<()> {
        self.write_table(&Selection::since(i64::MIN), false, out)
    }

    fn write_table(
        &self,
        selection: &Selection,
        has_later_columns: bool,
        out: impl Write,
    ) -> anyhow::Result<()> {
        let mut table = Table {
            zones: self.zones()?,
            handlers: self.handlers()?,
            has_later_columns,
        };
        let known = || {
            table
                .zones
                .iter()
                .chain(&table.handlers)
                .map(String::as_str)
        };
        if let Some(name) = selection
            .names
            .iter()
            .find(|name| !known().any(|known| known == *name))
        {
            bail!(
                "the history has no zone or handler {name:?}; {}",
                suggest(name, known())
            );
        }
        for names in [&mut table.zones, &mut table.handlers] {
            names.retain(|name| selection.names.is_empty() || selection.names.contains(name));
        }
        let mut writer = csv::Writer::from_writer(out);
        writer.write_record(table.heading())?;
        self.for_each(
            selection,
            |step| Ok(writer.write_record(table.row(&step)?)?),
        )?;
        Ok(writer.flush()?)
    }
}
