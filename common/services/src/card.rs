//! What a model's tensors do not say: its activation, and what it takes as input.
//!
//! It is kept in the metadata of the safetensors file, under keys that start with `ringfed.`.

use std::str::FromStr;

use ringfed_aggregation::{FileMetadata, Tensors};
use ringfed_protocol::printable;

use crate::Error;

const VERSION: &str = "1";

/// All that is known of a model beside its tensors.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Card {
    /// What follows the hidden layer.
    pub activation: Option<Activation>,
    /// The least and the greatest input.
    pub input_range: Option<[f64; 2]>,
    /// The first layer takes (input − mean) / deviation, for this mean and deviation.
    pub input_moments: Option<[f64; 2]>,
    /// The data set that it was trained on.
    pub dataset: Option<String>,
}

/// An activation function.
#[derive(Clone, Debug, PartialEq)]
pub enum Activation {
    /// max(x, 0), which cannot be computed on ciphertexts.
    Relu,
    /// A polynomial, constant term first.
    Polynomial([f64; 4]),
}

impl Card {
    /// Reads the metadata of a valid safetensors file.
    pub(crate) fn read(file: &[u8]) -> Result<Self, Error> {
        let metadata = Tensors::metadata_of(file);
        let get = |key: &str| metadata.get(&format!("ringfed.{key}"));
        if let Some(version) = get("version").filter(|&version| version != VERSION) {
            let version = printable(version);
            return Err(Error::Model(format!(
                "its metadata has version {version}; upgrade ringfed"
            )));
        }
        let bad =
            |key: &str, cause| Error::Model(format!("ringfed.{key} in its metadata: {cause}"));
        let pair = |key| get(key).map(|text| Self::pair(text).map_err(|cause| bad(key, cause)));
        let activation = get("activation").map(|text| text.parse()).transpose();
        Ok(Self {
            activation: activation.map_err(|cause| bad("activation", cause))?,
            input_range: pair("input_range").transpose()?,
            input_moments: pair("input_moments").transpose()?,
            dataset: get("dataset").map(|name| printable(name)),
        })
    }

    /// This card, as a safetensors file keeps it.
    pub fn metadata(&self) -> FileMetadata {
        let list =
            |numbers: &[f64]| numbers.iter().map(f64::to_string).collect::<Vec<_>>().join(",");
        let activation = self.activation.as_ref().map(|activation| match activation {
            Activation::Relu => "relu".into(),
            Activation::Polynomial(coefficients) => list(coefficients),
        });
        let entries = [
            ("version", Some(VERSION.into())),
            ("activation", activation),
            ("input_range", self.input_range.map(|pair| list(&pair))),
            ("input_moments", self.input_moments.map(|pair| list(&pair))),
            ("dataset", self.dataset.clone()),
        ];
        let entry = |(key, value): (&str, Option<String>)| Some((format!("ringfed.{key}"), value?));
        entries.into_iter().filter_map(entry).collect()
    }

    /// Reads two numbers with a comma between them.
    pub fn pair(text: &str) -> Result<[f64; 2], String> {
        let pair = numbers(text).and_then(|numbers| numbers.try_into().ok());
        pair.ok_or_else(|| format!("\"{}\" is not two numbers, as in 0,255", printable(text)))
    }

    /// Fills what the file left open with what the user has `given`, which must not contradict it.
    pub(crate) fn completed(self, given: &Self) -> Result<Self, Error> {
        fn agree<T: Clone + PartialEq>(
            what: &str,
            stored: Option<T>,
            given: &Option<T>,
        ) -> Result<Option<T>, Error> {
            match (stored, given) {
                (Some(stored), Some(given)) if stored != *given => Err(Error::Model(format!(
                    "the file says that it was trained with another {what}; leave out that flag"
                ))),
                (stored, given) => Ok(stored.or(given.clone())),
            }
        }
        Ok(Self {
            activation: agree("activation", self.activation, &given.activation)?,
            input_range: agree("range of inputs", self.input_range, &given.input_range)?,
            input_moments: agree("mean or deviation", self.input_moments, &given.input_moments)?,
            dataset: self.dataset.or(given.dataset.clone()),
        })
    }
}

impl FromStr for Activation {
    type Err = String;

    /// `relu`, or up to four coefficients with commas between them.
    fn from_str(text: &str) -> Result<Self, String> {
        match numbers(text) {
            _ if text.eq_ignore_ascii_case("relu") => Ok(Self::Relu),
            Some(given) if given.len() <= 4 => {
                Ok(Self::Polynomial(std::array::from_fn(|k| given.get(k).copied().unwrap_or(0.0))))
            }
            _ => Err(format!(
                "\"{}\" is no polynomial of degree 2 or 3, such as 0,0,1 for the square",
                printable(text)
            )),
        }
    }
}

fn numbers(text: &str) -> Option<Vec<f64>> {
    text.split(',').map(|part| part.trim().parse().ok().filter(|x: &f64| x.is_finite())).collect()
}
