use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use ringfed_services::{Error, StreamKey, Window};

/// The means, with the readings sent in requests of the given lengths.
fn means(
    size: usize,
    readings: &[Option<f64>],
    mut length: impl FnMut() -> usize,
) -> Vec<Option<f64>> {
    let (key, mut window) = (StreamKey::generate(size).unwrap(), Window::new(size));
    let mut means = Vec::new();
    while let before = means.len()
        && before < readings.len()
    {
        let rows = length().min(readings.len() - before);
        let request = key.encrypt(before as u64, &readings[before..][..rows]).unwrap();
        let answer = window.advance(rows, &request).unwrap();
        means.extend(key.decrypt(before as u64, rows, &answer).unwrap());
    }
    means
}

#[test]
fn every_mean_is_that_of_its_window_however_the_rows_are_sent() {
    let mut rng = ChaCha8Rng::seed_from_u64(0);
    for size in [1, 2, 60, 1023, 1024, 1025, 1440, 2047, 2048, 2049, 3072, 3500, 20_000] {
        let is_present =
            |row, rng: &mut ChaCha8Rng| !(2000..3200).contains(&row) && rng.random_bool(0.9);
        let thousandths: Vec<_> = (0..9000)
            .map(|row| is_present(row, &mut rng).then(|| rng.random_range(-9999..=9999_i64)))
            .collect();
        let readings: Vec<_> = thousandths.iter().map(|x| x.map(|x| x as f64 / 1e3)).collect();
        let found =
            means(size, &readings, || [1, 1024, rng.random_range(1..3000)][rng.random_range(0..3)]);
        let (mut sum, mut count) = (0, 0);
        for (row, mean) in found.into_iter().enumerate() {
            let leaving = row.checked_sub(size).and_then(|row| thousandths[row]);
            sum += thousandths[row].unwrap_or(0) - leaving.unwrap_or(0);
            count += i64::from(thousandths[row].is_some()) - i64::from(leaving.is_some());
            assert_eq!(mean.is_some(), count > 0, "W = {size}, row {row}");
            let error = mean.map_or(0.0, |mean| (mean - sum as f64 / 1e3 / count as f64).abs());
            assert!(error < 6e-13, "W = {size}, row {row}: {error}");
        }
    }
}

#[test]
fn one_row_at_a_time_gives_the_same_bits() {
    let readings: Vec<_> = (0..2100).map(|row| Some(f64::from(row).sin())).collect();
    assert_eq!(means(1100, &readings, || 1), means(1100, &readings, || 5000));
}

#[test]
fn readings_at_the_limit_neither_wrap_nor_leave_a_trace() {
    for (size, least_limit) in [(1, 1e24), (10_080, 1e20), (65_535, 1e18)] {
        let key = StreamKey::generate(size).unwrap();
        let limit = key.limit();
        assert!(limit >= least_limit, "{size}: {limit:e}");
        let readings: Vec<_> =
            [limit, -limit, 1e-9].iter().flat_map(|&x| vec![Some(x); size]).collect();
        let found = means(size, &readings, || 30_000);
        assert_eq!([1, 2, 3].map(|run| found[run * size - 1]), [limit, -limit, 1e-9].map(Some));
        for beyond in [1.01 * limit, f64::NAN] {
            assert!(matches!(key.encrypt(0, &[Some(beyond)]), Err(Error::Reading(_))));
        }
    }
}

#[test]
fn requests_hide_their_readings_and_other_bytes_are_refused() {
    let (key, mut window) = (StreamKey::generate(5).unwrap(), Window::new(5));
    let [request, again] = [(); 2].map(|()| key.encrypt(0, &[None; 100]).unwrap());
    assert!(
        request != again && request.iter().filter(|&&byte| byte == 0).count() < request.len() / 100
    );
    assert!(window.advance(100, &request[1..]).is_err() && window.advance(2000, &request).is_err());
    assert!(window.advance(100, &vec![0xff; request.len()]).is_err());
    let answer = window.advance(100, &request).unwrap();
    assert_eq!(key.decrypt(0, 100, &answer).unwrap(), [None; 100]);
    assert!(StreamKey::generate(5).unwrap().decrypt(0, 100, &answer).is_err());
    assert!(key.decrypt(0, 99, &answer).is_err());
}
