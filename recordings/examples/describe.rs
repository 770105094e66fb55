//! Prints what a recording or frame log holds: `describe FILE [RATE [CHANNEL]]`.

use std::error::Error;
use std::process::ExitCode;

use proxscope_recordings::{Block, Overrides, Record, Recording, SampleReader, open, parse_hz};

fn main() -> ExitCode {
    run().map_or_else(
        |error| {
            eprintln!("{error}");
            ExitCode::from(2)
        },
        |()| ExitCode::SUCCESS,
    )
}

fn run() -> Result<(), Box<dyn Error>> {
    let mut arguments = std::env::args().skip(1);
    let path = arguments.next().ok_or("usage: describe FILE [RATE [CHANNEL]]")?;
    let mut overrides = Overrides::default();
    overrides.rate = arguments.next().as_deref().map(parse_hz).transpose()?;
    overrides.channel = arguments.next();
    match open(path, &overrides)? {
        Recording::Samples(mut reader) => describe_samples(&mut reader)?,
        Recording::Frames(mut log) => {
            let rate = log.rate();
            for event in &mut log {
                println!("{}", serde_json::to_string(&Record::of(&event?, rate))?);
            }
            log.warnings().iter().for_each(|warning| eprintln!("{warning}"));
        }
        _ => return Err("a kind of recording that this example does not know".into()),
    }
    Ok(())
}

fn describe_samples(reader: &mut SampleReader) -> Result<(), Box<dyn Error>> {
    println!("{}", reader.description());
    let (mut low, mut high, mut sum) = (f32::MAX, f32::MIN, 0.0);
    while let Some(block) = reader.read()? {
        let Block::Samples(values) = block else { continue };
        for &value in values {
            (low, high, sum) = (low.min(value), high.max(value), sum + f64::from(value));
        }
    }
    println!("Values     {low} to {high}, with a sum of {sum:.4}");
    reader.late_warnings().iter().for_each(|warning| eprintln!("{warning}"));
    Ok(())
}
