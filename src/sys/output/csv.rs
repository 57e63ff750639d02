//! Users' text as a cell of a CSV file.

/// What makes a spreadsheet run a cell as a formula, in its ASCII and full-width forms; and the
/// apostrophe, which a reader takes off.
const RISKY_STARTS: [char; 9] = ['=', '+', '-', '@', '＝', '＋', '－', '＠', '\''];

/// The text as one cell, which a spreadsheet shows and does not run: what could be a formula gets an
/// apostrophe in front. The quotes cover every delimiter that a spreadsheet may assume.
pub fn csv_cell(text: &str) -> String {
    let apostrophe = if text.trim_start().starts_with(RISKY_STARTS) { "'" } else { "" };
    if text.contains([',', ';', '|', '"', '\t', '\n', '\r']) || text.trim() != text {
        format!("\"{apostrophe}{}\"", text.replace('"', "\"\""))
    } else {
        format!("{apostrophe}{text}")
    }
}
