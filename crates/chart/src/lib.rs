//! Line charts as SVG, and the self-contained page that holds them.

use std::ops::RangeInclusive;

use plotters::prelude::*;

const COLOURS: [RGBColor; 6] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(90, 90, 90),
];
const HEIGHT: u32 = 250;
const SMALL_HEIGHT: u32 = 170;
pub const MAX_SERIES: usize = COLOURS.len();
/// Bars stand at whole numbers, and reach this far to each side.
const HALF_BAR: f64 = 0.4;

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub enum Marks {
    #[default]
    Lines,
    LinesAndDots,
    /// A bar from zero to each point.
    Ticks,
}

#[derive(Debug, Clone, Default)]
pub struct Chart {
    pub title: String,
    pub x_label: &'static str,
    pub marks: Marks,
    /// A range of values to shade.
    pub band: Option<(f64, f64)>,
    pub series: Vec<(String, Vec<(f64, f64)>)>,
}

/// How a chart's points are drawn, unless its marks are ticks.
#[derive(Clone, Copy, PartialEq)]
enum Shape<'a> {
    Joined,
    Dots,
    /// The axis has room for a bar at each of these whole numbers.
    Bars(&'a RangeInclusive<f64>),
}

pub fn escape(text: &str) -> String {
    text.replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
        .replace('"', "&quot;")
}

fn span(values: impl Iterator<Item = f64>, margin: f64) -> std::ops::Range<f64> {
    let (low, high) = values.fold((f64::MAX, f64::MIN), |(low, high), value| {
        (low.min(value), high.max(value))
    });
    if low < high {
        low - margin * (high - low)..high + margin * (high - low)
    } else {
        low.min(0.0)..high.max(1.0)
    }
}

impl Chart {
    fn svg(&self, shape: Shape, height: u32) -> anyhow::Result<String> {
        let mut svg = String::new();
        let ticks = self.marks == Marks::Ticks;
        let area = SVGBackend::with_string(&mut svg, (960, if ticks { 90 } else { height }))
            .into_drawing_area();
        let points = || self.series.iter().flat_map(|(_, points)| points);
        let mut x = span(
            points().map(|point| point.0),
            if self.marks == Marks::LinesAndDots {
                0.02
            } else {
                0.0
            },
        );
        let mut y = span(
            points()
                .map(|point| point.1)
                .chain(self.band.into_iter().flat_map(<[f64; 2]>::from)),
            0.05,
        );
        if let Shape::Bars(places) = shape {
            x = places.start() - 0.5..places.end() + 0.5;
            y = span(points().map(|point| 1.05 * point.1).chain([0.0]), 0.0);
        }
        let mut chart = ChartBuilder::on(&area)
            .margin(8)
            .x_label_area_size(38)
            .y_label_area_size(56)
            .build_cartesian_2d(x.clone(), y)?;
        let short = |value: &f64| format!("{}", (value * 1e4).round() / 1e4 + 0.0);
        let mut mesh = chart.configure_mesh();
        mesh.max_light_lines(0)
            .bold_line_style(BLACK.mix(0.08))
            .y_labels(if ticks { 0 } else { 6 })
            .x_desc(self.x_label);
        mesh.label_style(("sans-serif", 16))
            .x_label_formatter(&short)
            .y_label_formatter(&short)
            .draw()?;
        chart.draw_series(self.band.map(|(low, high)| {
            Rectangle::new(
                [(x.start, low), (x.end, high)],
                COLOURS[2].mix(0.1).filled(),
            )
        }))?;
        for ((_, points), colour) in self.series.iter().zip(COLOURS) {
            if ticks {
                chart.draw_series(
                    points
                        .iter()
                        .filter(|point| point.1 > 0.0)
                        .map(|&(x, y)| PathElement::new([(x, 0.0), (x, y)], colour)),
                )?;
            } else if let Shape::Bars(_) = shape {
                let bar = |&(x, y): &(f64, f64)| {
                    Rectangle::new([(x - HALF_BAR, y), (x + HALF_BAR, 0.0)], colour.filled())
                };
                chart.draw_series(points.iter().map(bar))?;
            } else if shape == Shape::Dots {
                chart.draw_series(
                    points
                        .iter()
                        .map(|&point| Circle::new(point, 4, colour.mix(0.8).filled())),
                )?;
            } else {
                chart.draw_series(
                    LineSeries::new(points.iter().copied(), colour.filled())
                        .point_size(if self.marks == Marks::Lines { 0 } else { 3 }),
                )?;
            }
        }
        area.present()?;
        drop((chart, area));
        Ok(svg)
    }

    pub fn html(&self) -> anyhow::Result<String> {
        self.figure(Shape::Joined)
    }

