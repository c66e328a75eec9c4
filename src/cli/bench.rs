use hushvent_crypto::Scheme;
use hushvent_laboratory::bench::measure;

use super::{Outcome, exit_code, output};

#[derive(clap::Args)]
pub(super) struct Args {
    /// Rounds to take the median of
    #[arg(long, default_value_t = 300, value_parser = clap::value_parser!(u32).range(1..))]
    rounds: u32,
    /// Only this scheme
    #[arg(long, value_parser = Scheme::parse)]
    scheme: Option<Scheme>,
    /// Print one JSON list
    #[arg(long)]
    json: bool,
}

pub(super) fn run(args: Args) -> Outcome {
    let schemes = args.scheme.map_or_else(Scheme::all, |scheme| vec![scheme]);
    let results = schemes
        .iter()
        .map(|scheme| measure(scheme, args.rounds as usize))
        .collect::<anyhow::Result<Vec<_>>>()?;
    if args.json {
        output::json(&results)?;
    } else {
        let kilobytes = |bytes: u64| format!("{:.1} kB", bytes as f64 / 1e3);
        let rows = results.into_iter().map(|r| {
            let [up, down, model] = [r.bytes_up, r.bytes_down, r.setup_bytes].map(kilobytes);
            [
                r.scheme,
                format!("{:.3} ms", 1e3 * r.cpu_seconds),
                format!("{:.0}", r.cpu_seconds / r.plain_cpu_seconds),
                up,
                down,
                model,
                format!("{:.1e}", r.max_abs_error),
            ]
        });
        output::headed(
            [
                "scheme",
                "CPU a round",
                "times plain",
                "up",
                "down",
                "model",
                "largest error",
            ],
            rows,
        )?;
    }
    exit_code(true)
}
