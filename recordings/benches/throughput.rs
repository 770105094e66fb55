//! Samples a second through the reader and the writer, beside plainly reading the same file.

use std::error::Error;
use std::fs::File;
use std::hint::black_box;
use std::io::Read;
use std::path::Path;
use std::time::Instant;

use proxscope_decoders::SampleRate;
use proxscope_recordings::{Overrides, Recording, RecordingSpec, SampleWriter, open};

const BLOCK: usize = 1 << 16;
const BLOCKS: usize = 1024;

type Outcome = Result<(), Box<dyn Error>>;

fn main() -> Outcome {
    println!("{:<20} {:>8} {:>8} {:>11}  (MS/s, best of 9)", "file", "write", "read", "plain read");
    for (name, format) in
        [("cs16.wav", "cs16"), ("cs16.sigmf-data", "cs16"), ("cu8.sigmf-data", "cu8"), ("cf32.sigmf-data", "cf32")]
    {
        let folder = tempfile::tempdir()?;
        let path = folder.path().join(name);
        let mut writer = SampleWriter::create(&path, &RecordingSpec::new(SampleRate::CARRIER, format.parse()?))?;
        let block: Vec<f32> = (0..2 * BLOCK).map(|index| (index as f32).sin() / 2.0).collect();
        let write = speed(1, || Ok((0..BLOCKS).try_for_each(|_| writer.write(&block))?))?;
        writer.finish()?;
        println!(
            "{name:<20} {write:>8.0} {:>8.0} {:>11.0}",
            speed(9, || read(&path))?,
            speed(9, || read_plainly(&path))?
        );
    }
    Ok(())
}

fn speed(runs: usize, mut work: impl FnMut() -> Outcome) -> Result<f64, Box<dyn Error>> {
    let mut best = f64::MAX;
    for _ in 0..runs {
        let start = Instant::now();
        work()?;
        best = best.min(start.elapsed().as_secs_f64());
    }
    Ok((BLOCK * BLOCKS) as f64 / best / 1e6)
}

fn read(path: &Path) -> Outcome {
    let Recording::Samples(mut reader) = open(path, &Overrides::default())? else { return Err("not samples".into()) };
    while black_box(reader.read()?).is_some() {}
    Ok(())
}

fn read_plainly(path: &Path) -> Outcome {
    let (mut file, mut buffer) = (File::open(path)?, vec![0; BLOCK]);
    while file.read(black_box(&mut buffer))? > 0 {}
    Ok(())
}
