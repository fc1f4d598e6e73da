//! Output that stored formats rely on. A change here breaks every stored key and checkpoint.
//!
//! The answers come from OpenSSL's AES and from the definitions in arbitrary-precision arithmetic.

use ringfed_ring::{Csprng, Gaussian, Modulus, Ntt, ntt_primes};
use ringfed_simd::Simd;

const PRIME: u64 = 1_125_899_906_826_241;

fn generators(stream: u64) -> impl Iterator<Item = Csprng> {
    let seed = std::array::from_fn(|i| i as u8);
    Simd::supported().map(move |simd| Csprng::from_seed(&seed, stream).with_simd(simd))
}

fn digest<T: Copy + Into<i128>>(values: &[T]) -> u64 {
    values
        .iter()
        .fold(0, |hash, &x| hash.wrapping_mul(0x100_0000_01b3).wrapping_add(x.into() as u64))
}

#[test]
fn bytes_are_aes_256_in_counter_mode_however_they_are_split() {
    for mut rng in generators(0x0102_0304_0506_0708) {
        let mut bytes = [0xff; 32];
        bytes.chunks_mut(11).for_each(|chunk| rng.fill_bytes(chunk));
        let hex = bytes.map(|byte| format!("{byte:02x}")).concat();
        assert_eq!(hex, "65627bd127f455618ff9d0f081df2db4e4a143bc51277a003d85d6825ad10fb2");
    }
}

#[test]
fn uniform_residues() {
    // A quarter of the draws for 12289 are rejected.
    for (prime, answer) in [(PRIME, 0x5461_09ee_1764_3cae), (12289, 0xc030_9601_455f_6dbf)] {
        for mut rng in generators(1) {
            let mut residues = [0; 2048];
            rng.fill_uniform(&Modulus::new(prime).unwrap(), &mut residues);
            assert_eq!(digest(&residues), answer);
        }
    }
}

#[test]
fn prime_root_and_transform() {
    assert_eq!(ntt_primes(2048, &[50]), Ok(vec![PRIME]));
    for (simd, mut rng) in Simd::supported().zip(generators(1)) {
        let ntt = Ntt::new(Modulus::new(PRIME).unwrap().with_simd(simd), 2048).unwrap();
        assert_eq!(ntt.root(), 1_080_667_890_455);
        let mut residues = [0; 2048];
        rng.fill_uniform(ntt.modulus(), &mut residues);
        ntt.forward(&mut residues);
        assert_eq!(digest(&residues), 0xd2a7_66bf_2148_a54b);
    }
}

#[test]
fn ternary_samples() {
    for mut rng in generators(2) {
        let mut values = [0; 3000];
        rng.fill_ternary(&mut values);
        assert_eq!(digest(&values), 0x2e77_65ae_d516_9665);
    }
}

#[test]
fn gaussian_samples() {
    for (sigma, answer) in [(3.2, 0xf2c9_4a3d_2e9c_59b5), (6.4, 0xf5c4_4fbd_e655_6aa7)] {
        for mut rng in generators(3) {
            let mut values = [0; 3000];
            Gaussian::new(sigma).unwrap().fill(&mut rng, &mut values);
            assert_eq!(digest(&values), answer);
        }
    }
}
