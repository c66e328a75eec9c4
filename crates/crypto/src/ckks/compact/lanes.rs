//! Where vectors and matrix rows go. It depends on the matrices' sizes alone.
//!
//! With a root of Y^n + 1 in place of X^(N/n), a polynomial becomes a shorter, complex one: a lane. A product in the
//! ring is a product in each of the n/2 lanes, so problems in different lanes never meet, and need no zeros between them.
//! In its lane a vector is real, and the real and imaginary parts of the model hold different rows, each reversed.

use std::{cmp::Reverse, f64::consts::PI, ops::Range};

use nalgebra::{DMatrix, DVector};
use zeroize::Zeroizing;

use super::{CIPHERTEXT_BYTES, N, reply_bytes};

/// More lanes would be too short for any zone's vector.
const MOST_CHANNELS: usize = 128;

/// The vectors in one ciphertext of a request.
#[derive(Debug, Clone)]
pub(super) struct Input {
    /// The lanes' real and imaginary parts: n of them. With n = 1, the ring is a single real lane.
    channels: usize,
    lanes: Vec<Lane>,
    /// The longest vector, and the most rows.
    pub width: usize,
    rows: usize,
    /// For each channel, what each power of Y is worth in it.
    basis: Vec<Vec<f64>>,
}

#[derive(Debug, Clone, Copy)]
struct Lane {
    matrix: usize,
    rows: usize,
    columns: usize,
    /// Its first row's place among the rows of all matrices.
    first_result: usize,
}

/// A row in a product.
struct Row {
    lane: Lane,
    row: usize,
    channel: usize,
    /// Which of its channel's rows it is.
    slot: usize,
}

impl Input {
    /// Takes as many of the `waiting` as it has lanes for.
    fn plan(channels: usize, waiting: &[Lane]) -> Self {
        let lanes: Vec<Lane> = waiting.iter().take(channels.div_ceil(2)).copied().collect();
        let most = |size: fn(&Lane) -> usize| lanes.iter().map(size).fold(1, usize::max);
        Self {
            channels,
            width: most(|lane| lane.columns),
            rows: most(|lane| lane.rows),
            lanes,
            basis: Vec::new(),
        }
    }

    fn with_basis(self) -> Self {
        let worth = |channel: usize, power: usize| {
            let angle = PI * ((channel | 1) * power) as f64 / self.channels as f64;
            if channel.is_multiple_of(2) {
                angle.cos()
            } else {
                angle.sin()
            }
        };
        let basis = (0..self.channels).map(|channel| {
            (0..self.channels)
                .map(|power| worth(channel, power))
                .collect()
        });
        Self {
            basis: basis.collect(),
            ..self
        }
    }

    pub(super) fn lane_length(&self) -> usize {
        N / self.channels
    }

    /// Channels in a lane.
    fn parts(&self) -> usize {
        self.channels.min(2)
    }

    /// How many times more variance noise has in a channel than in a coefficient.
    pub(super) fn noise_gain(&self) -> f64 {
        self.channels.div_ceil(2) as f64
    }

    /// For each ciphertext of the model, the rows that it has of every lane's matrix.
    pub(super) fn products(&self) -> impl Iterator<Item = Range<usize>> + use<> {
        let (rows, each) = (self.rows, self.parts() * (self.lane_length() / self.width));
        (0..rows)
            .step_by(each)
            .map(move |first| first..rows.min(first + each))
    }

    /// The coefficient of a lane that is a slot's dot product.
    fn end_of(&self, slot: usize) -> usize {
        (slot + 1) * self.width - 1
    }

    /// The coefficients of a product from which its results are read: n for each slot.
    pub(super) fn positions(&self, product: &Range<usize>) -> Vec<usize> {
        let slots = 0..product.len().div_ceil(self.parts());
        slots
            .flat_map(|slot| (self.end_of(slot)..N).step_by(self.lane_length()))
            .collect()
    }

    pub(super) fn reply_bytes(&self) -> usize {
        self.products()
            .map(|product| reply_bytes(product.len().div_ceil(self.parts()) * self.channels))
            .sum()
    }

    fn rows_in(&self, product: &Range<usize>) -> impl Iterator<Item = Row> {
        let (first, end, parts) = (product.start, product.end, self.parts());
        self.lanes
            .iter()
            .enumerate()
            .flat_map(move |(index, &lane)| {
                (first..end.min(lane.rows)).map(move |row| Row {
                    lane,
                    row,
                    channel: 2 * index + (row - first) % parts,
                    slot: (row - first) / parts,
                })
            })
    }

