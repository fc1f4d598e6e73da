//! Text from peers, made safe to show.

const MAX_CHARACTERS: usize = 500;

/// Shortens `text` and escapes whatever a terminal or a log reader would act on.
pub fn printable(text: &str) -> String {
    let mut shown = String::new();
    for character in text.chars().take(MAX_CHARACTERS) {
        match character {
            '"' | '\'' | '\\' => shown.push(character),
            _ => shown.extend(character.escape_debug()),
        }
    }
    if text.chars().nth(MAX_CHARACTERS).is_some() {
        shown.push('…');
    }
    shown
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn controls_are_escaped_and_long_text_is_cut() {
        assert_eq!(printable("a\n\u{1b}[2J\u{202e}é\""), "a\\n\\u{1b}[2J\\u{202e}é\"");
        assert_eq!(printable(&"x".repeat(9000)).chars().count(), MAX_CHARACTERS + 1);
    }
}
