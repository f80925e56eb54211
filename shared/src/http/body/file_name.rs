//! Sanitises an uploaded file's name, so that it is safe to display and to use for a download.

const MAX_CHARS: usize = 150;
const MAX_EXTENSION_CHARS: usize = 16;

/// Removes directories and invisible characters from the name. A long name is truncated but keeps its extension.
pub fn file_name(sent: &str) -> String {
    let base = sent.rsplit(['/', '\\']).next().unwrap_or_default();
    let visible: String = base.chars().filter(|&c| !is_hidden(c)).collect();
    // Windows ignores dots and spaces at the end, so they could hide an extension.
    let name = visible.trim().trim_end_matches(|c: char| c == '.' || c.is_whitespace());
    let extension_at = name.rfind('.').filter(|&at| name[at..].chars().count() <= MAX_EXTENSION_CHARS);
    let (stem, extension) = name.split_at(extension_at.unwrap_or(name.len()));
    let stem: String = stem.chars().take(MAX_CHARS).collect();
    match stem.trim_end_matches(|c: char| c == '.' || c.is_whitespace()) {
        "" if extension.is_empty() => "file".to_owned(),
        stem => format!("{stem}{extension}"),
    }
}

/// Marks that change the direction of text can make `fdp.exe` read as `exe.pdf`.
fn is_hidden(c: char) -> bool {
    c.is_control()
        || matches!(c, '\u{200b}' | '\u{200e}' | '\u{200f}' | '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}
