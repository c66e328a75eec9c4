//! Metrics in Prometheus's text format.

use std::fmt::Write;

use crate::page::Page;

#[derive(Default)]
pub struct Metrics(String);

impl Metrics {
    /// Counters are the names that end in `_total`.
    pub fn family<'a>(
        &mut self,
        name: &str,
        help: &str,
        label: &str,
        samples: impl IntoIterator<Item = (&'a str, f64)>,
    ) {
        self.labelled(
            name,
            help,
            [label],
            samples.into_iter().map(|(text, value)| ([text], value)),
        );
    }

    /// With several labels. One that is empty is left out.
    pub fn labelled<'a, const N: usize>(
        &mut self,
        name: &str,
        help: &str,
        labels: [&str; N],
        samples: impl IntoIterator<Item = ([&'a str; N], f64)>,
    ) {
        let kind = if name.ends_with("_total") {
            "counter"
        } else {
            "gauge"
        };
        let _ = writeln!(
            self.0,
            "# HELP hushvent_{name} {help}\n# TYPE hushvent_{name} {kind}"
        );
        for (texts, value) in samples {
            let escaped = |text: &str| {
                text.replace('\\', "\\\\")
                    .replace('"', "\\\"")
                    .replace('\n', "\\n")
            };
            let pairs = labels
                .iter()
                .zip(texts)
                .filter(|(label, _)| !label.is_empty());
            let pairs: Vec<String> = pairs
                .map(|(label, text)| format!("{label}=\"{}\"", escaped(text)))
                .collect();
            let labels = if pairs.is_empty() {
                String::new()
            } else {
                format!("{{{}}}", pairs.join(","))
            };
            let _ = writeln!(self.0, "hushvent_{name}{labels} {value}");
        }
    }

    pub fn one(&mut self, name: &str, help: &str, value: f64) {
        self.family(name, help, "", [("", value)]);
    }

    pub fn page(self) -> Page {
        Page::new("text/plain; version=0.0.4; charset=utf-8", self.0)
    }
}
