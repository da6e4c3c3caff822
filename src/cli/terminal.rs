//! Text from specs and files, made safe to print.

/// `text` without anything that a terminal would obey.
pub fn printable(text: &str) -> String {
    text.replace(char::is_control, " ")
}
