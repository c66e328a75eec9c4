use std::path::PathBuf;

use hushvent_control::trigger;
use hushvent_laboratory::train::{Options, train};

use super::{Outcome, exit_code, output};

#[derive(clap::Args)]
pub(super) struct Args {
    /// Where to write the policy
    #[arg(long, short, value_name = "FILE", default_value = "policy.onnx")]
    output: PathBuf,
    /// The cost of a send, where a step in violation costs about 1
    #[arg(long, default_value_t = Options::default().lambda, value_parser = weight)]
    lambda: f64,
    /// Aim at this share of steps with a send, by moving lambda; it trains without cover
    #[arg(long, value_parser = share)]
    rate: Option<f64>,
    /// The weight of the decisions' entropy
    #[arg(long, default_value_t = 0.0, value_parser = weight)]
    beta: f64,
    /// The ε-randomisation to train under
    #[arg(long, default_value_t = trigger::Settings::default().epsilon, value_parser = share)]
    epsilon: f64,
    /// The longest gap between sends, in steps
    #[arg(long, default_value_t = trigger::Settings::default().max_silence as u16, value_parser = clap::value_parser!(u16).range(2..=288))]
    max_silence: u16,
    /// Train without cover traffic
    #[arg(long)]
    no_cover: bool,
    /// How many gradient steps to take, each on 32 simulated days
    #[arg(long, default_value_t = Options::default().updates as u32, value_parser = clap::value_parser!(u32).range(1..=10_000_000))]
    updates: u32,
    /// Seeds the network and the buildings
    #[arg(long, default_value_t = Options::default().seed)]
    seed: u64,
}

fn share(text: &str) -> Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|share| (0.0..=1.0).contains(share))
        .ok_or("use a number from 0 to 1")
}

fn weight(text: &str) -> Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|weight| (0.0..=100.0).contains(weight))
        .ok_or("use a number from 0 to 100")
}

pub(super) fn run(
    Args {
        output,
        lambda,
        rate,
        beta,
        epsilon,
        max_silence,
        no_cover,
        updates,
        seed,
    }: Args,
) -> Outcome {
    let cover_rate = trigger::Settings::default()
        .cover_rate
        .filter(|_| !no_cover && rate.is_none());
    let trigger = trigger::Settings {
        epsilon,
        max_silence: max_silence.into(),
        cover_rate,
    };
    if let Some(rate) = rate {
        let least = (1..=max_silence)
            .map(|age| (1.0 - epsilon / 2.0).powi(i32::from(age) - 1))
            .sum::<f64>()
            .recip();
        anyhow::ensure!(
            rate > least,
            "the forced and the random sends alone make a rate of {least:.3}; raise `--max-silence`, or lower `--epsilon`"
        );
    }
    // Finding out that the folder is missing should not take a whole training.
    let folder = output
        .parent()
        .filter(|folder| !folder.as_os_str().is_empty());
    anyhow::ensure!(
        folder.is_none_or(|folder| folder.is_dir()),
        "the folder of {} does not exist",
        output.display()
    );
    let options = Options {
        updates: updates as usize,
        seed,
        lambda,
        rate,
        beta,
        trigger,
        ..Options::default()
    };
    let network = train(&options, |p| {
        output::progress(p.update, options.updates, || {
            format!(
                "sends {:.1}%, cost {:.4} a step, lambda {:.3}",
                100.0 * p.rate,
                p.cost,
                p.lambda
            )
        });
    });
    let recipe = format!(
        "lambda {lambda}, rate {rate:?}, beta {beta}, {trigger:?}, {updates} updates, seed {seed}"
    );
    output::save(&output, network.to_onnx(&recipe))?;
    exit_code(true)
}
