//! Wording that summaries and fields share. Bytes from the air are only ever shown as hex.

/// How many bytes a summary shows before it cuts them short.
const PREVIEW_BYTES: usize = 16;

pub(super) fn hex(bytes: &[u8]) -> String {
    crate::text::hex(bytes, "")
}

pub(super) fn hex_preview(bytes: &[u8]) -> String {
    if bytes.len() > PREVIEW_BYTES { hex(&bytes[..PREVIEW_BYTES]) + "..." } else { hex(bytes) }
}

pub(super) fn byte_count(count: usize) -> String {
    if count == 1 { "1 byte".into() } else { format!("{count} bytes") }
}

/// The parts that are present, with commas between them.
pub(super) fn list(parts: impl IntoIterator<Item = Option<String>>) -> String {
    parts.into_iter().flatten().collect::<Vec<_>>().join(", ")
}

pub(super) fn when(condition: bool, text: &str) -> Option<String> {
    condition.then(|| text.into())
}
