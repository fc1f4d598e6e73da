//! Both kinds of refresh, the decision to use them, and flooding.

use std::sync::{Arc, Mutex};

use ringfed_ckks::Error;

use super::*;

const KINDS: [Refresh; 2] = [Refresh::Assisted, Refresh::Public];

#[test]
fn a_hundred_multiplications_need_no_manual_step() {
    for (refresh, scaling) in
        KINDS.into_iter().flat_map(|kind| POLICIES.map(|policy| (kind, policy)))
    {
        let spec = ParameterSpec { refresh, scaling, ..ParameterSpec::new(1024, 10) };
        let mut bench = Bench::new(&spec);
        let turns: Vec<_> = (0..512).map(|j| Complex64::cis(j.into())).collect();
        let w = bench.encrypt(&turns, 1.0);
        let z = (0..100).fold(w.clone(), |z, _| bench.evaluator.mul(&z, &w).unwrap());
        assert!(bench.error(&z, |j| turns[j].powi(101)) < 1e-4 && z.error_bound() < 1e-3, "{z:?}");
        assert_eq!(bench.evaluator.refreshes(), 9);
    }
}

#[test]
fn a_refresh_keeps_twenty_bits_for_any_slots_size_and_state() {
    for (refresh, slots) in KINDS.into_iter().flat_map(|kind| [2, 32, 64, 2048].map(|n| (kind, n)))
    {
        let mut bench =
            Bench::new(&ParameterSpec { refresh, slots, ..ParameterSpec::new(4096, 2) });
        let (x, a) = bench.fresh();
        let extreme = bench.encrypt(&vec![-300.0; slots], 300.0);
        let (e, spent) = (&bench.evaluator, bench.evaluator.power(&a, 4).unwrap());
        let check = |a: &Ciphertext, plain: &dyn Fn(usize) -> Complex64| {
            let fresh = e.refresh(a).unwrap();
            let error = bench.error(&fresh, plain) / a.magnitude_bound().max(1.0);
            assert!(error < 1e-6 && fresh.precision_bits() > 16.0, "{slots}: {error} {fresh:?}");
            assert_eq!(fresh.scale(), extreme.scale());
        };
        check(&a, &|j| x[j]);
        check(&spent, &|j| x[j].powi(4));
        check(&extreme, &|_| (-300.0).into());
        check(&e.mul_constant(&a, 1e-3).unwrap(), &|j| x[j] * 1e-3);
        check(&e.divide(&spent, 1000).unwrap(), &|j| x[j].powi(4) / 1000.0);
    }
}

#[test]
fn a_ciphertext_is_refreshed_once_however_often_it_is_used() {
    let mut bench = Bench::new(&small(1, Scaling::Rounded, Refresh::Assisted));
    let ((_, a), e) = (bench.fresh(), &bench.evaluator);
    let spent = e.mul(&a, &a).unwrap();
    assert!([&a, &spent, &spent.clone()].iter().all(|other| e.mul(&spent, other).is_ok()));
    assert_eq!(e.refreshes(), 1);
}

#[test]
fn lost_precision_is_an_error_and_not_a_wrong_answer() {
    let mut bench = Bench::new(&small(3, Scaling::Rounded, Refresh::Assisted));
    let (mut x, mut squarings) = (bench.encrypt(&[1.0; 128], 1.0), 0);
    let refusal = loop {
        match bench.evaluator.mul(&x, &x) {
            Ok(square) => x = square,
            Err(refusal) => break refusal,
        }
        bench.error(&x, |_| Complex64::ONE);
        squarings += 1;
    };
    assert!(squarings > 18 && matches!(refusal, Error::PrecisionLost { required: 4, .. }));
    assert!(bench.evaluator.refresh(&x).unwrap().error_bound() >= x.error_bound());
    let ((_, a), strict) = (bench.fresh(), bench.evaluator.with_min_precision(30));
    assert!(matches!(strict.mul(&a, &a), Err(Error::PrecisionLost { required: 30, .. })));
}

#[test]
fn a_missing_failing_or_stale_assistant_is_an_error() {
    let mut bench = Bench::new(&small(1, Scaling::Rounded, Refresh::Assisted));
    let ((_, a), (_, b), owner) = (bench.fresh(), bench.fresh(), bench.secret.clone());
    let mut evaluator = || {
        Evaluator::new(bench.secret.evaluation_keys(&KeySpec::default(), &mut bench.rng).unwrap())
    };
    assert_eq!(evaluator().refresh(&a).unwrap_err(), Error::NoAssistant);
    let offline = evaluator().with_assistant(|_| Err("offline"));
    assert_eq!(offline.refresh(&a).unwrap_err(), Error::Assistant("offline".into()));
    let first = std::sync::OnceLock::new();
    let stale = evaluator().with_assistant(move |request| {
        first.get_or_init(|| owner.assist(request, &mut Csprng::from_os()?)).clone()
    });
    stale.refresh(&a).unwrap();
    assert_eq!(stale.refresh(&b).unwrap_err(), Error::Malformed("it answers another request"));
}

#[test]
fn the_owner_sees_neither_the_values_nor_the_ciphertext() {
    let mut bench = Bench::new(&small(1, Scaling::Rounded, Refresh::Assisted));
    let (seen, a) = (Arc::new(Mutex::new(Vec::new())), bench.encrypt(&[0.0], 1.0));
    let spent = bench.evaluator.mul(&a, &a).unwrap();
    let log = seen.clone();
    let spy = bench.evaluator.with_assistant(move |request| {
        *log.lock().unwrap() = request.to_vec();
        Err("seen")
    });
    spy.refresh(&spent).unwrap_err();

    // Put the request's pair, which follows a header and a float, into a ciphertext of its level.
    let (request, mut bytes) = (seen.lock().unwrap(), spent.to_bytes());
    let start = bytes.len() - (request.len() - 30);
    bytes[start..].copy_from_slice(&request[30..]);
    let masked = Ciphertext::from_bytes(&bench.parameters, &bytes).unwrap();
    assert_eq!(bench.secret.decrypt(&masked).unwrap_err(), Error::WrongKey);
    let half = (request.len() - 30) / 2;
    assert_ne!(bytes[start + half..][..64], spent.to_bytes()[start + half..][..64]);
}

#[test]
fn flooding_drowns_the_noise_and_renews_the_randomness() {
    let mut bench = Bench::new(&small(1, Scaling::Fixed, Refresh::None));
    let ((x, a), e) = (bench.fresh(), &bench.evaluator);
    let square = e.mul(&a, &a).unwrap();
    let flooded = e.flood(&square, 10).unwrap();
    assert!(bench.error(&flooded, |j| x[j] * x[j]) > 1024.0 * square.error_bound());
    let tail = |x: &Ciphertext| x.to_bytes().into_iter().rev().take(64).collect::<Vec<_>>();
    assert_ne!(tail(&flooded), tail(&square));
    assert!(matches!(e.flood(&a, 20), Err(Error::PrecisionLost { .. })));
    assert_eq!(e.flood(&a, u32::MAX).unwrap_err(), Error::Overflow);
}
