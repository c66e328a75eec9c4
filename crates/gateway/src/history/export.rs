//! The history as CSV: a row for each step, and a column for each value. A bad reading is an empty
//! cell.

use std::{collections::HashMap, io::Write};

use anyhow::bail;
use hushvent_base::suggest;
use hushvent_tables::csv_text;

use super::{
    database::History,
    read::Selection,
    schema::{COLUMNS, HANDLER_COLUMNS, MORE_COLUMNS},
    step::{HandlerRow, Step, ZoneRow},
};

/// Each version's columns come after all those of the version before, so that a spreadsheet which
/// reads an export by position goes on working.
#[derive(Clone, Copy, PartialEq)]
enum Columns {
    OfVersion1,
    All,
}

/// The shape of one export. `heading` and `row` must give their cells in the same order.
struct Table {
    zones: Vec<String>,
    handlers: Vec<String>,
    columns: Columns,
}

impl History {
    pub fn export(&self, selection: &Selection, out: impl Write) -> anyhow::Result<()> {
        self.write_csv(selection, Columns::All, out)
    }

    /// Exports all steps, with only the readings and the airflow commands.
    pub fn export_readings(&self, out: impl Write) -> anyhow::Result<()> {
        self.write_csv(&Selection::since(i64::MIN), Columns::OfVersion1, out)
    }

    fn write_csv(
        &self,
        selection: &Selection,
        columns: Columns,
        out: impl Write,
    ) -> anyhow::Result<()> {
        let mut table = Table {
            zones: self.zones()?,
            handlers: self.handlers()?,
            columns,
        };
        table.narrow_to(selection)?;

        let mut writer = csv::Writer::from_writer(out);
        writer.write_record(table.heading())?;
        self.for_each(selection, |step| {
            writer.write_record(table.row(&step)?)?;
            Ok(())
        })?;
        writer.flush()?;
        Ok(())
    }
}

impl Table {
    /// Keeps only the selected equipment. A name that the history does not have is an error.
    fn narrow_to(&mut self, selection: &Selection) -> anyhow::Result<()> {
        for name in &selection.names {
            if !self.zones.contains(name) && !self.handlers.contains(name) {
                let known = self.zones.iter().chain(&self.handlers);
                let suggestion = suggest(name, known.map(String::as_str));
                bail!("the history has no zone or air handler {name:?}; {suggestion}");
            }
        }
        self.zones.retain(|name| selection.includes(name));
        self.handlers.retain(|name| selection.includes(name));
        Ok(())
    }

    fn heading(&self) -> Vec<String> {
        let mut cells = Vec::new();
        cells.extend(["time", "sent", "outdoor.temperature"].map(String::from));
        for zone in &self.zones {
            cells.extend(COLUMNS.map(|column| title(zone, column)));
            cells.push(title(zone, "status"));
        }
        if self.columns == Columns::OfVersion1 {
            return cells;
        }

        cells.extend(["meter.power", "meter.gas", "tariff.price"].map(String::from));
        for zone in &self.zones {
            cells.extend(MORE_COLUMNS.map(|column| title(zone, column)));
            cells.push(title(zone, "fault"));
            cells.push(title(zone, "override"));
        }
        for handler in &self.handlers {
            cells.extend(HANDLER_COLUMNS.map(|column| title(handler, column)));
            cells.push(title(handler, "fault"));
        }
        for handler in &self.handlers {
            cells.push(title(handler, "status"));
        }
        cells
    }

    fn row(&self, step: &Step) -> anyhow::Result<Vec<String>> {
        let blank_zone = ZoneRow::default();
        let blank_handler = HandlerRow::default();
        let zones = in_order(&self.zones, &step.zones, |zone| &zone.name, &blank_zone);
        let handlers = in_order(
            &self.handlers,
            &step.handlers,
            |handler| &handler.name,
            &blank_handler,
        );

        let time = jiff::Timestamp::from_millisecond(step.time_ms)?;
        let mut cells = vec![time.to_string(), text(&step.sent), number(step.outdoor_c)];
        for zone in &zones {
            cells.extend(zone.values.map(number));
            cells.push(zone.status.clone());
        }
        if self.columns == Columns::OfVersion1 {
            return Ok(cells);
        }

        cells.extend([step.power_w, step.gas_w, step.price].map(number));
        for zone in &zones {
            cells.extend(zone.more.map(number));
            cells.push(text(&zone.fault));
            cells.push(text(&zone.overrides));
        }
        for handler in &handlers {
            cells.extend(handler.values.map(number));
            cells.push(text(&handler.fault));
        }
        for handler in &handlers {
            cells.push(text(&handler.status));
        }
        Ok(cells)
    }
}

/// The row of each of `names`. Equipment that the site did not have in that step gets `blank`.
fn in_order<'a, T>(
    names: &[String],
    rows: &'a [T],
    name_of: fn(&T) -> &String,
    blank: &'a T,
) -> Vec<&'a T> {
    let by_name: HashMap<&String, &T> = rows.iter().map(|row| (name_of(row), row)).collect();
    names
        .iter()
        .map(|name| by_name.get(name).copied().unwrap_or(blank))
        .collect()
}

fn title(equipment: &str, column: &str) -> String {
    csv_text(&format!("{equipment}.{column}"))
}

fn number(value: Option<f64>) -> String {
    value.map_or(String::new(), |value| format!("{value:.4}"))
}

fn text(value: &Option<String>) -> String {
    value.clone().unwrap_or_default()
}
