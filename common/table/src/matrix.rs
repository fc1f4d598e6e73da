//! Rows of a known number of features, perhaps with a label.

use std::collections::BTreeMap;

use crate::cells::Cells;
use crate::number::{Number, is_missing};
use crate::rows::{MAX_PREAMBLE, Rows};
use crate::{Error, Input, Options, names};

/// 2 GB of numbers.
const MAX_VALUES: usize = 1 << 28;
const LABEL_NAMES: [&str; 7] = ["label", "labels", "class", "target", "digit", "category", "y"];
const INDEX_NAMES: [&str; 6] = ["", "unnamed0", "id", "index", "row", "imageid"];

/// A table of features, read whole.
#[derive(Debug, PartialEq)]
pub struct Matrix {
    /// The features of each row, end to end.
    pub values: Vec<f64>,
    /// The label of each row, if the table has them.
    pub labels: Option<Vec<usize>>,
    /// What was left out or assumed, for the user to see.
    pub notes: Vec<String>,
}

impl Matrix {
    /// Reads up to `limit` rows of `width` features. `label` names a column of classes, which are
    /// whole numbers below `classes`; without it, such a column is looked for.
    pub fn read(
        input: Input,
        (width, classes): (usize, usize),
        label: Option<&str>,
        limit: usize,
        options: &Options,
    ) -> Result<Self, Error> {
        let mut rows = Rows::new(input, options)?;
        start(&mut rows, width)?;
        let label = label.map(|name| names::find(&rows.names, name)).transpose()?;
        let (features, label) = choose(&mut rows, (width, classes), label)?;
        rows.numeric =
            features.iter().fold(features[0]..0, |all, &at| all.start.min(at)..all.end.max(at + 1));

        let (mut values, mut labels) = (Vec::new(), label.map(|_| Vec::new()));
        while values.len() / width < limit && rows.advance()? {
            let line = rows.cells.line;
            if values.len() + width > MAX_VALUES {
                return Err(Error::at(
                    line,
                    format!("the limit is {MAX_VALUES} values; split the table"),
                ));
            }
            for &column in &features {
                let lacking =
                    |rows: &Rows| format!("column {} has no value; fill it in", rows.name(column));
                values.push(rows.number(column)?.ok_or_else(|| Error::at(line, lacking(&rows)))?);
            }
            if let (Some(column), Some(known)) = (label, &mut labels) {
                match class(&rows, &rows.cells, column, classes) {
                    Some(class) => known.push(class),
                    None => {
                        let name = rows.name(column);
                        rows.note(
                            line,
                            format!("column {name} has no class below {classes}, so it is ignored"),
                        );
                        labels = None;
                    }
                }
            }
        }
        if values.is_empty() {
            return Err(Error("it has a header, but no row".into()));
        }
        Ok(Self { values, labels, notes: rows.notes })
    }
}

/// Finds the first line that is wide enough. It is the header, unless it is mostly numbers.
fn start(rows: &mut Rows, width: usize) -> Result<(), Error> {
    let (given, mut widest) = (rows.options.header_line, 0);
    let mut header = None::<(u8, Cells)>;
    while let Some(line) =
        rows.next_opening_line()?.filter(|line| line.number <= MAX_PREAMBLE + given.unwrap_or(0))
    {
        let mut splits = rows.splits(&line);
        if rows.options.delimiter.is_none() {
            // NumPy parts numbers with blanks, which in a line of words would prove nothing.
            let by_blanks = Cells::of(&line, b' ')
                .filter(|cells| (0..cells.len()).all(|at| rows.is_number(cells, at)));
            splits.extend(by_blanks.map(|cells| (b' ', cells)));
        }
        widest = splits.iter().map(|(_, cells)| cells.filled()).fold(widest, usize::max);
        // Commas may be decimal marks, so any other delimiter comes first.
        splits
            .sort_by_key(|&(delimiter, _)| [b',', b' '].iter().position(|&last| last == delimiter));
        let wide = splits.into_iter().find(|(_, cells)| cells.len() >= width);
        let Some((delimiter, cells)) = wide else {
            let is_row = rows
                .splits(&line)
                .first()
                .is_some_and(|(_, cells)| is_data(rows, cells) && 2 * cells.len() > width);
            if header.is_some() || is_row {
                rows.lines.ahead.push_front(line);
                break;
            }
            continue;
        };
        match given {
            Some(0) => {}
            Some(_) => {
                header = Some((delimiter, cells));
                break;
            }
            None if is_data(rows, &cells)
                && (header.is_some() || !counts_columns(&cells, width)) => {}
            None => {
                // Of several rows of words, the names are the one with the most different cells.
                let is_better =
                    |(_, best): &(u8, Cells)| variety(rows, &cells) > variety(rows, best);
                if header.as_ref().is_none_or(is_better) {
                    header = Some((delimiter, cells));
                } else {
                    rows.note(line.number, "this row has no numbers, and is left out");
                }
                continue;
            }
        }
        if header.is_none() {
            rows.start_at(delimiter, line, &cells);
            return Ok(());
        }
        rows.lines.ahead.push_front(line);
        break;
    }
    let (delimiter, cells) = header.ok_or_else(|| match widest {
        0 => Error("it is empty".into()),
        _ => Error(format!("its rows have {widest} cells, and the model takes {width} features")),
    })?;
    rows.start_below(delimiter, cells);
    Ok(())
}

