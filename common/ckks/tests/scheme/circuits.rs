//! Seeded random circuits against `f64`.

use ringfed_ckks::Error;

use super::*;

type Node = (Vec<Complex64>, Ciphertext);

/// Rotates, conjugates, negates or leaves alone.
fn moved(bench: &mut Bench, (x, a): &Node) -> Result<Node, Error> {
    let (choice, e) = (bench.below(4), &bench.evaluator);
    Ok(match choice {
        0 => ([&x[1..], &x[..1]].concat(), e.rotate(a, 1)?),
        1 => (x.iter().map(Complex64::conj).collect(), e.conjugate(a)?),
        2 => (x.iter().map(|x| -x).collect(), e.negate(a)?),
        _ => (x.clone(), a.clone()),
    })
}

/// One operation on the last node, and perhaps on any other.
fn step(bench: &mut Bench, nodes: &[Node]) -> Result<Node, Error> {
    let other = &nodes[bench.below(nodes.len())];
    let ((x, a), (y, b)) = (moved(bench, &nodes[nodes.len() - 1])?, moved(bench, other)?);
    let (c, v, count) = (bench.complex(), bench.slots(), bench.below(9) as u32 + 1);
    let (choice, e) = (bench.below(10), &bench.evaluator);
    let (result, plain): (_, &dyn Fn(usize) -> Complex64) = match choice {
        0 => (e.add(&a, &b), &|j| x[j] + y[j]),
        1 => (e.add_constant(&a, c), &|j| x[j] + c),
        2 => (e.add_plain(&a, &v), &|j| x[j] + v[j]),
        3 => (e.mul_constant(&a, c), &|j| x[j] * c),
        4 => (e.mul_plain(&a, &v), &|j| x[j] * v[j]),
        5 => (e.divide(&a, count), &|j| x[j] / f64::from(count)),
        6 => (e.mul(&a, &a), &|j| x[j] * x[j]),
        _ => (e.mul(&a, &b), &|j| x[j] * y[j]),
    };
    Ok(((0..x.len()).map(plain).collect(), result?))
}

#[test]
fn up_to_depth_five_the_bound_holds_and_is_within_ten_bits() {
    for (scaling, products) in [(Scaling::Rounded, 10), (Scaling::Fixed, 20)] {
        let spec = ParameterSpec { scaling, value_bits: 20, ..ParameterSpec::new(1024, products) };
        let (mut bench, mut slack) = (Bench::new(&spec), Vec::new());
        for _ in 0..100 {
            let mut nodes = vec![bench.fresh(), bench.fresh()];
            for _ in 0..5 {
                let (x, y) = match step(&mut bench, &nodes) {
                    Err(Error::NoRefresh) if scaling == Scaling::Fixed => break,
                    result => result.unwrap(),
                };
                let error = bench.error(&y, |j| x[j]);
                // In x − x the noise cancels too, which no bound can know.
                if error == 0.0 {
                    break;
                }
                slack.push((y.error_bound() / error).log2());
                nodes.push((x, y));
            }
        }
        slack.sort_by(f64::total_cmp);
        let (median, most) = (slack[slack.len() / 2], slack[slack.len() - 1]);
        println!(
            "{scaling:?}: {} results, {median:.1} bits at the median, {most:.1} at most",
            slack.len()
        );
        assert!(slack.len() > 450 && most < 10.0, "{:?}", &slack[slack.len() - 12..]);
    }
}

#[test]
fn deep_circuits_stay_within_their_bound_until_they_are_refused() {
    for refresh in [Refresh::Assisted, Refresh::Public] {
        for scaling in POLICIES {
            let (mut bench, mut steps) = (Bench::new(&small(2, scaling, refresh)), 0);
            for _ in 0..8 {
                let mut nodes = vec![bench.fresh(), bench.fresh()];
                while nodes.len() < 30 {
                    let (x, y) = match step(&mut bench, &nodes) {
                        Err(Error::Overflow | Error::PrecisionLost { .. }) => break,
                        result => result.unwrap(),
                    };
                    bench.error(&y, |j| x[j]);
                    nodes.push((x, y));
                    steps += 1;
                }
            }
            assert!(steps > 100 && bench.evaluator.refreshes() > 20, "{steps}");
        }
    }
}
