//! Times one encrypted round on two dense problems of the paper's size.

use std::time::Duration;

use anyhow::anyhow;
use cpu_time::ThreadTime;
use hushvent_base::quantile;
use hushvent_control::{Plan, Solve};
use hushvent_crypto as crypto;
use hushvent_crypto::{Evaluator, Scheme};
use hushvent_link::{
    Exchange,
    wire::{Kind, Message},
};
use nalgebra::{DMatrix, DVector};
use rand::{RngExt, SeedableRng, rngs::StdRng};
use serde::Serialize;

const SHAPES: [(usize, usize); 2] = [(28, 44), (28, 32)];

#[derive(Debug, Serialize)]
pub struct Measured {
    pub scheme: String,
    /// The median over the rounds, from encryption to checked result.
    pub cpu_seconds: f64,
    pub bytes_up: u64,
    pub bytes_down: u64,
    pub max_abs_error: f64,
    pub setup_bytes: u64,
    /// The worker's share of a round.
    pub product_cpu_seconds: f64,
    /// The same products without encryption.
    pub plain_cpu_seconds: f64,
}

pub fn measure(scheme: &Scheme, rounds: usize) -> anyhow::Result<Measured> {
    // One plain product is too short for the clock.
    const PLAIN_REPEATS: u32 = 100;
    let mut random = StdRng::seed_from_u64(0);
    let matrices = SHAPES.map(|(rows, columns)| {
        DMatrix::from_fn(rows, columns, |_, _| random.random_range(-1.0..1.0))
    });
    let mut cloud = Loopback::new(Exchange::new(matrices.to_vec(), scheme.clone()))?;
    let (mut encrypted, mut product, mut plain, mut max_abs_error) =
        (Vec::new(), Vec::new(), Vec::new(), 0.0_f64);
    for _ in 0..rounds {
        let vectors = SHAPES.map(|(_, columns)| {
            (0..columns)
                .map(|_| random.random_range(-1.0..1.0))
                .collect::<Vec<f64>>()
        });
        let start = ThreadTime::now();
        let products = cloud.multiply(&vectors)?;
        encrypted.push(start.elapsed().as_secs_f64());
        product.push(cloud.product_time.as_secs_f64());

        let (vectors, start) = (vectors.map(DVector::from_vec), ThreadTime::now());
        let exact =
            || std::hint::black_box([&matrices[0] * &vectors[0], &matrices[1] * &vectors[1]]);
        (0..PLAIN_REPEATS).for_each(|_| drop(exact()));
        plain.push((start.elapsed() / PLAIN_REPEATS).as_secs_f64());
        max_abs_error = exact()
            .iter()
            .flatten()
            .zip(products.concat())
            .fold(max_abs_error, |worst, (exact, got)| {
                worst.max((exact - got).abs())
            });
    }
    let traffic = cloud.exchange.traffic;
    Ok(Measured {
        scheme: scheme.name().into(),
        cpu_seconds: quantile(encrypted, 0.5),
        bytes_up: traffic.request_bytes,
        bytes_down: traffic.bytes_down / traffic.replies,
        max_abs_error,
        setup_bytes: traffic.model_bytes,
        product_cpu_seconds: quantile(product, 0.5),
        plain_cpu_seconds: quantile(plain, 0.5),
    })
}

/// The site's exchange and a worker's evaluator, back to back.
pub struct Loopback {
    pub exchange: Exchange,
    /// The processor time of the last round's product alone.
    pub product_time: Duration,
    evaluator: Box<dyn Evaluator>,
}

impl Loopback {
    pub fn new(mut exchange: Exchange) -> anyhow::Result<Self> {
        let model = Message::decode(Kind::Model, exchange.replace_key()?)?;
        Ok(Self {
            exchange,
            product_time: Duration::ZERO,
            evaluator: crypto::load_model(&model.payload)?,
        })
    }

    /// One round, with all its serialisation.
    pub fn multiply(&mut self, vectors: &[Vec<f64>]) -> anyhow::Result<Vec<Vec<f64>>> {
        let request = Message::decode(Kind::Request, self.exchange.request(vectors)?)?;
        let start = ThreadTime::now();
        let reply = Message {
            kind: Kind::Reply,
            payload: self.evaluator.multiply(&request.payload)?.into(),
            ..request
        };
        self.product_time = start.elapsed();
        self.exchange
            .handle_reply(reply.encode())
            .map_err(|dropped| anyhow!("the reply was dropped: {dropped:?}"))
    }

    pub fn solve(&mut self, mut solve: Solve) -> anyhow::Result<Vec<Plan>> {
        while let Some(vectors) = solve.vectors() {
            solve.advance(&self.multiply(&vectors)?);
        }
        Ok(solve.plans())
    }
}
