//! Numbers with a decimal point or comma, and with or without separators between the thousands.

const SEPARATORS: [char; 5] = [' ', '\u{a0}', '\u{202f}', '\'', '’'];

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Number {
    /// With the decimal mark that it shows.
    Sure(f64, Option<char>),
    /// Like `1,250`: this value if the mark is the decimal one, and else a thousand times as much.
    Doubtful(f64, char),
}

fn is_digits(text: &str) -> bool {
    text.bytes().all(|byte| byte.is_ascii_digit())
}

/// Whether `whole` is digits in threes, with `separator` between.
fn is_grouped(whole: &str, separator: char) -> bool {
    whole
        .trim_start_matches(['-', '+'])
        .split_once(separator)
        .is_some_and(|(first, rest)| {
            (1..=3).contains(&first.len())
                && !first.starts_with('0')
                && is_digits(first)
                && rest
                    .split(separator)
                    .all(|group| group.len() == 3 && is_digits(group))
        })
}

impl Number {
    /// Reads the likes of `-12.5` in one pass. Nearly every cell of a large log is such a number.
    fn parse_plain(text: &str) -> Option<Self> {
        // So many digits are exact in a float, and then one division rounds correctly.
        const MAX_BYTES: usize = 15;
        let unsigned = text.strip_prefix('-').unwrap_or(text);
        if unsigned.is_empty() || unsigned.len() > MAX_BYTES {
            return None;
        }
        let (mut digits, mut divisor, mut has_point) = (0_u64, 1_u64, false);
        for &byte in unsigned.as_bytes() {
            match byte {
                b'0'..=b'9' => {
                    digits = 10 * digits + u64::from(byte - b'0');
                    divisor *= if has_point { 10 } else { 1 };
                }
                b'.' if !has_point => has_point = true,
                _ => return None,
            }
        }
        // A point before three digits may separate thousands.
        if has_point && (divisor == 1 || divisor == 1000) {
            return None;
        }
        let sign = if unsigned.len() < text.len() {
            -1.0
        } else {
            1.0
        };
        let value = sign * digits as f64 / divisor as f64;
        Some(Self::Sure(value, has_point.then_some('.')))
    }

    pub(crate) fn parse(text: &str) -> Option<Self> {
        Self::parse_plain(text).or_else(|| Self::parse_any(text))
    }

    fn parse_any(text: &str) -> Option<Self> {
        if let Some(rest) = text.strip_prefix('\u{2212}') {
            return Self::parse(&format!("-{}", rest.replace('\u{2212}', "-")));
        }
        let finite = |text: &str| text.parse().ok().filter(|value: &f64| value.is_finite());
        let Some((at, mark)) = text.char_indices().rfind(|&(_, c)| c == '.' || c == ',') else {
            let ungrouped = || {
                SEPARATORS
                    .iter()
                    .find(|&&each| is_grouped(text, each))
                    .map(|&each| text.replace(each, ""))
            };
            return Some(Self::Sure(
                finite(text).or_else(|| finite(&ungrouped()?))?,
                None,
            ));
        };
        let (whole, fraction) = (&text[..at], &text[at + 1..]);
        if is_grouped(text, mark) && whole.contains(mark) {
            return Some(Self::Sure(finite(&text.replace(mark, ""))?, None));
        }

        let other_mark = if mark == '.' { ',' } else { '.' };
        let value = finite(text).or_else(|| {
            let separator = SEPARATORS
                .into_iter()
                .chain([other_mark])
                .find(|&each| is_grouped(whole, each));
            let whole = separator.map_or(whole.into(), |separator| whole.replace(separator, ""));
            finite(&format!("{whole}.{fraction}"))
        })?;
        Some(if is_grouped(text, mark) {
            Self::Doubtful(value, mark)
        } else {
            Self::Sure(value, Some(mark))
        })
    }
}

/// The decimal marks that a file has shown beyond doubt.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct Marks {
    point: bool,
    comma: bool,
}

impl Marks {
    pub(crate) fn note(&mut self, number: Number) {
        self.point |= matches!(number, Number::Sure(_, Some('.')));
        self.comma |= matches!(number, Number::Sure(_, Some(',')));
    }

    /// `None` if the file leaves it in doubt. Where nothing speaks against it, a point is a decimal one.
    pub(crate) fn settle(self, number: Number) -> Option<f64> {
        match (number, self.point, self.comma) {
            (Number::Sure(value, _), ..) => Some(value),
            (Number::Doubtful(value, '.'), _, false)
            | (Number::Doubtful(value, ','), false, true) => Some(value),
            (Number::Doubtful(value, _), true, false)
            | (Number::Doubtful(value, _), false, true) => Some((1000.0 * value).round()),
            _ => None,
        }
    }
}

pub(crate) fn in_doubt(what: &str, cell: &str) -> String {
    format!(
        "{what} \"{cell}\" could have a decimal mark or a thousands separator; save numbers without separators"
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_quick_way_reads_what_the_full_one_does() {
        let odd = [
            "-",
            ".",
            "-.",
            "5.",
            ".5",
            "-0",
            "007",
            "1.250",
            "0.1234567890123",
            "1.2.3",
            "--1",
        ];
        let hundredths = (-20_000..20_000).map(|count| format!("{:.2}", f64::from(count) / 100.0));
        for text in hundredths.chain(odd.map(String::from)) {
            assert_eq!(Number::parse(&text), Number::parse_any(&text), "{text}");
        }
    }

    #[test]
    fn the_usual_spellings_are_read_and_others_are_not() {
        for text in [
            "1178.5", "1178,5", "1,178.5", "1.178,5", "1 178,5", "1'178.5", "1.1785e3", "+1178.50",
        ] {
            assert!(
                matches!(Number::parse(text), Some(Number::Sure(1178.5, _))),
                "{text}"
            );
        }
        assert_eq!(
            Number::parse("1,234,567"),
            Some(Number::Sure(1_234_567.0, None))
        );
        assert_eq!(Number::parse("−1,250"), Some(Number::Doubtful(-1.25, ',')));
        for text in ["", "NaN", "inf", "1..2", "21.07.2026", "1,2,3", "12 34"] {
            assert_eq!(Number::parse(text), None, "{text}");
        }
    }
}
