// @generated from release 1 by compat/record. Never edit it.
use ringfed_learning::Architecture::{Logreg as _, Mlp as _, SquareMlp as _, CubicMlp as _, Cnn as _};
const _: () = assert!(ringfed_learning::Architecture::Logreg as i128 == 0 && ringfed_learning::Architecture::Mlp as i128 == 1 && ringfed_learning::Architecture::SquareMlp as i128 == 2 && ringfed_learning::Architecture::CubicMlp as i128 == 3 && ringfed_learning::Architecture::Cnn as i128 == 4);
fn f2(x: ringfed_learning::Architecture) { match x { ringfed_learning::Architecture::Logreg => {} ringfed_learning::Architecture::Mlp => {} ringfed_learning::Architecture::SquareMlp => {} ringfed_learning::Architecture::CubicMlp => {} ringfed_learning::Architecture::Cnn => {} _ => {} } }
const _: fn(ringfed_learning::Architecture) -> Option<[f32; 4]> = <ringfed_learning::Architecture>::polynomial;
use ringfed_learning::Dataset::{MnistSample as _, Mnist as _, FashionMnist as _, Cifar10 as _};
const _: () = assert!(ringfed_learning::Dataset::MnistSample as i128 == 0 && ringfed_learning::Dataset::Mnist as i128 == 1 && ringfed_learning::Dataset::FashionMnist as i128 == 2 && ringfed_learning::Dataset::Cifar10 as i128 == 3);
fn f6(x: ringfed_learning::Dataset) { match x { ringfed_learning::Dataset::MnistSample => {} ringfed_learning::Dataset::Mnist => {} ringfed_learning::Dataset::FashionMnist => {} ringfed_learning::Dataset::Cifar10 => {} _ => {} } }
const _: fn(ringfed_learning::Dataset) -> (f32, f32) = <ringfed_learning::Dataset>::pixel_moments;
use ringfed_learning::Download::{Mnist as _, FashionMnist as _, Cifar10 as _, HouseholdPower as _};
const _: () = assert!(ringfed_learning::Download::Mnist as i128 == 0 && ringfed_learning::Download::FashionMnist as i128 == 1 && ringfed_learning::Download::Cifar10 as i128 == 2 && ringfed_learning::Download::HouseholdPower as i128 == 3);
fn f10(x: ringfed_learning::Download) { match x { ringfed_learning::Download::Mnist => {} ringfed_learning::Download::FashionMnist => {} ringfed_learning::Download::Cifar10 => {} ringfed_learning::Download::HouseholdPower => {} _ => {} } }
use ringfed_learning::Error::{UnknownName as _, Setting as _, NoCacheFolder as _, Missing as _, Damaged as _, Io as _, Fetch as _, NoSuchRow as _, TooFewExamples as _, NoExamples as _, WrongImages as _, Diverged as _};
fn f12(x: ringfed_learning::Error) { match x { ringfed_learning::Error::UnknownName { kind, name, known } => { let _: (&'static str, String, String) = (kind, name, known); } ringfed_learning::Error::Setting { key, value, allowed } => { let _: (&'static str, String, &'static str) = (key, value, allowed); } ringfed_learning::Error::NoCacheFolder => {} ringfed_learning::Error::Missing { dataset, split, files, folder } => { let _: (ringfed_learning::Dataset, ringfed_learning::Split, String, std::path::PathBuf) = (dataset, split, files, folder); } ringfed_learning::Error::Damaged { path, problem } => { let _: (std::path::PathBuf, String) = (path, problem); } ringfed_learning::Error::Io { action, path, cause } => { let _: (&'static str, std::path::PathBuf, std::io::Error) = (action, path, cause); } ringfed_learning::Error::Fetch { download, attempts, files, folder } => { let _: (ringfed_learning::Download, String, String, std::path::PathBuf) = (download, attempts, files, folder); } ringfed_learning::Error::NoSuchRow { row, split, examples } => { let _: (usize, ringfed_learning::Split, usize) = (row, split, examples); } ringfed_learning::Error::TooFewExamples { examples, parts } => { let _: (usize, usize) = (examples, parts); } ringfed_learning::Error::NoExamples => {} ringfed_learning::Error::WrongImages { model, examples } => { let _: (ringfed_learning::Dataset, ringfed_learning::Dataset) = (model, examples); } ringfed_learning::Error::Diverged { learning_rate } => { let _: (f32,) = (learning_rate,); } _ => {} } }
fn f13(x: ringfed_learning::Examples) { match x { ringfed_learning::Examples { .. } => {} } }
const _: fn(&ringfed_learning::Examples) -> usize = <ringfed_learning::Examples>::len;
const _: fn(&ringfed_learning::Examples) -> bool = <ringfed_learning::Examples>::is_empty;
const _: fn(ringfed_learning::Examples) -> (Vec<u8>, Vec<u8>) = <ringfed_learning::Examples>::into_parts;
fn f17(x: ringfed_learning::IdxFile) { match x { ringfed_learning::IdxFile { width, values, .. } => { let _: (usize, Vec<u8>) = (width, values); } } }
const _: fn(&std::path::Path) -> Result<Option<ringfed_learning::IdxFile>, ringfed_learning::Error> = <ringfed_learning::IdxFile>::read;
fn f19(x: ringfed_learning::Model) { match x { ringfed_learning::Model { .. } => {} } }
const _: fn(ringfed_learning::Architecture, ringfed_learning::Dataset, u64) -> ringfed_learning::Model = <ringfed_learning::Model>::new;
fn f21<'s>(a0: &'s ringfed_learning::Model) -> impl Iterator<Item = (&'s str, &'s [usize], &'s [f32])> { <ringfed_learning::Model>::parameters(a0) }
fn f22<'s>(a0: &'s ringfed_learning::Model) { let _: &dyn Send = &<ringfed_learning::Model>::parameters(a0); }
fn f23<'s>(a0: &'s ringfed_learning::Model) { let _: &dyn Sync = &<ringfed_learning::Model>::parameters(a0); }
fn f24<'s>(a0: &'s ringfed_learning::Model) { let _: &dyn Unpin = &<ringfed_learning::Model>::parameters(a0); }
fn f25<'s>(a0: &'s mut ringfed_learning::Model) -> impl Iterator<Item = (&'s str, &'s [usize], &'s mut [f32])> { <ringfed_learning::Model>::parameters_mut(a0) }
fn f26<'s>(a0: &'s mut ringfed_learning::Model) { let _: &dyn Send = &<ringfed_learning::Model>::parameters_mut(a0); }
fn f27<'s>(a0: &'s mut ringfed_learning::Model) { let _: &dyn Sync = &<ringfed_learning::Model>::parameters_mut(a0); }
fn f28<'s>(a0: &'s mut ringfed_learning::Model) { let _: &dyn Unpin = &<ringfed_learning::Model>::parameters_mut(a0); }
const _: fn(&mut ringfed_learning::Model, &ringfed_learning::Examples, &ringfed_learning::Training, u64) -> Result<f64, ringfed_learning::Error> = <ringfed_learning::Model>::train;
const _: fn(&ringfed_learning::Model, &ringfed_learning::Examples) -> Result<f64, ringfed_learning::Error> = <ringfed_learning::Model>::accuracy;
fn f31<'a>(x: ringfed_learning::Progress<'a>) { match x { ringfed_learning::Progress { file, received, total, .. } => { let _: (&'a str, u64, u64) = (file, received, total); } } }
fn f32(x: ringfed_learning::Source) { match x { ringfed_learning::Source { .. } => {} } }
const _: fn(ringfed_learning::Dataset, Option<&std::path::Path>) -> Result<ringfed_learning::Source, ringfed_learning::Error> = <ringfed_learning::Source>::new;
const _: fn(&ringfed_learning::Source, ringfed_learning::Split) -> Result<Vec<u8>, ringfed_learning::Error> = <ringfed_learning::Source>::labels;
const _: fn(&ringfed_learning::Source, ringfed_learning::Split) -> Result<ringfed_learning::Examples, ringfed_learning::Error> = <ringfed_learning::Source>::load;
const _: fn(&ringfed_learning::Source, ringfed_learning::Split, &[usize]) -> Result<ringfed_learning::Examples, ringfed_learning::Error> = <ringfed_learning::Source>::load_rows;
use ringfed_learning::Split::{Train as _, Test as _};
const _: () = assert!(ringfed_learning::Split::Train as i128 == 0 && ringfed_learning::Split::Test as i128 == 1);
fn f39(x: ringfed_learning::Split) { match x { ringfed_learning::Split::Train => {} ringfed_learning::Split::Test => {} } }
fn f40(x: ringfed_learning::Training) { match x { ringfed_learning::Training { epochs, batch, learning_rate, proximal_mu, .. } => { let _: (usize, usize, f32, f32) = (epochs, batch, learning_rate, proximal_mu); } } }
const _: fn(usize, usize, f32) -> ringfed_learning::Training = <ringfed_learning::Training>::new;
const fn f42(a0: usize, a1: usize, a2: f32) -> ringfed_learning::Training { <ringfed_learning::Training>::new(a0, a1, a2) }
const _: fn(&[u8], usize, f64, u64) -> Result<Vec<Vec<usize>>, ringfed_learning::Error> = ringfed_learning::dirichlet_partition;
fn f44(a0: ringfed_learning::Download, a1: Option<&std::path::Path>, a2: Option<&str>, a3: impl FnMut(ringfed_learning::Progress<'_>)) -> Result<std::path::PathBuf, ringfed_learning::Error> { ringfed_learning::fetch(a0, a1, a2, a3) }
const _: fn(Option<&std::path::Path>) -> Option<std::path::PathBuf> = ringfed_learning::household_power;
fn f46(x: ringfed_learning::Architecture) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + Unpin + std::fmt::Debug + std::fmt::Display + std::hash::Hash + std::panic::RefUnwindSafe + std::panic::UnwindSafe + std::str::FromStr<Err = ringfed_learning::Error> { x }
fn f47(x: ringfed_learning::Dataset) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + Unpin + std::fmt::Debug + std::fmt::Display + std::hash::Hash + std::panic::RefUnwindSafe + std::panic::UnwindSafe + std::str::FromStr<Err = ringfed_learning::Error> { x }
fn f48(x: ringfed_learning::Download) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + Unpin + std::fmt::Debug + std::fmt::Display + std::panic::RefUnwindSafe + std::panic::UnwindSafe + std::str::FromStr<Err = ringfed_learning::Error> { x }
fn f49(x: ringfed_learning::Error) -> impl Send + Sync + Unpin + std::error::Error + std::fmt::Debug + std::fmt::Display { x }
fn f50(x: ringfed_learning::Examples) -> impl Clone + Eq + PartialEq + Send + Sync + Unpin + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f51(x: ringfed_learning::IdxFile) -> impl Send + Sync + Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f52(x: ringfed_learning::Model) -> impl Clone + Send + Sync + Unpin + std::fmt::Debug { x }
fn f53<'a>(x: ringfed_learning::Progress<'a>) -> impl Clone + Copy + Send + Sync + Unpin + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f54(x: ringfed_learning::Source) -> impl Clone + Send + Sync + Unpin + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f55(x: ringfed_learning::Split) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + Unpin + std::fmt::Debug + std::fmt::Display + std::hash::Hash + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f56(x: ringfed_learning::Training) -> impl Clone + Copy + PartialEq + Send + Sync + Unpin + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
