//! Prints each frame and what it broke: `cargo run --example sniff -- soapy:driver=rtlsdr`.

use proxscope::{Profile, Sniffer, SourceError, SourceOptions};

fn main() -> Result<(), SourceError> {
    let source = std::env::args().nth(1).unwrap_or("sim:demo".into());
    let mut options = SourceOptions::default();
    options.duration = Some(2.0);
    for judged in Sniffer::open(source, &options, Profile::default())?.frames() {
        let judged = judged?;
        println!("{:.6} {:<4} {}", judged.seconds, judged.frame.from, judged.meaning.name());
        judged.findings.iter().filter(|one| one.is_failure()).for_each(|one| println!("  {}", one.explanation()));
    }
    Ok(())
}
