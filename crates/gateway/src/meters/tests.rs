use super::*;

fn believed(kw: &[f64]) -> Vec<f64> {
    let mut meter = Meter::default();
    kw.iter()
        .copied()
        .filter(|kw| meter.believes(1e3 * kw, 800.0))
        .collect()
}

#[test]
fn a_spike_is_left_out_and_a_real_rise_loses_one_reading() {
    assert_eq!(
        believed(&[60.0, 65_535.0, 70.0, 200.0, 70.0, -900.0, 70.0]),
        [60.0, 70.0, 70.0, 70.0]
    );
    assert_eq!(believed(&[60.0, 200.0, 210.0, 220.0]), [60.0, 210.0, 220.0]);
    assert_eq!(believed(&[65_535.0; 100]), [0.0; 0]);
}

#[test]
fn a_meter_that_serves_far_more_than_the_zones_is_believed_within_an_hour() {
    assert_eq!(
        believed(
            &(0..24)
                .map(|step| 900.0 + f64::from(step))
                .collect::<Vec<_>>()
        )
        .len(),
        13
    );
}

/// What a meter makes of one count in each step of five minutes.
fn judged(counts: impl IntoIterator<Item = f64>, may_fall: bool) -> Vec<Judged> {
    let mut meter = Meter::default();
    let judge = |(step, kwh): (i64, f64)| {
        let context = Context {
            time_s: 300 * step,
            step_s: 300.0,
            area_m2: 800.0,
            may_fall,
        };
        meter.judge_count(kwh, context)
    };
    (0..).zip(counts).map(judge).collect()
}

fn shown_kw(judged: &[Judged]) -> Vec<Option<f64>> {
    judged
        .iter()
        .map(|step| Some((step.watts? / 1e3).round()))
        .collect()
}

fn counted_kwh(judged: &[Judged]) -> f64 {
    judged
        .iter()
        .filter_map(|step| step.rise)
        .map(|rise| rise.kwh)
        .sum()
}

#[test]
fn a_counter_gives_the_mean_power_and_loses_one_step_when_it_rolls_over() {
    let counts = [99_985.0, 99_990.0, 99_995.0, 0.0, 5.0, 4.0];
    let start = [None, None, Some(60.0), None, Some(60.0)];
    assert_eq!(
        shown_kw(&judged(counts, true)),
        [&start[..], &[Some(-12.0)]].concat()
    );
    assert_eq!(
        shown_kw(&judged(counts, false)),
        [&start[..], &[None]].concat()
    );
}

#[test]
fn a_counter_that_moves_hourly_shows_the_hour_s_mean_whenever_it_is_first_read() {
    for first_step in 0..12 {
        let steps = judged(
            (first_step..60).map(|step| f64::from(3 * (step / 12))),
            false,
        );
        let shown: Vec<f64> = shown_kw(&steps).into_iter().flatten().collect();
        assert_eq!(shown, [3.0; 36], "{first_step}");
        assert_eq!(counted_kwh(&steps), 9.0);
    }
}

#[test]
fn a_counter_that_stalls_and_catches_up_makes_no_peak_and_loses_no_energy() {
    let count = |step: i32| f64::from(if (10..30).contains(&step) { 9 } else { step });
    let steps = judged((0..40).map(count), false);
    assert!(shown_kw(&steps).into_iter().flatten().all(|kw| kw <= 12.0));
    assert_eq!(counted_kwh(&steps), 38.0);
}

#[test]
fn a_plant_that_cycles_shows_all_its_energy_and_then_exactly_nothing() {
    let rises = [
        1.0, 1.0, 1.0, 0.0, 0.0, 1.0, 1.0, 0.0, 0.0, 1.0, 1.0, 0.0, 0.0,
    ];
    let counts = rises.iter().scan(0.0, |count, rise| {
        *count += rise;
        Some(*count)
    });
    let steps = judged(counts, false);
    let shown_kwh: f64 = shown_kw(&steps).into_iter().flatten().sum::<f64>() / 12.0;
    assert_eq!([shown_kwh, counted_kwh(&steps)], [5.0; 2]);
    assert_eq!(steps[12].watts, Some(0.0));
}

#[test]
fn a_counter_that_stands_still_from_the_start_shows_nothing_once_a_slow_one_would_have_moved() {
    let shown = shown_kw(&judged([7.0; 15], false));
    assert_eq!(shown[12..], [None, Some(0.0), Some(0.0)]);
}

#[test]
fn a_count_that_jumps_and_falls_back_is_left_out() {
    let steps = judged([100.0, 101.0, 102.0, 118.0, 104.0, 105.0], true);
    assert_eq!(shown_kw(&steps)[2..], [Some(12.0), None, None, Some(12.0)]);
}

#[test]
fn a_count_that_falls_back_some_steps_after_its_jump_is_no_export() {
    let counts = [
        100.0, 101.0, 102.0, 122.0, 122.0, 122.0, 122.0, 106.0, 107.0,
    ];
    let shown_kw = shown_kw(&judged(counts, true));
    assert_eq!(shown_kw[7..], [None, Some(12.0)]);
}

#[test]
fn a_site_without_zones_believes_an_ordinary_reading_at_once() {
    assert!(Meter::default().believes(50e3, 0.0));
    assert!(!Meter::default().believes(65_535e3, 0.0));
}
