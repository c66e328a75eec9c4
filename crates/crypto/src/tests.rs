use proptest::{prelude::*, test_runner::RngSeed};
use rand::{RngExt, rngs::StdRng};

use super::*;

fn pair(scheme: &Scheme, matrices: &[DMatrix<f64>]) -> (Cipher, Box<dyn Evaluator>, Vec<u8>) {
    let (cipher, model) = Cipher::new(matrices, |matrices| scheme.generate(matrices)).unwrap();
    (cipher, load_model(&model).unwrap(), model)
}

fn product(scheme: &Scheme, matrices: &[DMatrix<f64>], vectors: &[Vec<f64>]) -> Vec<Vec<f64>> {
    let (mut cipher, worker, _) = pair(scheme, matrices);
    let reply = worker.multiply(&cipher.encrypt(vectors).unwrap()).unwrap();
    assert_eq!(reply.len(), cipher.reply_bytes());
    cipher.decrypt(&reply).unwrap()
}

fn fast_schemes() -> impl Iterator<Item = Scheme> {
    Scheme::all()
        .into_iter()
        .filter(|scheme| scheme.name() != "ckks-paper")
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, cases: 12, ..Default::default() })]

    #[test]
    fn products_of_any_shapes_are_right(shapes in prop::collection::vec((1..40_usize, 1..90_usize), 1..6), seed in any::<u64>()) {
        let mut random = StdRng::seed_from_u64(seed);
        let matrices: Vec<_> = shapes.iter().map(|&(rows, columns)| DMatrix::from_fn(rows, columns, |_, _| random.random_range(-1.0..1.0))).collect();
        let vectors: Vec<Vec<f64>> = shapes.iter().map(|&(_, columns)| (0..columns).map(|_| random.random_range(-1.0..1.0)).collect()).collect();
        for scheme in fast_schemes() {
            for ((matrix, vector), got) in matrices.iter().zip(&vectors).zip(product(&scheme, &matrices, &vectors)) {
                prop_assert!((matrix * nalgebra::DVector::from_row_slice(vector) - nalgebra::DVector::from_vec(got)).amax() < 2e-4);
            }
        }
    }
}

#[test]
fn the_largest_results_do_not_wrap_and_inputs_saturate() {
    for (scheme, columns) in Scheme::all()
        .into_iter()
        .map(|scheme| (scheme, 300))
        .chain(fast_schemes().map(|scheme| (scheme, MAX_COLUMNS)))
    {
        let got = product(
            &scheme,
            &[DMatrix::from_element(2, columns, -1e6)],
            &[vec![7.0; columns]],
        )[0][1];
        assert!(
            (got / (-1e6 * columns as f64) - 1.0).abs() < 1e-4,
            "{scheme:?}: {got}"
        );
    }
}

#[test]
fn numbers_that_are_not_finite_never_reach_the_cipher() {
    let (mut cipher, ..) = pair(&Scheme::default(), &[DMatrix::identity(2, 2)]);
    assert_eq!(
        cipher.encrypt(&[vec![0.0, f64::NAN]]),
        Err(Error::NotFinite)
    );
    assert!(matches!(
        Cipher::new(
            &[DMatrix::from_element(1, 1, f64::INFINITY)],
            |_| unreachable!()
        ),
        Err(Error::NotFinite)
    ));
}

#[test]
fn a_reply_that_is_wrong_in_one_entry_fails_the_check() {
    for scheme in fast_schemes() {
        let (mut cipher, worker, _) = pair(&scheme, &[DMatrix::identity(20, 20)]);
        let mut vectors = [vec![0.5; 20]];
        let (first, second) = (
            cipher.encrypt(&vectors).unwrap(),
            cipher.encrypt(&vectors).unwrap(),
        );
        assert!(
            first.len() == second.len() && first[..32] != second[..32],
            "every request has fresh randomness"
        );
        vectors[0][13] += 0.002;
        cipher.encrypt(&vectors).unwrap();
        assert_eq!(
            cipher.decrypt(&worker.multiply(&first).unwrap()),
            Err(Error::WrongResult)
        );
    }
}

