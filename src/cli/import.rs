use std::{net::SocketAddrV4, path::PathBuf};

use anyhow::Context;
use hushvent_commission::point_list::{GivenDevice, MAX_FILE_BYTES, PointList};
use hushvent_config::socket_address;
use hushvent_tables::Source;

use super::{Outcome, draft::DraftArgs, exit_code, listing::Format};

#[derive(clap::Args)]
pub(super) struct Args {
    /// An EDE file, a VOLTTRON registry, a Niagara list, or a list of type, instance and name, as CSV
    file: PathBuf,
    /// The instance of a device that the list does not give; may be repeated
    #[arg(long, value_name = "[NAME=]INSTANCE")]
    device: Vec<GivenDevice>,
    /// For the draft: a device or router at which the gateway can ask for the devices; may be repeated
    #[arg(long, value_parser = socket_address, requires = "draft")]
    address: Vec<SocketAddrV4>,
    #[command(flatten)]
    format: Format,
    #[command(flatten)]
    draft: DraftArgs,
}

pub(super) fn run(args: Args) -> Outcome {
    let list = Source::file(&args.file, MAX_FILE_BYTES)
        .and_then(|source| PointList::read(source, &args.device));
    let list = list.with_context(|| args.file.display().to_string())?;
    let addresses: Vec<String> = args.address.iter().map(SocketAddrV4::to_string).collect();
    let network = (!addresses.is_empty()).then(|| format!("who_is = {addresses:?}"));
    match args.draft.drafter(network.into_iter().collect())? {
        Some(drafter) => drafter.write(&list)?,
        None => args.format.show(&list.into_found())?,
    }
    exit_code(true)
}
