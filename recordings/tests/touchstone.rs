//! Touchstone files, as analysers and their programs save them.

use std::io::Cursor;

use num_complex::Complex64;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use proxscope_recordings::Sweep;

fn read(bytes: impl Into<Vec<u8>>) -> Result<Sweep, String> {
    Sweep::from_stream(Cursor::new(bytes.into()), "a.s1p").map_err(|error| error.to_string())
}

/// Each is 30 + 40j ohms at 13.56 MHz, which reflects 0.5j.
const SPELLINGS: [&str; 16] = [
    // The NanoVNA's firmware, NanoVNA-Saver and NanoVNASharp.
    "!File created by NanoVNA\r\n# Hz S RI R 50\r\n  13560000  0.000000000  0.500000000\r\n",
    "# HZ S RI R 50\n13560000 -1.2e-09 0.5\n",
    "! Start 1Hz\r\n# HZ S MA R 50\r\n!S - Parameter data, F S11\r\n13560000\t0.500000000\t90.000000000\r\n",
    "# HZ S RI R 50\n13560000 0 0.5 0.1 0.1 0 0 0 0\n",
    "#kHz db\n13560 -6.0205999 90 ! a remark",
    "#\n0.01356 0.5 -270\n",
    "\u{feff}# R 50.0 ri MHz\r13,56 0,0 0,5\r",
    "# MHz S RI R 50\n13.56,0,0.5\n",
    "# MHz S RI R 50\n13.56, 0, 0.5\n13.56, 0, 0.5\n",
    "# MHz Z RI R 10\n13.56 3 4\n",
    "# MHz Y RI R 50\n13.56 0.6 -0.8\n",
    "# MHz S RI R 30\n13.56 0.30769231 0.46153846\n",
    "[Version] 2.0\n# MHz Z RI R 50\n[Number of Ports] 1\n[Number of Frequencies] 1\n[Network Data]\n13.56 30 40\n[End]\n",
    "[Version] 2.1\n# MHz Y MA\n[Network Data]\n13.56 0.02 -53.130102\n[Noise Data]\n1 2 3 4 5\n",
    "[Version] 2.0\n# MHz S RI R 50\n[Reference]\n30\n75\n[Network Data]\n13.56 0.30769231 0.46153846 0 0 0 0 0 0\n",
    "# MHz S RI R 50\n# GHz S MA R 75\n13.56 0 0.5\n",
];

#[test]
fn every_unit_form_and_version_gives_the_same_point() {
    let utf_16: Vec<u8> = SPELLINGS[0].encode_utf16().flat_map(u16::to_le_bytes).collect();
    for bytes in SPELLINGS.map(Vec::from).into_iter().chain([utf_16]) {
        let (text, sweep) = (String::from_utf8_lossy(&bytes).into_owned(), read(bytes).unwrap());
        let [(hz, reflection)] = sweep.points[..] else { panic!("{text}") };
        assert!((hz - 13.56e6).abs() < 1e-3 && (reflection - Complex64::new(0.0, 0.5)).norm() < 1e-6, "{text}");
        assert_eq!(sweep.warnings, [""; 0], "{text}");
    }
}

#[test]
fn what_is_left_out_is_said() {
    let sweep = read("# Hz RI\n5 0 0\n1 0 0\n2 nan nan\n3 0 0\n4 0 0\n6 0").unwrap();
    assert_eq!(sweep.points.iter().map(|point| point.0).collect::<Vec<_>>(), [1.0, 3.0, 4.0, 5.0]);
    assert!(sweep.warnings[0].contains("cut off in line 7") && sweep.warnings[1].starts_with("1 of its points"));
}

#[test]
fn what_could_be_misread_is_refused() {
    for (text, problem) in [
        ("", "no points"),
        ("13560000 0 0.5\n", "line 1: a Touchstone file has a line like"),
        ("# Hz H RI\n", "\"h\" is no option"),
        ("# Hz S RI R 0\n", "needs a resistance"),
        ("# Hz\n1 0.5\n", "line 2: it has 2 numbers"),
        ("# Hz\n1 0 0\n2 0 0 0 0\n", "and the first row 3"),
        ("# Hz\n1 0 \x1b[2J\n", "\u{fffd}[2j\" is not a number"),
        ("# Hz RI\n1 -3 120\n", "check RI, MA or DB"),
        ("# Hz\n1 0 0\n# MHz\n1 0 0\n", "a second sweep"),
        (&format!("# Hz\n{}", "1 0 0\n".repeat(200_002)), "over 200000 points"),
    ] {
        assert!(read(text).unwrap_err().contains(problem), "{problem}: {:?}", read(text));
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 2000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn a_damaged_file_gives_rising_finite_points_or_an_error(which in 0..16usize, changes: Vec<(usize, u8)>) {
        let mut bytes = Vec::from(SPELLINGS[which]);
        let length = bytes.len();
        changes.iter().take(3).for_each(|(place, byte)| bytes[place % length] = byte % 128);
        match read(bytes) {
            Ok(Sweep { points, .. }) => prop_assert!(
                !points.is_empty() && points.is_sorted_by(|a, b| a.0 < b.0) && points.iter().all(|one| one.1.is_finite())
            ),
            Err(error) => prop_assert!(!error.contains(char::is_control)),
        }
    }
}
