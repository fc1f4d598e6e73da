//! One cell as a number, under either decimal mark.

use unicode_normalization::UnicodeNormalization;

use crate::Decimal;

const MISSING: [&str; 9] = ["", "?", "na", "n/a", "#n/a", "<na>", "nan", "null", "none"];

/// What a cell is worth under each decimal mark, if it is a number there.
#[derive(Clone, Copy)]
pub(crate) struct Number {
    point: Option<f64>,
    comma: Option<f64>,
}

impl Number {
    pub(crate) fn parse(text: &str) -> Self {
        // Most cells are whole, or have a point that cannot be grouping thousands.
        if let Ok(value) = text.parse::<f64>()
            && !may_group(text)
        {
            let point = value.is_finite().then_some(value);
            return Self { point, comma: point.filter(|_| !text.contains('.')) };
        }
        // This also makes wide digits and no-break spaces plain. It must not make 10² into 102.
        let plain = |c: char| {
            if c.is_numeric() && !('０'..='９').contains(&c) {
                c
            } else {
                std::iter::once(c).nfkc().next().unwrap_or(c)
            }
        };
        let text: String =
            if text.is_ascii() { text.into() } else { text.chars().map(plain).collect() };
        let text = text.replace(['−', '–'], "-");
        let brackets = text.strip_prefix('(').and_then(|rest| rest.strip_suffix(')'));
        let negative = brackets.or(text.strip_prefix('-')).or(text.strip_suffix('-'));
        let digits = negative.unwrap_or(text.strip_prefix('+').unwrap_or(&text));
        let sign = if negative.is_some() { -1.0 } else { 1.0 };
        let [point, comma] =
            [('.', ','), (',', '.')].map(|marks| Some(sign * unsigned(digits, marks)?));
        Self { point, comma }
    }

    pub(crate) fn under(self, mark: Decimal) -> Option<f64> {
        if mark == Decimal::Point { self.point } else { self.comma }
    }

    pub(crate) fn is_valid(self) -> bool {
        self.point.or(self.comma).is_some()
    }

    /// Its value, if no decimal mark could change it.
    pub(crate) fn certain(self) -> Option<f64> {
        self.point.filter(|_| self.point == self.comma)
    }

    /// The decimal mark, if it is a number under only one.
    pub(crate) fn evidence(self) -> Option<Decimal> {
        match (self.point, self.comma) {
            (Some(_), None) => Some(Decimal::Point),
            (None, Some(_)) => Some(Decimal::Comma),
            _ => None,
        }
    }
}

pub(crate) fn is_missing(text: &str, further: &[String]) -> bool {
    let mut words = MISSING.into_iter().chain(further.iter().map(|word| word.trim()));
    words.any(|word| word.eq_ignore_ascii_case(text))
}

/// Whether a point is followed by just three digits.
fn may_group(text: &str) -> bool {
    text.len().checked_sub(4).is_some_and(|at| text.as_bytes()[at] == b'.')
}

fn unsigned(text: &str, (mark, grouping): (char, char)) -> Option<f64> {
    let (whole, rest) = text.split_at(text.find([mark, 'e', 'E']).unwrap_or(text.len()));
    let mut groups = whole.split([grouping, ' ', '\'', '’']);
    let first = groups.next()?;
    let is_digits = |group: &str| group.bytes().all(|byte| byte.is_ascii_digit());
    let is_grouped = first.len() < whole.len();
    let leads = !is_grouped || (1..=3).contains(&first.len()) && !first.starts_with('0');
    // Nobody groups the digits before an exponent.
    let is_sound = leads
        && is_digits(first)
        && groups.all(|group| group.len() == 3 && is_digits(group))
        && !(is_grouped && rest.contains(['e', 'E']));
    let digits = whole.chars().filter(char::is_ascii_digit);
    let plain: String =
        digits.chain(rest.chars().map(|c| if c == mark { '.' } else { c })).collect();
    plain.parse().ok().filter(|value: &f64| is_sound && value.is_finite())
}
