use hushvent_gateway::Solver;

use super::{ConfigFile, Outcome, exit_code, output};
use crate::config::{self, Document};

const ZAMA_TERMS: &str = "Zama's terms for `tfhe` cover development, research, prototyping and experimentation. For a \
    live building, get a licence from Zama, or set `scheme = \"ckks\"` and `parameters = \"compact\"` in [crypto].";

pub(super) fn run(file: ConfigFile) -> Outcome {
    let document = Document::read(&file.config)?;
    let summary = if document.is_for_cloud() {
        let broker = config::worker_settings(&document)?.broker;
        format!("a worker for the broker at {}:{}", broker.host, broker.port)
    } else {
        let settings = config::gateway_settings(&document)?;
        let (zones, devices) = (settings.site.zones.len(), settings.layout.devices.len());
        if settings.cloud.scheme.name() == "tfhe" && settings.clock.is_none() && settings.solver == Solver::Cloud {
            eprintln!("note: {ZAMA_TERMS}");
        }
        format!(
            "site {}, zones {zones}, devices {devices}, scheme {}, trigger {}",
            settings.id,
            settings.cloud.scheme.name(),
            settings.rule
        )
    };
    output::text(&hushvent_tables::printable(&format!("{} is valid: {summary}", file.config.display())))?;
    exit_code(true)
}
