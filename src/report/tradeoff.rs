//! The plot of the congestion under given traffic against the worst case.

use super::quality::label;
use super::words::{figure, percent};
use crate::study::tradeoff::{Curve, Point};
use crate::{Score, Verdict};

pub const WIDTH: f64 = 520.0;
pub const HEIGHT: f64 = 280.0;
/// The part of each axis that is left free beyond the outermost marks.
const MARGIN: f64 = 0.1;
/// The worst case is plotted up to this many times the optimum. A scheme beyond that, as ECMP often is,
/// stands at the edge with its figure, or it would squeeze the curve into a corner.
const WIDEST: f64 = 2.2;
/// Labels nearer than this, across and up, would overlap.
const LABEL: [f64; 2] = [70.0, 13.0];
const TICKS: f64 = 5.0;

pub struct Plot {
    /// The path through the tuned routings.
    pub line: String,
    pub marks: Vec<Mark>,
    /// Positions and texts.
    pub across: Vec<(f64, String)>,
    pub up: Vec<(f64, String)>,
    pub rows: Vec<Row>,
    pub is_cut_short: bool,
}

pub struct Mark {
    /// Its CSS class.
    pub kind: &'static str,
    pub at: [f64; 2],
    pub label: String,
    /// The baseline of the label.
    pub label_at: f64,
}

pub struct Row {
    pub kind: &'static str,
    pub label: String,
    pub worst_case: f64,
    pub congestion: f64,
    /// Beside the oblivious routing.
    pub change: String,
}

impl Plot {
    /// `tables` is the congestion of the bundle's tables under the traffic.
    pub fn of(curve: &Curve, verdict: &Verdict, tables: f64, others: &[Score]) -> Self {
        let untuned = curve.points[0].tuning.untuned_congestion;
        let row = |kind, label: &str, worst_case, congestion: f64| {
            let (ratio, label) = (congestion / untuned - 1.0, label.to_owned());
            let change = format!("{}{}", if ratio < 0.0 { "−" } else { "+" }, percent(ratio.abs()));
            Row { kind, label, worst_case, congestion, change }
        };
        let tuned = |point: &Point| {
            let label = format!("Slack {}", point.tuning.slack);
            row("tuned", &label, point.worst_case, point.tuning.traffic_congestion)
        };
        let other = |own: &Score| {
            Some(row("other", label(own.contender), own.congestion, own.traffic_congestion?))
        };
        let mut rows = vec![row("other", "Oblivious", curve.oblivious, untuned)];
        rows.extend(curve.points.iter().map(tuned));
        rows.push(row("ours", "These tables", verdict.tables_congestion, tables));
        rows.extend(others.iter().filter_map(other));

        let edge = curve.oblivious * WIDEST;
        let across = Axis::spanning(rows.iter().map(|row| row.worst_case.min(edge)), WIDTH);
        let up = Axis::spanning(rows.iter().map(|row| row.congestion), HEIGHT);
        let mut marks: Vec<Mark> = Vec::new();
        for row in &rows {
            let at = [across.at(row.worst_case.min(edge)), HEIGHT - up.at(row.congestion)];
            let label = match row.kind {
                "tuned" => String::new(),
                _ if row.worst_case > edge => format!("{} → {}", row.label, figure(row.worst_case)),
                _ => row.label.clone(),
            };
            marks.push(Mark { kind: row.kind, at, label_at: free_baseline(&marks, at), label });
        }
        let tuned = marks.iter().filter(|mark| mark.kind == "tuned");
        let line: Vec<_> = tuned.map(|mark| format!("{} {}", mark.at[0], mark.at[1])).collect();
        Self {
            line: format!("M{}", line.join("L")),
            marks,
            across: across.ticks().collect(),
            up: up.ticks().map(|(at, text)| (HEIGHT - at, text)).collect(),
            rows,
            is_cut_short: curve.points.iter().any(|point| point.is_cut_short),
        }
    }
}

/// Just above a point, or further up if earlier labels are there.
fn free_baseline(earlier: &[Mark], at: [f64; 2]) -> f64 {
    let is_taken = |baseline: &f64| {
        let mut labelled = earlier.iter().filter(|mark| !mark.label.is_empty());
        labelled.any(|mark| {
            (mark.at[0] - at[0]).abs() < LABEL[0] && (mark.label_at - baseline).abs() < LABEL[1]
        })
    };
    let mut baselines = (1..).map(|line| at[1] + LABEL[1] / 3.0 - f64::from(line) * LABEL[1]);
    baselines.find(|baseline| !is_taken(baseline)).unwrap_or(at[1]).round()
}

struct Axis {
    from: f64,
    to: f64,
    length: f64,
}

impl Axis {
    fn spanning(values: impl Iterator<Item = f64>, length: f64) -> Self {
        let (least, most) =
            values.fold((f64::MAX, 0.0_f64), |(a, b), own| (a.min(own), b.max(own)));
        let margin = MARGIN * (most - least).max(MARGIN * most);
        Self { from: (least - margin).max(0.0), to: most + margin, length }
    }

    fn at(&self, value: f64) -> f64 {
        ((value - self.from) / (self.to - self.from) * self.length).round()
    }

    /// At multiples of 1, 2 or 5 times a power of ten.
    fn ticks(&self) -> impl Iterator<Item = (f64, String)> {
        let rough = (self.to - self.from) / TICKS;
        let power = 10_f64.powf(rough.log10().floor());
        let step =
            power * [1.0, 2.0, 5.0].into_iter().find(|own| own * power >= rough).unwrap_or(10.0);
        let places = (-step.log10().floor()).max(0.0) as usize;
        let multiples = (self.from / step).ceil() as u64..=(self.to / step) as u64;
        multiples.map(move |multiple| multiple as f64 * step).map(move |value| {
            (
                self.at(value),
                if places > 4 { format!("{value:.2e}") } else { format!("{value:.places$}") },
            )
        })
    }
}
