//! Drafts a configuration, for `discover` and `import`.

use std::path::PathBuf;

use anyhow::Context;
use hushvent_base::Units;
use hushvent_commission::{
    draft::{self, Areas, Graph, Knowledge, MARK},
    point_list::PointList,
};
use hushvent_config::{self as config, Document};

use super::{output, size::Size};

#[derive(clap::Args)]
pub(super) struct DraftArgs {
    /// Recognise zones and air handlers, and write a configuration in shadow mode to this new file
    #[arg(long, value_name = "FILE", conflicts_with_all = ["json", "toml"])]
    draft: Option<PathBuf>,
    /// A table with `zone` and `floor_area`, and optionally `volume`, `min_flow`, `max_flow` and `handler`
    #[arg(long, value_name = "FILE", requires = "draft")]
    areas: Option<PathBuf>,
    /// The floor area of each zone that is not in that table, in m² or like 970ft2
    #[arg(long, value_name = "AREA", requires = "draft", value_parser = Size::area)]
    floor_area: Option<Size>,
    /// The units in which the draft is written, and which its site shows [default: metric]
    #[arg(long, requires = "draft")]
    units: Option<Units>,
    /// A Brick model in Turtle, which settles roles and which air handler feeds which zone
    #[arg(long, value_name = "FILE", requires = "draft")]
    brick: Option<PathBuf>,
    /// A Project Haystack model in JSON, which does the same
    #[arg(
        long,
        value_name = "FILE",
        requires = "draft",
        conflicts_with = "brick"
    )]
    haystack: Option<PathBuf>,
}

pub(super) struct Drafter {
    path: PathBuf,
    knowledge: Knowledge,
}

impl DraftArgs {
    /// `None` if no draft is asked for. `network` are lines for `[bacnet]`.
    pub(super) fn drafter(self, network: Vec<String>) -> anyhow::Result<Option<Drafter>> {
        let Some(path) = self.draft else {
            return Ok(None);
        };
        anyhow::ensure!(
            !path.exists(),
            "{} is there already; a draft goes to a new file",
            path.display()
        );
        let mut knowledge = Knowledge {
            network,
            units: self.units.unwrap_or_default(),
            time_zone: jiff::tz::TimeZone::system().iana_name().map(String::from),
            ..Knowledge::default()
        };
        if let Some(path) = self.areas {
            knowledge.areas = Areas::read(&path).with_context(|| path.display().to_string())?;
        }
        if let Some(path) = self.brick.or(self.haystack) {
            knowledge.model = Graph::read(&path).with_context(|| path.display().to_string())?;
        }
        if let Some(heading) = knowledge.areas.bare_columns.first() {
            anyhow::ensure!(
                knowledge.units != Units::Us,
                "with US units, the areas' column {heading:?} needs its unit, like \"Area (ft2)\" or \"Max flow (cfm)\""
            );
        }
        if let Some(size) = self.floor_area {
            size.check(knowledge.units)?;
            knowledge.areas.floor_area_m2 = Some(size.metric);
        }
        Ok(Some(Drafter { path, knowledge }))
    }
}

impl Drafter {
    pub(super) fn write(&self, list: &PointList) -> anyhow::Result<()> {
        let draft = draft::draft(list, &self.knowledge)?;
        output::save_new(&self.path, &draft.toml)?;
        let marked = draft
            .toml
            .lines()
            .filter(|line| line.contains(MARK))
            .count();
        let mut facts = vec![
            (
                "recognised",
                format!(
                    "{} zones and {} air handlers, among {} objects",
                    draft.zones,
                    draft.handlers,
                    list.points.len()
                ),
            ),
            (
                "outputs",
                format!("{}, none of which is written in shadow mode", draft.outputs),
            ),
            ("to settle", format!("{marked} lines marked {MARK}")),
        ];
        facts.push((
            "not used",
            format!(
                "{} objects; those of each VAV box and air handler are named in the draft",
                draft.unused
            ),
        ));
        for (table, columns) in [
            ("list", &list.unused_columns),
            ("areas", &self.knowledge.areas.unused_columns),
        ] {
            facts.extend((!columns.is_empty()).then(|| {
                (
                    "not used",
                    format!("these columns of the {table}: {}", columns.join(", ")),
                )
            }));
        }
        facts.extend(
            draft
                .left_out
                .into_iter()
                .map(|reason| ("left out", reason)),
        );
        output::facts(facts)?;
        // Sizes that the user gave may not be plausible.
        config::gateway_settings(&Document::new(&self.path, draft.toml))?;
        Ok(())
    }
}
