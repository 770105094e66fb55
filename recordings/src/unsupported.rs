//! Files that are known but not read. Naming them keeps them from being taken for raw samples.

const EXPORT: &str = "export the trace as CSV";
const CONVERT: &str = "save its samples as WAV or SigMF";
const UNPACK: &str = "unpack it, or export it as CSV";
const NO_SAMPLES: &str = "name the recording or the frame log";

/// What the file is and what to do with it, by its first bytes and its name in lower case.
pub(crate) fn identify(head: &[u8], name: &str) -> Option<String> {
    let has = |offset: usize, magic: &[u8]| head.get(offset..).is_some_and(|rest| rest.starts_with(magic));
    let starts = |magics: &[&[u8]]| magics.iter().any(|magic| has(0, magic));
    let named = |endings: &[&str]| endings.iter().any(|ending| name.ends_with(ending));
    let rigol = starts(&[b"\xa5\xa5\0\0", b"\xa1\xa5\0\0", b"\xa5\xa5\x38\0", b"\xa5\xa5\xa4\x01"])
        || has(0, b"\x01\xff\xff\xff\xa6\xa5")
        || has(0, b"\x02\0\0\0") && named(&[".wfm"]);
    let rohde = has(0, b"<?xml") && head.windows(9).take(200).any(|word| word == b"<Database") || named(&[".wfm.bin"]);
    let packed =
        starts(&[b"\x28\xb5\x2f\xfd", b"\xfd7zXZ", b"7z\xbc\xaf", b"BZh91AY", b"Rar!\x1a", b"\xd0\xcf\x11\xe0"]);
    let kinds = [
        (has(2, b":WFM#"), "a Tektronix .wfm waveform", "save it as ISF, or export it as CSV"),
        (rigol, "a Rigol .wfm waveform", "save it as .bin, or export it as CSV"),
        (rohde, "a Rohde & Schwarz waveform", EXPORT),
        (named(&[".bin"]) && is_siglent(head), "a Siglent waveform", EXPORT),
        (named(&[".wvf", ".wdf"]), "a Yokogawa waveform", EXPORT),
        (named(&[".psdata"]), "a PicoScope session", EXPORT),
        (named(&[".sal", ".logicdata"]), "a Saleae session", EXPORT),
        (has(0, b"<SALEAE>"), "a Saleae export", EXPORT),
        (has(0, b"SPBXDS"), "an OWON waveform", EXPORT),
        (named(&[".wfm"]), "an oscilloscope's own waveform file", EXPORT),
        (named(&[".trc"]), "not a LeCroy waveform, since it has no WAVEDESC", EXPORT),
        (named(&[".isf"]), "not a Tektronix ISF waveform, since it has no preamble", EXPORT),
        (named(&[".sdriq"]), "an SDRangel recording whose header is damaged or of an early version", CONVERT),
        (has(0, b"\x89HDF\r\n"), "an HDF5 file, as Keysight oscilloscopes save", "save it as .bin, or export CSV"),
        (named(&[".s1p", ".s2p"]), "a network analyser's sweep", "`proxscope resonance` reads it"),
        (has(0, b"MATLAB "), "a MATLAB file", EXPORT),
        (has(0, b"TDSm"), "a LabVIEW TDMS file", EXPORT),
        (has(0, b"\x93NUMPY"), "a NumPy array", CONVERT),
        (starts(&[b"fLaC", b"OggS", b"ID3\x03", b"ID3\x04"]), "compressed audio", CONVERT),
        (packed, "an archive, a workbook or compressed", UNPACK),
        (starts(&[b"\x89PNG", b"GIF8"]) || has(0, b"\xff\xd8\xff") && named(&["g"]), "a picture", EXPORT),
        (has(0, b"BM") && named(&[".bmp"]), "a picture", EXPORT),
        (starts(&[b"%PDF-", b"\x7fELF", b"SQLite format"]), "a document, a program or a database", NO_SAMPLES),
    ];
    kinds.into_iter().find(|kind| kind.0).map(|(_, what, remedy)| format!("it is {what}; {remedy}"))
}

/// Siglent's files have no mark. They begin with a version and each channel's switch, as 32-bit numbers, and the first
/// channel's volts a division follow as a double.
fn is_siglent(head: &[u8]) -> bool {
    let words = head.as_chunks().0.iter().map(|&word| u32::from_le_bytes(word));
    let small = words.take(6).take_while(|word| matches!(word, 0..=6 | 4096)).count();
    let scale = |offset: usize| head.get(offset..)?.first_chunk().map(|&bytes| f64::from_le_bytes(bytes));
    (4..=small).filter_map(|words| scale(4 * words)).any(|volts| (1e-4..=1e7).contains(&volts))
}