fn is_data(rows: &Rows, cells: &Cells) -> bool {
    let texts = cells.texts(rows.code_page);
    let words = texts.iter().filter(|text| !is_missing(text, &rows.options.missing));
    let (numbers, words): (Vec<_>, Vec<_>) = words.partition(|text| Number::parse(text).is_valid());
    !numbers.is_empty() && numbers.len() >= words.len()
}

/// Whether the cells have the run 0, 1, 2, … with which pandas heads unnamed columns.
fn counts_columns(cells: &Cells, width: usize) -> bool {
    let counts_from =
        |first| (0..width).all(|at| cells.get(first + at) == at.to_string().as_bytes());
    width > 3 && (0..=cells.len() - width).take(3).any(counts_from)
}

fn variety(rows: &Rows, cells: &Cells) -> usize {
    cells.texts(rows.code_page).into_iter().collect::<std::collections::BTreeSet<_>>().len()
}

/// The columns of the features in their order, and that of the label.
fn choose(
    rows: &mut Rows,
    (width, classes): (usize, usize),
    given: Option<usize>,
) -> Result<(Vec<usize>, Option<usize>), Error> {
    let plain: Vec<_> = rows.names.iter().map(|name| names::letters(name)).collect();
    let count = rows.columns().max(width);
    let others = |label| (0..count).filter(|&at| Some(at) != label).collect::<Vec<_>>();
    let named = || LABEL_NAMES.iter().find_map(|word| plain.iter().position(|name| name == word));
    let is_headed = plain.iter().any(|name| !name.is_empty());
    let label = match given {
        None if count == width + 1 && !is_headed => Some(unnamed_label(rows, width, classes)?),
        None => named(),
        given => given,
    };
    let mut features = others(label);
    if let Some(numbered) = numbered(&rows.names, &features, width) {
        if !numbered.is_sorted() {
            rows.notes
                .push("the features are taken in the order of the numbers in their names".into());
        }
        features = numbered;
    } else if features.len() > width && is_headed {
        features.retain(|&at| !INDEX_NAMES.contains(&plain[at].as_str()));
    }
    if features.len() != width {
        let (found, beside) =
            (features.len(), label.map(|at| format!(" beside the label {}", rows.name(at))));
        let remedy = if found > width {
            "name the label with --label-column, and remove any other column"
        } else {
            "add the missing ones"
        };
        return Err(Error(format!(
            "it has {found} columns{}, and the model takes {width} features; {remedy}",
            beside.unwrap_or_default()
        )));
    }
    Ok((features, label))
}

/// The `width` columns whose names differ only in numbers, such as pixel0 or 1x1, in their order.
fn numbered(names: &[String], columns: &[usize], width: usize) -> Option<Vec<usize>> {
    let mut families = BTreeMap::<_, Vec<_>>::new();
    for &at in columns {
        let numbers =
            names[at].split(|c: char| !c.is_ascii_digit()).filter_map(|run| run.parse().ok());
        let stem = names::letters(&names[at]).replace(|c: char| c.is_ascii_digit(), "");
        let numbers: Vec<u64> = numbers.collect();
        families.entry((stem, numbers.len())).or_default().push((numbers, at));
    }
    let mut family = families
        .into_iter()
        .find(|((_, numbers), family)| *numbers > 0 && family.len() == width)?
        .1;
    family.sort();
    Some(family.into_iter().map(|(_, at)| at).collect())
}

/// The first column or the last, whichever alone holds classes that are not all zero.
fn unnamed_label(rows: &mut Rows, width: usize, classes: usize) -> Result<usize, Error> {
    rows.lines.look_ahead(1 << 20)?;
    let holds_classes = |&column: &usize| {
        let found = rows.rows_ahead().map(|cells| class(rows, &cells, column, classes));
        found.collect::<Option<Vec<_>>>().is_some_and(|found| found.iter().any(|&class| class > 0))
    };
    match [0, width].into_iter().filter(holds_classes).collect::<Vec<_>>()[..] {
        [column] => {
            rows.notes.push(format!("column #{} is taken for the label", column + 1));
            Ok(column)
        }
        _ => Err(Error(format!(
            "it has no header, and one column more than the model's {width} features; pass \
             --label-column '#1' or --label-column '#{}'",
            width + 1
        ))),
    }
}

fn class(rows: &Rows, cells: &Cells, column: usize, classes: usize) -> Option<usize> {
    let value: f64 = cells.text(column, rows.code_page).replace(',', ".").parse().ok()?;
    (value.fract() == 0.0 && (0.0..classes as f64).contains(&value)).then_some(value as usize)
}
