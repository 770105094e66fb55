//! Damaged files end in a clean message or in clean data: never a panic, a hang or a NaN.

mod common;

use std::fs;

use common::*;
use proptest::prelude::*;
use proptest::sample::Index;
use proptest::test_runner::RngSeed;
use proxscope_recordings::{Block, Error, Overrides, Recording, open, open_stream};

/// Pieces that make sizes lie and numbers extreme.
const SPLICES: [&[u8]; 12] = [
    b"\xff\xff\xff\xff",
    b"\0\0\0\0",
    b"\x08\0\0\0",
    b"\x1b[2J",
    b"18446744073709551615",
    b"1e308",
    b"-",
    b"nan",
    b"\"",
    b"\n",
    b",",
    b"",
];

fn seeds() -> Vec<(String, Vec<u8>)> {
    let mut seeds = vec![
        ("a.csv".into(), b"Time,A,B\n(us),(mV),(V)\n0.0,1,2\n0.5,3,4\n1.0,5,6\n1.5,7,8\n".to_vec()),
        ("b.csv".into(), b"Record Length,3,,0,1,\nSource,CH1,,1e-9,2,\n,,,2e-9,3,\n".to_vec()),
        ("a.trace".into(), b"\x01\0\0\0\xa0\x09\x03\0\x93\x23\x05\x80\0\x20\0\0\0\x17\x02\x80\xa8\x01\x40".to_vec()),
    ];
    for entry in fs::read_dir(stored("")).unwrap().map(Result::unwrap) {
        seeds.push((entry.file_name().into_string().unwrap(), fs::read(entry.path()).unwrap()));
    }
    seeds.sort();
    seeds
}

fn read_through(recording: Recording) -> Result<(), Error> {
    match recording {
        Recording::Samples(mut reader) => {
            assert!(!reader.description().to_string().contains('\x1b'));
            while let Some(block) = reader.read()? {
                assert!(!matches!(block, Block::Samples(values) if values.iter().any(|value| !value.is_finite())));
            }
            reader.seek(reader.position() / 2)?;
            reader.read_trace().map(drop)
        }
        Recording::Frames(log) => {
            let events = log.collect::<Result<Vec<_>, _>>()?;
            assert!(events.is_sorted_by_key(|event| event.at()));
            Ok(())
        }
        other => panic!("{other:?}"),
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: ProptestConfig::default().cases * 4,
        rng_seed: RngSeed::Fixed(2),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn damage_never_gets_through(
        victim: Index,
        edits in prop::collection::vec((any::<Index>(), 0..5usize, prop::option::of(any::<Index>()), any::<u8>()), 1..4),
        cut in prop::option::weighted(0.2, any::<Index>()),
    ) {
        let (folder, seeds) = (tempfile::tempdir().unwrap(), seeds());
        let (name, mut bytes) = victim.get(&seeds).clone();
        for (place, length, splice, byte) in edits {
            let (start, byte) = (place.index(bytes.len()), [byte]);
            let new = splice.map_or(&byte[..], |splice| SPLICES[splice.index(SPLICES.len())]);
            let end = start + if length < 3 { new.len() } else { length };
            bytes.splice(start..end.min(bytes.len()), new.iter().copied());
        }
        bytes.truncate(cut.map_or(usize::MAX, |cut| cut.index(bytes.len())));
        for (other, whole) in seeds.iter().filter(|(other, _)| other[..3] == name[..3]) {
            fs::write(folder.path().join(other), if *other == name { &bytes } else { whole }).unwrap();
        }
        let none = Overrides::default();
        for opened in [open(folder.path().join(&name), &none), open_stream(std::io::Cursor::new(bytes), &name, &none)] {
            if let Err(error) = opened.and_then(read_through) {
                prop_assert!(!error.to_string().contains(char::is_control));
            }
        }
    }
}
