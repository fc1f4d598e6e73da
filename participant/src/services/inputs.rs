//! What is to be classified: a data set's test split, an IDX file or a table.

use std::path::{Path, PathBuf};

use ringfed_learning::{IdxFile, Split};
use ringfed_protocol::Config;
use ringfed_services::Description;
use ringfed_table::{Input, Matrix, Options};

use super::Error;
use crate::data_source;

/// Rows of features that are within a model's range.
pub struct Inputs {
    width: usize,
    values: Values,
    scale: f64,
    labels: Option<Vec<usize>>,
}

enum Values {
    Bytes(Vec<u8>),
    Numbers(Vec<f64>),
}

/// Why a model cannot take some inputs. Features and rows count from 1.
#[derive(Debug, thiserror::Error)]
enum Misfit {
    #[error("an input has {width} values, and the model takes {features}")]
    Width { width: usize, features: usize },
    #[error(
        "feature {feature} of row {row} is {value}, and the model takes {low} to {high}; mend it, \
         or convert a file's values with --scale"
    )]
    Value { feature: usize, row: usize, value: f64, low: f64, high: f64 },
}

/// A file of inputs, and how to read it.
#[derive(Clone, Debug, Default)]
pub struct InputFile {
    /// An IDX file or a table, packed with gzip or not. `-` is a table on standard input.
    pub path: PathBuf,
    /// An IDX file with the true labels.
    pub labels: Option<PathBuf>,
    /// The column of a table that has the true labels.
    pub label_column: Option<String>,
    /// What every value is multiplied by.
    pub scale: Option<f64>,
    /// How to read a table.
    pub options: Options,
}

impl Inputs {
    /// The first `limit` images in the test split of the data set that `[data]` names.
    pub fn test_split(config: &Config, model: &Description, limit: usize) -> Result<Self, Error> {
        let name = config.data.name.to_string();
        let family = |name: &str| name.trim_end_matches("-sample").to_owned();
        if let Some(trained) =
            model.dataset.as_ref().filter(|trained| family(trained) != family(&name))
        {
            return Err(Error::Input(format!(
                "the model was trained on {trained}, and data.name is {name}; pass --set \
                 data.name={trained}, or name a file of inputs"
            )));
        }
        let examples = data_source(config)?.load(Split::Test).map_err(crate::Error::from)?;
        let (labels, pixels) = examples.into_parts();
        let width = pixels.len() / labels.len().max(1);
        let labels = Some(labels.into_iter().map(usize::from).collect());
        let inputs = Self { width, values: Values::Bytes(pixels), scale: 1.0, labels };
        inputs.fitted(model, limit).map_err(|problem| Error::Input(format!("{name}: {problem}")))
    }

    /// The first `limit` rows of a file.
    pub fn read(file: &InputFile, model: &Description, limit: usize) -> Result<Self, Error> {
        let in_file = |problem: String| Error::Input(format!("{:?}: {problem}", file.path));
        let (width, values, mut labels) = match idx(&file.path)? {
            Some(_) if file.label_column.is_some() => {
                let problem = "an IDX file has no --label-column; pass the file of --labels";
                return Err(in_file(problem.into()));
            }
            Some(IdxFile { width, values, .. }) => (width, Values::Bytes(values), None),
            None => {
                let (shape, label) =
                    ((model.features, model.classes.max(2)), file.label_column.as_deref());
                let table = Input::open(&file.path)
                    .and_then(|input| Matrix::read(input, shape, label, limit, &file.options));
                let Matrix { values, labels, notes } =
                    table.map_err(|error| in_file(error.to_string()))?;
                notes.iter().for_each(|note| tracing::warn!("{:?}: {note}", file.path));
                (model.features, Values::Numbers(values), labels)
            }
        };
        let mut inputs = Self { width, values, scale: file.scale.unwrap_or(1.0), labels: None };
        if let Some(path) = &file.labels {
            let is_cut = inputs.len() == limit;
            let fits = |found: &IdxFile| {
                found.width == 1
                    && (found.values.len() == inputs.len() || is_cut && found.values.len() > limit)
            };
            let found = idx(path)?.filter(fits).ok_or_else(|| {
                Error::Input(format!(
                    "{path:?} is not an IDX file of {} labels, one for each input",
                    inputs.len()
                ))
            })?;
            labels = Some(found.values.into_iter().map(usize::from).collect());
        }
        inputs.labels = labels;
        let inputs = inputs.fitted(model, limit).map_err(|misfit| in_file(misfit.to_string()))?;
        let largest = inputs.all().fold(0.0, f64::max);
        if file.scale.is_none() && model.range == [0.0, 255.0] && largest > 0.0 && largest <= 1.0 {
            return Err(in_file(
                "no value exceeds 1, and the model takes 0 to 255; pass --scale 255 if they run from \
                 0 to 1, or --scale 1 if they are meant as they are"
                    .into(),
            ));
        }
        Ok(inputs)
    }

    /// How many rows there are.
    pub fn len(&self) -> usize {
        match &self.values {
            Values::Bytes(bytes) => bytes.len() / self.width,
            Values::Numbers(numbers) => numbers.len() / self.width,
        }
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The true class of each row, if that is known.
    pub fn labels(&self) -> Option<&[usize]> {
        self.labels.as_ref().map(|labels| &labels[..self.len()])
    }

    /// One row's features.
    pub fn row(&self, row: usize) -> Vec<f64> {
        (0..self.width).map(|feature| self.value(row, feature)).collect()
    }

    pub(super) fn value(&self, row: usize, feature: usize) -> f64 {
        self.scale
            * match &self.values {
                Values::Bytes(bytes) => bytes[row * self.width + feature].into(),
                Values::Numbers(numbers) => numbers[row * self.width + feature],
            }
    }

    fn all(&self) -> impl Iterator<Item = f64> {
        (0..self.len()).flat_map(move |row| (0..self.width).map(move |at| self.value(row, at)))
    }

    /// A value out of range could spoil its whole batch, so none is sent.
    fn fitted(mut self, model: &Description, limit: usize) -> Result<Self, Misfit> {
        let (width, [low, high]) = (self.width, model.range);
        if width != model.features {
            return Err(Misfit::Width { width, features: model.features });
        }
        if let Values::Bytes(bytes) = &mut self.values {
            bytes.truncate(limit.saturating_mul(width));
        }
        if let Some((at, value)) =
            self.all().enumerate().find(|(_, value)| !(low..=high).contains(value))
        {
            let (feature, row) = (at % width + 1, at / width + 1);
            return Err(Misfit::Value { feature, row, value, low, high });
        }
        Ok(self)
    }
}

/// A pipe can be read only once, so it is never tried as IDX.
fn idx(path: &Path) -> Result<Option<IdxFile>, Error> {
    let read = path.is_file().then(|| IdxFile::read(path)).transpose();
    Ok(read.map_err(crate::Error::from)?.flatten())
}
