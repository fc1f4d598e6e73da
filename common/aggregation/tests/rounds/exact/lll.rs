//! Lattice reduction after Lenstra, Lenstra and Lovász, with an exact basis and a QR in `f64`.

const LOVASZ: f64 = 0.99;

/// Replaces the rows of `basis` by short ones that span the same lattice.
pub(super) fn reduce(basis: &mut [Vec<i64>]) {
    // Row k of the basis is Σ r[k][j] · q[j] over j ≤ k, for orthonormal q.
    let (mut q, mut r): (Vec<Vec<f64>>, Vec<Vec<f64>>) = (Vec::new(), Vec::new());
    while q.len() < basis.len() {
        let k = q.len();
        let (earlier, row) = basis[..=k].split_at_mut(k);
        // A long row's coordinates are rough, so it is projected anew after each shortening.
        let (mut own, rest) = loop {
            let (mut own, rest) = project(&row[0], &q);
            if !shorten(&mut row[0], &mut own, earlier, &r) {
                break (own, rest);
            }
        };
        let height = dot(&rest, &rest).sqrt();
        if k > 0 && height.hypot(own[k - 1]) < LOVASZ.sqrt() * r[k - 1][k - 1] {
            basis.swap(k - 1, k);
            q.pop();
            r.pop();
        } else {
            own.push(height);
            r.push(own);
            q.push(rest.iter().map(|x| x / height).collect());
        }
    }
}

/// The coordinates of `row` along `q`, and what is left of it.
fn project(row: &[i64], q: &[Vec<f64>]) -> (Vec<f64>, Vec<f64>) {
    let mut rest: Vec<_> = row.iter().map(|&x| x as f64).collect();
    let along = |unit: &Vec<f64>| {
        let length = dot(&rest, unit);
        rest.iter_mut().zip(unit).for_each(|(x, u)| *x -= length * u);
        length
    };
    (q.iter().map(along).collect(), rest)
}

/// Subtracts the nearest multiple of each `earlier` row, and tells whether there was any.
fn shorten(row: &mut [i64], own: &mut [f64], earlier: &[Vec<i64>], r: &[Vec<f64>]) -> bool {
    let mut has_changed = false;
    for j in (0..earlier.len()).rev() {
        if own[j].abs() > 0.51 * r[j][j] {
            let times = (own[j] / r[j][j]).round();
            own.iter_mut().zip(&r[j]).for_each(|(x, y)| *x -= times * y);
            for (x, y) in row.iter_mut().zip(&earlier[j]) {
                *x = x.wrapping_sub(y.wrapping_mul(times as i64));
            }
            has_changed = true;
        }
    }
    has_changed
}

/// In eight sums, so that it vectorises.
fn dot(a: &[f64], b: &[f64]) -> f64 {
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<8>(), b.as_chunks::<8>());
    let mut sums = [0.0; 8];
    for (a, b) in a.iter().zip(b) {
        sums = std::array::from_fn(|lane| sums[lane] + a[lane] * b[lane]);
    }
    sums.into_iter().chain(a_rest.iter().zip(b_rest).map(|(a, b)| a * b)).sum()
}
