//! A hundred multiplications in a row at 128-bit security, with no depth planned.

use ringfed_ckks::{Complex64, Csprng, Error, Evaluator, KeySpec};
use ringfed_ckks::{ParameterSpec, Parameters, SecretKey};

fn main() -> Result<(), Error> {
    let parameters = Parameters::new(&ParameterSpec::public_refresh())?;
    let mut rng = Csprng::from_os()?;
    let secret = SecretKey::generate(&parameters, &mut rng);
    let evaluator = Evaluator::new(secret.evaluation_keys(&KeySpec::default(), &mut rng)?);

    let turns: Vec<_> = (0..parameters.slots()).map(|j| Complex64::cis(j as f64)).collect();
    let w = evaluator.public_key().encrypt(&turns, 1.0, &mut rng)?;
    let mut z = w.clone();
    for _ in 0..100 {
        z = evaluator.mul(&z, &w)?;
    }

    let errors = secret.decrypt(&z)?.into_iter().zip(turns).map(|(z, w)| (z - w.powi(101)).norm());
    let (worst, bound) = (errors.fold(0.0, f64::max), z.error_bound());
    println!("{} refreshes, error {worst:.1e}, bound {bound:.1e}", evaluator.refreshes());
    Ok(())
}