    /// Puts `values` into a channel, from its coefficient `start` on.
    fn write(&self, polynomial: &mut [f64], channel: usize, start: usize, values: &[f64]) {
        for (stretch, worth) in polynomial
            .chunks_mut(self.lane_length())
            .zip(&self.basis[channel])
        {
            let factor = worth / self.noise_gain();
            stretch[start..]
                .iter_mut()
                .zip(values)
                .for_each(|(sum, value)| *sum += factor * value);
        }
    }

    /// One coefficient of a channel, from the polynomial's n that make it up.
    fn read<'a>(&self, channel: usize, coefficients: impl IntoIterator<Item = &'a f64>) -> f64 {
        self.basis[channel]
            .iter()
            .zip(coefficients)
            .map(|(worth, coefficient)| worth * coefficient)
            .sum()
    }

    pub(super) fn encode_vectors(&self, vectors: &[DVector<f64>]) -> Zeroizing<Vec<f64>> {
        let mut polynomial = Zeroizing::new(vec![
            0.0;
            (self.channels - 1) * self.lane_length()
                + self.width
        ]);
        for (index, lane) in self.lanes.iter().enumerate() {
            self.write(
                &mut polynomial,
                2 * index,
                0,
                vectors[lane.matrix].as_slice(),
            );
        }
        polynomial
    }

    pub(super) fn encode_rows(
        &self,
        product: &Range<usize>,
        matrices: &[DMatrix<f64>],
    ) -> Vec<f64> {
        let mut polynomial = vec![0.0; N];
        for Row {
            lane,
            row,
            channel,
            slot,
        } in self.rows_in(product)
        {
            let reversed: Vec<f64> = matrices[lane.matrix]
                .row(row)
                .iter()
                .rev()
                .copied()
                .collect();
            self.write(
                &mut polynomial,
                channel,
                self.end_of(slot) + 1 - lane.columns,
                &reversed,
            );
        }
        polynomial
    }

    /// Fills in a product's part of the `results`, from its coefficients at its positions.
    pub(super) fn decode(&self, product: &Range<usize>, coefficients: &[f64], results: &mut [f64]) {
        for Row {
            lane,
            row,
            channel,
            slot,
        } in self.rows_in(product)
        {
            results[lane.first_result + row] =
                self.read(channel, &coefficients[slot * self.channels..]);
        }
    }

    /// The largest sum of squares that a polynomial has in any lane.
    pub(super) fn most_squares(&self, polynomial: &[f64]) -> f64 {
        let in_channel = |channel: usize| {
            let places = 0..self.lane_length();
            places.map(move |place| {
                self.read(
                    channel,
                    polynomial[place..].iter().step_by(self.lane_length()),
                )
                .powi(2)
            })
        };
        let in_lane = |index: usize| {
            (2 * index..2 * index + self.parts())
                .flat_map(in_channel)
                .sum()
        };
        (0..self.lanes.len()).map(in_lane).fold(0.0, f64::max)
    }
}

/// The inputs with the fewest bytes in a round, and among those the fewest lanes. `shapes` are rows and columns.
pub(super) fn arrange(shapes: impl IntoIterator<Item = (usize, usize)>) -> Vec<Input> {
    let (mut lanes, mut first_result) = (Vec::new(), 0);
    for (matrix, (rows, columns)) in shapes.into_iter().enumerate() {
        lanes.push(Lane {
            matrix,
            rows,
            columns,
            first_result,
        });
        first_result += rows;
    }
    lanes.sort_by_key(|lane| Reverse((lane.columns, lane.rows)));

    // For the lanes from each place on: the least bytes, and the channels of the first input.
    let mut best = vec![(0, 0); lanes.len() + 1];
    for first in (0..lanes.len()).rev() {
        let choices =
            (0..=MOST_CHANNELS.ilog2()).map(|power| Input::plan(1 << power, &lanes[first..]));
        let costs = choices
            .filter(|input| input.width <= input.lane_length())
            .map(|input| {
                (
                    CIPHERTEXT_BYTES + input.reply_bytes() + best[first + input.lanes.len()].0,
                    input.channels,
                )
            });
        best[first] = costs.min().expect("no vector is longer than the ring");
    }

    let (mut inputs, mut first) = (Vec::new(), 0);
    while first < lanes.len() {
        let input = Input::plan(best[first].1, &lanes[first..]).with_basis();
        first += input.lanes.len();
        inputs.push(input);
    }
    inputs
}