#[test]
fn damaged_payloads_are_errors_and_never_panic() {
    let mut random = StdRng::seed_from_u64(1);
    for scheme in fast_schemes() {
        let (mut cipher, worker, model) = pair(&scheme, &[DMatrix::identity(3, 3)]);
        let request = cipher.encrypt(&[vec![0.1; 3]]).unwrap();
        let reply = worker.multiply(&request).unwrap();
        let read = |which, bytes: &[u8]| match which {
            0 => load_model(bytes)
                .and_then(|model| model.multiply(&request))
                .is_ok(),
            1 => worker.multiply(bytes).is_ok(),
            _ => cipher.decrypt(bytes).is_ok(),
        };
        for (which, good) in [&model, &request, &reply].into_iter().enumerate() {
            assert!(read(which, good) && !read(which, &[good, &[0][..]].concat()));
            for at in (0..16).chain([good.len() / 2, good.len() - 1]) {
                assert!(!read(which, &good[..at]));
                let mut mutated = good.clone();
                mutated[at] = random.random();
                read(which, &mutated);
            }
        }
    }
}

/// The errors of honest replies, in tolerances, where every entry of the matrix and the vector is at its largest.
fn worst_errors(scheme: &Scheme, (rows, columns): (usize, usize), keys: usize) -> Vec<f64> {
    let entry = (MAX_ROW_SUM / columns as f64).min(1.0);
    let entry = (entry * 1024.0).floor() / 1024.0;
    let mut errors = Vec::new();
    for _ in 0..keys {
        let (mut key, model) = scheme
            .generate(&[DMatrix::from_element(rows, columns, entry)])
            .unwrap();
        let worker = load_model(&model).unwrap();
        for _ in 0..15 {
            let request = key.encrypt(&[nalgebra::DVector::from_element(columns, 1.0)]);
            let results = key.decrypt(&worker.multiply(&request).unwrap()).unwrap();
            errors.extend(
                results
                    .iter()
                    .map(|result| (result - entry * columns as f64) / key.tolerance()),
            );
        }
    }
    errors
}

#[test]
fn the_derived_tolerance_is_eight_measured_deviations_for_a_matrix_of_ones() {
    for scheme in fast_schemes().filter(|scheme| scheme.name() != "ckks") {
        for shape in [(42, 48), (2048, 1), (16, 128)] {
            let errors = worst_errors(&scheme, shape, 20);
            let deviation = (errors.iter().map(|error| error * error).sum::<f64>()
                / errors.len() as f64)
                .sqrt();
            // A quarter is six times the error of this estimate.
            assert!(
                (0.75 / 8.0..1.25 / 8.0).contains(&deviation),
                "{scheme:?} {shape:?}: {deviation}"
            );
        }
    }
}

#[test]
fn forty_unlike_zones_take_under_two_kilobytes_each_in_a_compact_round() {
    let mut random = StdRng::seed_from_u64(1);
    let widths = [16; 40].into_iter().chain([11; 40]);
    let matrices: Vec<_> = widths
        .map(|width| DMatrix::from_fn(7, width, |_, _| random.random_range(-1.0..1.0)))
        .collect();
    let vectors: Vec<Vec<f64>> = matrices
        .iter()
        .map(|matrix| {
            (0..matrix.ncols())
                .map(|_| random.random_range(-1.0..1.0))
                .collect()
        })
        .collect();
    let (mut cipher, worker, _) = pair(&Scheme::Ckks(ckks::Parameters::compact()), &matrices);
    let request = cipher.encrypt(&vectors).unwrap();
    let reply = worker.multiply(&request).unwrap();
    assert!(cipher.decrypt(&reply).is_ok() && request.len() + reply.len() < 40 * 2000);
}

#[test]
fn a_small_vector_has_a_small_error_and_rounding_hides_most_of_it() {
    for scheme in fast_schemes() {
        let (mut cipher, worker, _) = pair(&scheme, &[DMatrix::identity(200, 200)]);
        let vectors = [(1..=200)
            .map(|entry| f64::from(entry) * 1e-5)
            .collect::<Vec<_>>()];
        let [one, other] = [(); 2].map(|()| {
            let reply = worker.multiply(&cipher.encrypt(&vectors).unwrap()).unwrap();
            let mut products = cipher.decrypt(&reply).unwrap();
            cipher.round(&mut products);
            products.remove(0)
        });
        assert!(
            one.iter()
                .zip(&vectors[0])
                .all(|(got, exact)| (got - exact).abs() < 2e-6),
            "{scheme:?}"
        );
        assert!(
            one.iter()
                .zip(other)
                .filter(|(one, other)| *one == other)
                .count()
                > 130,
            "{scheme:?}"
        );
    }
}
