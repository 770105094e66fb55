//! tar, plain and in gzip, and the members of a sigrok session. Checksums are made right, or no change would get past them.
#![no_main]

use std::io::{Read, Write};

use proxscope_fuzz::files::{read_file, read_stream, save};
use proxscope_recordings::Overrides;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let overrides = Overrides::default();
    read_stream(bytes, "a.trz", &overrides);
    read_stream(&session(bytes), "a.sr", &overrides);

    let mut archive = bytes.to_vec();
    for block in archive.chunks_exact_mut(512).filter(|block| block[148] == b'0') {
        block[148..156].fill(b' ');
        let sum: u32 = block.iter().map(|&byte| u32::from(byte)).sum();
        block[148..155].copy_from_slice(format!("{sum:06o}\0").as_bytes());
    }
    read_file(&save("a.sigmf", &archive), &overrides);
    let mut packed = Vec::new();
    flate2::read::GzEncoder::new(&archive[..], flate2::Compression::none()).read_to_end(&mut packed).unwrap();
    read_stream(&packed, "a.trz", &overrides);
});

/// A ZIP archive of the parts of `bytes` between `|`, which are in turn a name and its content.
fn session(bytes: &[u8]) -> Vec<u8> {
    let (mut archive, mut parts) =
        (rawzip::ZipArchiveWriter::new(Vec::new()), bytes.split(|&byte| byte == b'|').take(20));
    while let Some((name, content)) = parts.next().zip(parts.next()) {
        let Ok((mut entry, config)) = archive.new_file(&*String::from_utf8_lossy(name)).start() else { continue };
        let mut writer = config.wrap(&mut entry);
        writer.write_all(content).unwrap();
        let (_, descriptor) = writer.finish().unwrap();
        entry.finish(descriptor).unwrap();
    }
    archive.finish().unwrap()
}
