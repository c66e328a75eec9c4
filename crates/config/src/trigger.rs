//! `[trigger]`.

use std::io::{self, Read};

use hushvent_base::Measure;
use hushvent_control::trigger::{
    BUILT_IN_POLICY, Engine, MAX_POLICY_BYTES, PolicyError, Settings, Threshold, find_onnx_runtime,
};
use hushvent_gateway::{Rule, Timing};

use crate::{Result, section::Entry};

const KEYS: &[&str] = &[
    "kind",
    "epsilon",
    "max_silence",
    "cover",
    "cover_rate",
    "policy",
    "runtime",
    "onnxruntime_library",
    "threshold",
    "every",
    "timing",
];
const LONGEST_SILENCE: usize = 288;

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Policy,
    Threshold,
    Periodic,
}

pub(crate) fn trigger(entry: &Entry, zones: usize) -> Result<(Rule, Settings)> {
    let (section, defaults) = (entry.section(KEYS)?, Settings::default());
    let kinds = [
        ("policy", Kind::Policy),
        ("threshold", Kind::Threshold),
        ("periodic", Kind::Periodic),
    ];
    let kind = section.get("kind").choice(&kinds)?.unwrap_or(Kind::Policy);
    for (key, (name, owner)) in ["policy", "threshold", "every"].into_iter().zip(kinds) {
        if kind != owner {
            section.get(key).forbid(
                "this kind of trigger does not use it",
                &format!("set `kind = \"{name}\"`, or remove it"),
            )?;
        }
    }
    let max_silence = section.get("max_silence").whole(1..=LONGEST_SILENCE)?;
    let cover_rate = section
        .get("cover_rate")
        .number(0.01..=1.0)?
        .unwrap_or(Settings::COVER_RATE);
    let settings = Settings {
        epsilon: section
            .get("epsilon")
            .number(0.0..=1.0)?
            .unwrap_or(defaults.epsilon),
        max_silence: max_silence.unwrap_or(defaults.max_silence),
        cover_rate: section
            .get("cover")
            .flag()?
            .unwrap_or(true)
            .then_some(cover_rate),
    };
    let runtime = section.get("runtime");
    let wants_onnx_runtime = runtime
        .choice(&[
            ("auto", None),
            ("onnxruntime", Some(true)),
            ("rten", Some(false)),
        ])?
        .flatten();
    let library = section.get("onnxruntime_library");
    let configured_library = library.path()?;
    match kind {
        Kind::Periodic => {
            let every = section
                .get("every")
                .required("7", |every| every.whole(1..=LONGEST_SILENCE))?;
            if max_silence.is_some_and(|longest| longest < every) {
                return Err(section.get("every").error(
                    "this is longer than `max_silence`",
                    "raise `max_silence`, or remove it",
                ));
            }
            Ok((Rule::Periodic, Settings::periodic(every)))
        }
        Kind::Threshold => Ok((
            Rule::Threshold(
                section
                    .get("threshold")
                    .quantity(Measure::TemperatureDifference, 0.0..=100.0)?
                    .map_or(Threshold::DEFAULT, |kelvin| kelvin as f32),
            ),
            settings,
        )),
        Kind::Policy => {
            let model: std::sync::Arc<[u8]> = section
                .get("policy")
                .file(read_policy)?
                .map_or(BUILT_IN_POLICY.into(), Into::into);
            let insists = wants_onnx_runtime == Some(true) || configured_library.is_some();
            let found = configured_library
                .or_else(find_onnx_runtime)
                .filter(|_| wants_onnx_runtime != Some(false));
            if found.is_none() && wants_onnx_runtime == Some(true) {
                return Err(runtime.error(
                    "ONNX Runtime was not found",
                    "set `onnxruntime_library` to the path of libonnxruntime.so",
                ));
            }
            let on = |engine| {
                let rule = Rule::Policy {
                    model: model.clone(),
                    engine,
                };
                rule.load(zones).map(|_| (rule, settings))
            };
            let loaded = match found.map(Engine::OnnxRuntime).map(on) {
                Some(Err(error @ PolicyError::Library(..))) if !insists => {
                    tracing::warn!("{error}");
                    on(Engine::Rten)
                }
                Some(loaded) => loaded,
                None => on(Engine::Rten),
            };
            loaded.map_err(|error| match error {
                PolicyError::Library(..) => {
                    library.error(error, "give the path of libonnxruntime.so, version 1.17 or later")
                }
                _ => section
                    .get("policy")
                    .error(error, "docs/trigger.md lists a policy's inputs and output; `hushvent train` makes one"),
            })
        }
    }
}

pub(crate) fn timing(entry: &Entry) -> Result<Timing> {
    let section = entry.map()?;
    let timing = section
        .get("timing")
        .choice(&[("adaptive", Timing::Adaptive), ("sealed", Timing::Sealed)])?;
    if timing == Some(Timing::Sealed) && section.get("cover").flag()? == Some(false) {
        return Err(section.get("cover").error(
            "sealed timing is cover traffic alone",
            "remove this, or `timing`",
        ));
    }
    Ok(timing.unwrap_or(Timing::Adaptive))
}

fn read_policy(path: &std::path::Path) -> io::Result<Vec<u8>> {
    let mut model = Vec::new();
    if std::fs::File::open(path)?
        .take(MAX_POLICY_BYTES + 1)
        .read_to_end(&mut model)? as u64
        > MAX_POLICY_BYTES
    {
        return Err(io::Error::other(format!(
            "it is larger than the limit of {MAX_POLICY_BYTES} bytes"
        )));
    }
    Ok(model)
}