    fn figure(&self, shape: Shape) -> anyhow::Result<String> {
        let title = escape(&self.title);
        let legend = if self.series.len() > 1 {
            self.legend()
        } else {
            String::new()
        };
        let svg = self.svg(shape, HEIGHT)?;
        Ok(format!("<h2>{title}</h2>\n<p>{legend}</p>\n{svg}"))
    }

    fn legend(&self) -> String {
        let mut html = String::new();
        for ((name, _), RGBColor(r, g, b)) in self.series.iter().zip(COLOURS) {
            let name = escape(name);
            html += &format!("<span><b style=\"color:rgb({r},{g},{b})\">■</b> {name}</span> ");
        }
        html
    }
}

const STYLE: &str = "body{font:15px/1.5 system-ui,sans-serif;max-width:960px;margin:2em auto;padding:0 1em;color:#222;\
    background:#fff}h1{font-size:1.6em}h2{font-size:1.05em;margin:1.6em 0 .2em}p{margin:0}span{margin-right:1em}\
    svg{width:100%;height:auto}div{overflow-x:auto}table{border-collapse:collapse}\
    th,td{text-align:left;padding:.15em 2em .15em 0;font-variant-numeric:tabular-nums}th{font-weight:400;color:#555}\
    thead th{border-bottom:1px solid #ccc}.lead{font-size:1.25em;margin:0 0 1em;padding:.6em .8em;background:#eef5fa;\
    border-left:4px solid #0072b2}.section{font-size:1.3em;border-bottom:1px solid #ccc}.note{color:#555;margin:.5em 0}";

/// A self-contained page. All that it is given stays text.
pub struct Page(String);

impl Page {
    pub fn new(title: &str) -> Self {
        let title = escape(title);
        Self(format!(
            "<!doctype html>\n<html lang=\"en\"><meta charset=\"utf-8\"><meta name=\"viewport\" content=\"width=device-width\">\n\
            <title>{title}</title>\n<style>{STYLE}</style>\n<h1>{title}</h1>\n"
        ))
    }

    pub fn lead(&mut self, text: &str) {
        self.0 += &format!("<p class=\"lead\">{}</p>\n", escape(text));
    }

    /// A heading above those of [`Self::heading`].
    pub fn section(&mut self, text: &str) {
        self.0 += &format!("<h2 class=\"section\">{}</h2>\n", escape(text));
    }

    pub fn heading(&mut self, text: &str) {
        self.0 += &format!("<h2>{}</h2>\n", escape(text));
    }

    pub fn note(&mut self, text: &str) {
        self.0 += &format!("<p class=\"note\">{}</p>\n", escape(text));
    }

    /// Each row begins with its name. An empty heading is left out, and so is a table without rows.
    pub fn table<const N: usize>(&mut self, heading: [&str; N], rows: Vec<[String; N]>) {
        if rows.is_empty() {
            return;
        }
        self.0 += "<div><table>\n";
        if heading != [""; N] {
            self.0 += &format!(
                "<thead><tr>{}</thead>\n",
                heading.map(|text| format!("<th>{}", escape(text))).concat()
            );
        }
        for row in rows {
            let cells: String = row[1..]
                .iter()
                .map(|text| format!("<td>{}", escape(text)))
                .collect();
            self.0 += &format!("<tr><th>{}{cells}\n", escape(&row[0]));
        }
        self.0 += "</table></div>\n";
    }

    pub fn chart(&mut self, chart: &Chart) -> anyhow::Result<()> {
        self.0 += &chart.html()?;
        Ok(())
    }

    /// A low chart, whose title follows its legend.
    pub fn small_chart(&mut self, chart: &Chart) -> anyhow::Result<()> {
        let (legend, title) = (chart.legend(), escape(&chart.title));
        self.0 += &format!("<p class=\"note\">{legend}{title}</p>\n");
        self.0 += &chart.svg(Shape::Joined, SMALL_HEIGHT)?;
        Ok(())
    }

    /// A chart whose points have no order, so that no line joins them.
    pub fn scatter(&mut self, chart: &Chart) -> anyhow::Result<()> {
        self.0 += &chart.figure(Shape::Dots)?;
        Ok(())
    }

    /// A bar for each point. The axis has all of `places`, so that a missing bar leaves a gap.
    pub fn bars(&mut self, chart: &Chart, places: &RangeInclusive<f64>) -> anyhow::Result<()> {
        self.0 += &chart.figure(Shape::Bars(places))?;
        Ok(())
    }

    pub fn finish(self) -> String {
        self.0
    }
}

pub fn page(title: &str, facts: &[(&str, String)], charts: &[Chart]) -> anyhow::Result<String> {
    let mut page = Page::new(title);
    page.table(
        [""; 2],
        facts
            .iter()
            .map(|(name, value)| [(*name).into(), value.clone()])
            .collect(),
    );
    charts.iter().try_for_each(|chart| page.chart(chart))?;
    Ok(page.finish())
}
