//! Metrics in Prometheus's text format.

use std::fmt::Write;

use crate::http::Page;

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
        let kind = if name.ends_with("_total") { "counter" } else { "gauge" };
        let _ = writeln!(self.0, "# HELP hushvent_{name} {help}\n# TYPE hushvent_{name} {kind}");
        for (text, value) in samples {
            let text = text.replace('\\', "\\\\").replace('"', "\\\"").replace('\n', "\\n");
            let labels = if label.is_empty() { String::new() } else { format!("{{{label}=\"{text}\"}}") };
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
