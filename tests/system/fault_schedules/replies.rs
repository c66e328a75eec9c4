//! What the whole daemon makes of the worker's replies.

use std::{
    cell::{Cell, RefCell},
    collections::VecDeque,
    future::pending,
    rc::Rc,
};

use bytes::Bytes;
use hushvent_crypto as crypto;
use hushvent_link::{
    Exchange,
    wire::{Kind, Message},
};
use nalgebra::DMatrix;

use super::{
    traffic::{STEP, building, settings},
    *,
};
use crate::{cheating::bound, faults::Transparent};

/// About the compact scheme's. This cipher has no noise, so that two runs differ only by the cheat.
const TOLERANCE: f64 = 2e-4;
const ROUNDS: u64 = 3;

thread_local! {
    /// In tolerances, what is added to every entry in each round of a solve. Not a number withholds the reply.
    static SHIFTS: Cell<[f64; 3]> = const { Cell::new([0.0; 3]) };
}

#[derive(Default)]
struct Shifter {
    requests: usize,
    replies: VecDeque<Bytes>,
}

impl Link for Shifter {
    fn set_model(&mut self, _: Bytes) {}

    fn send(&mut self, request: Bytes, _: Instant) {
        let (request, shift) = (
            Message::decode(Kind::Request, request).unwrap(),
            SHIFTS.get()[self.requests % 3],
        );
        self.requests += 1;
        let entries = request
            .payload
            .as_chunks()
            .0
            .iter()
            .map(|&bytes| f64::from_le_bytes(bytes) + shift * TOLERANCE);
        let payload = entries.flat_map(f64::to_le_bytes).collect();
        self.replies.extend((!shift.is_nan()).then(|| {
            Message {
                kind: Kind::Reply,
                payload,
                ..request
            }
            .encode()
        }));
    }

    async fn receive(&mut self) -> Bytes {
        if let Some(reply) = self.replies.pop_front() {
            reply
        } else {
            pending().await
        }
    }

    fn reset(&mut self) {}

    fn is_connected(&self) -> bool {
        true
    }
}

fn connect(
    _: &Settings,
    matrices: Vec<DMatrix<f64>>,
) -> Result<(Exchange, Shifter), crypto::Error> {
    let make_key = |matrices: &[DMatrix<f64>]| {
        Ok((
            Box::new(Transparent(matrices.into(), TOLERANCE)) as _,
            Vec::new(),
        ))
    };
    Ok((
        Exchange::with_keys(matrices, Box::new(make_key)),
        Shifter::default(),
    ))
}

/// In shadow mode, so that each run has the very same readings.
fn run(trigger: &str, shifts: [f64; 3]) -> Vec<Report> {
    SHIFTS.set(shifts);
    let settings = settings(
        "ckks-compact",
        &format!("[control]\nmode = 'shadow'\n[trigger]\n{trigger}"),
    );
    on_a_virtual_clock(async {
        let (began, rig, reports) = (
            Instant::now(),
            building(|| 12),
            Rc::new(RefCell::new(Vec::new())),
        );
        let noted = reports.clone();
        let on_step = move |_: &Settings, report: &Report| noted.borrow_mut().push(report.clone());
        let _process = Process::start(
            settings,
            &RigBuses::new(rig.clone(), ""),
            &Disk::default(),
            connect,
            1,
            on_step,
        );
        for step in 0..40 {
            sleep_until(began + STEP * step + STEP * 9 / 10).await;
            rig.lock().advance(300);
        }
        reports.take()
    })
}

#[test]
fn the_site_forms_products_only_for_corrections_and_in_place_of_replies_that_fail() {
    for (shifts, stand_ins) in [
        ([0.0; 3], 0),
        ([0.9; 3], 0),
        ([0.0, 1.1, 0.0], 1),
        ([f64::NAN, 0.0, 1e9], 2),
    ] {
        let last = run("kind = 'threshold'\nthreshold = 0.1", shifts)
            .pop()
            .unwrap();
        assert!(
            last.sends > 3 && last.corrections > 3 && last.link_fault.is_none(),
            "{shifts:?}"
        );
        assert_eq!(
            last.plain_rounds,
            ROUNDS * last.corrections + stand_ins * last.sends,
            "{shifts:?}"
        );
    }
}

#[test]
fn a_shift_within_the_tolerance_reaches_the_flows_from_every_round_and_one_beyond_it_does_not() {
    let flows = |shifts| -> Vec<f64> {
        let reports = run("kind = 'periodic'\nevery = 4", shifts);
        reports
            .iter()
            .flat_map(|report| &report.zones)
            .map(|zone| zone.command_kg_s.unwrap())
            .collect()
    };
    let apart = |one: &[f64], other: &[f64]| {
        one.iter()
            .zip(other)
            .map(|(a, b)| (a - b).abs() / 0.6)
            .fold(0.0, f64::max)
    };
    let honest = flows([0.0; 3]);
    for shifts in [[0.9, 0.0, 0.0], [0.0, 0.9, 0.0], [0.0, 0.0, 0.9], [-0.9; 3]] {
        let moved = apart(&flows(shifts), &honest);
        assert!(
            moved > 1e-6 && moved < bound("ckks-compact"),
            "{shifts:?}: {moved}"
        );
    }
    assert_eq!(flows([1.1; 3]), flows([1e9; 3]));
}
