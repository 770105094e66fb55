//! L.8 and Active Authentication: on the reference card, and on documents that `openssl` has signed.

use proxscope_conformance::picc::Declaration;
use proxscope_conformance::scenario::ScenarioResult;
use proxscope_conformance::scenario::ScenarioVerdict::{self, Fail, NotApplicable, NotRun, Pass};
use proxscope_decoders::CardType::A;

use crate::document::{COM, Document, SOD};
use crate::suites::{PLAN, run_plan};
use crate::{TYPES, card, run_on};

const CHECKS: [&str; 2] = ["L.7.3", "L.8.1.1"];
const USUAL_CHIP: (&str, &str) = ("P-256", "sha256");

fn declared(text: &str) -> Declaration {
    Declaration::from_toml("test", format!("format = 1\ntype = \"A\"\n{text}").as_bytes()).unwrap()
}

fn check(document: &mut Document, declaration: &str) -> Vec<ScenarioResult> {
    run_on(document, declared(declaration), "epassport", &PLAN, &CHECKS)
}

fn verdicts(results: &[ScenarioResult]) -> Vec<ScenarioVerdict> {
    results.iter().map(|result| result.verdict).collect()
}

/// The verdict of L.8.1.1 with one bit of `file` changed, so many bytes before its end.
fn with_changed_bit(document: &mut Document, file: u8, from_end: usize) -> ScenarioVerdict {
    let flip = |document: &mut Document| {
        *document.files.get_mut(&file).unwrap().iter_mut().nth_back(from_end).unwrap() ^= 1;
    };
    flip(document);
    let verdict = run_on(document, declared(""), "epassport", &PLAN, &["L.8.1.1"])[0].verdict;
    flip(document);
    verdict
}

#[test]
fn each_defect_of_the_reference_document_fails_its_own_check() {
    for (card_type, access) in TYPES.into_iter().zip(["bac=yes", "bac=no"]) {
        let run = |state| verdicts(&run_plan(card_type, &format!("{access},document={state}"), &CHECKS));
        assert_eq!(
            ["sound", "changed-data", "wrong-signature", "wrong-key"].map(run),
            [[Pass, Pass], [Pass, Fail], [Pass, Fail], [Fail, Pass]]
        );
    }
    assert_eq!(verdicts(&run_plan(A, "document=wrong-key", &["L.4.2"])), [Fail]);
}

#[test]
fn a_document_behind_access_control_needs_its_keys() {
    let results = run_on(&mut card(A, "bac=yes").0, declared(""), "epassport", &PLAN, &CHECKS);
    assert_eq!(verdicts(&results), [NotRun, NotRun]);
    assert!(results[1].reason.as_ref().unwrap().contains("MRZ"));
}

#[needs::outside_tools]
#[test]
fn each_scheme_passes_when_right_and_fails_when_wrong() {
    for (signer, options, chip) in [
        ("rsa:2048", "-md sha256", ("rsa:1024", "sha1")),
        ("rsa:2048", "-md sha1 -noattr -keyid", ("rsa:2048", "sha256")),
        ("rsa:3072", "-md sha512 -keyopt rsa_padding_mode:pss -keyopt rsa_pss_saltlen:64", ("P-384", "sha384")),
        ("rsa:2048", "-md sha1 -keyopt rsa_padding_mode:pss -keyopt rsa_pss_saltlen:20", ("P-256:explicit", "sha1")),
        ("P-256", "-md sha224", ("brainpoolP256r1:explicit", "sha256")),
        ("P-384:explicit", "-md sha384", ("brainpoolP384r1", "sha512")),
        ("brainpoolP256r1", "-md sha512", USUAL_CHIP),
        ("brainpoolP384r1:explicit", "-md sha256", USUAL_CHIP),
    ] {
        let mut document = Document::new(signer, options, chip);
        let results = check(&mut document, "");
        assert_eq!(verdicts(&results), [Pass, Pass], "{signer} {options} {chip:?}: {results:#?}");
        assert_eq!(with_changed_bit(&mut document, SOD, 0), Fail, "{signer} {options}");
        document.stale_challenge = Some([7; 8]);
        assert_eq!(verdicts(&check(&mut document, "")), [Fail, Pass], "{chip:?}");
    }
}

#[needs::outside_tools]
#[test]
fn a_security_object_may_have_indefinite_lengths() {
    assert_eq!(verdicts(&check(&mut Document::new("P-256", "-stream", USUAL_CHIP), "")), [Pass, Pass]);
}

#[needs::outside_tools]
#[test]
fn a_changed_group_fails_even_with_a_hash_to_match() {
    let mut document = Document::new("P-256", "", USUAL_CHIP);
    for (group, from_end) in [(1, 0), (2, 0), (2, 20_000), (15, 0)] {
        assert_eq!(with_changed_bit(&mut document, group, from_end), Fail, "DG{group}");
    }
    let old = document.openssl.hash("sha256", &document.files[&1]);
    *document.files.get_mut(&1).unwrap().last_mut().unwrap() ^= 1;
    let new = document.openssl.hash("sha256", &document.files[&1]);
    let sod = document.files.get_mut(&SOD).unwrap();
    let at = sod.windows(32).position(|bytes| bytes == old).unwrap();
    sod[at..at + 32].copy_from_slice(&new);
    assert!(check(&mut document, "")[1].reason.as_ref().unwrap().contains("not the one that was signed"));
}

#[needs::outside_tools]
#[test]
fn what_cannot_be_checked_gets_no_verdict() {
    for (signer, options, chip, why) in [
        ("brainpoolP512r1", "", "brainpoolP512r1", "1.3.36.3.3.2.8.1.1.13"),
        ("brainpoolP256t1:explicit", "", "brainpoolP256t1:explicit", "unknown curve"),
        ("rsa:2048", "-keyopt rsa_padding_mode:pss -keyopt rsa_mgf1_md:sha1", "secp256k1", "mask"),
        ("rsa:2048", "-md sha3-256", "secp256k1", "hash function"),
        ("P-256", "-nocerts", "secp256k1", "certificate"),
    ] {
        let mut document = Document::new(signer, options, (chip, "sha256"));
        let results = check(&mut document, "");
        assert_eq!(verdicts(&results), [NotRun, NotRun], "{results:#?}");
        assert!(results[1].reason.as_ref().unwrap().contains(why), "{results:#?}");
        assert_eq!(with_changed_bit(&mut document, 1, 0), Fail, "the hashes can still be compared");
    }
}

#[needs::outside_tools]
#[test]
fn a_baseline_tells_a_lost_or_replaced_file_from_a_blank_sample() {
    let mut document = Document::new("P-256", "", USUAL_CHIP);
    let notes = check(&mut document, "").remove(1).notes;
    let lines: Vec<_> = notes.iter().filter_map(|note| Some(note.split_once("[baseline]: ")?.1)).collect();
    assert!(lines[1].contains(&hex::encode(document.openssl.hash("sha256", &document.files[&SOD]))));
    let baseline = format!("[baseline]\n{}", lines.join("\n"));
    assert_eq!(verdicts(&check(&mut document, &baseline)), [Pass, Pass]);
    assert_eq!(verdicts(&check(&mut Document::new("P-256", "", USUAL_CHIP), &baseline)), [Pass, Fail]);
    document.files.remove(&2);
    assert_eq!(verdicts(&check(&mut document, "")), [Pass, Fail]);
    document.files.retain(|&file, _| file != COM && file != 15);
    assert_eq!(verdicts(&check(&mut document, &baseline)), [NotApplicable, Fail]);
    assert_eq!(verdicts(&check(&mut document, "")), [NotApplicable, NotRun]);
}

#[needs::outside_tools]
#[test]
fn a_damaged_security_object_never_panics() {
    let mut document = Document::new("rsa:1024", "-keyopt rsa_padding_mode:pss", USUAL_CHIP);
    let length = document.files[&SOD].len();
    let failed = (0..length).step_by(3).filter(|&at| with_changed_bit(&mut document, SOD, at) == Fail).count();
    // The signature does not cover the certificate's names, dates and own signature.
    assert!(failed > length / 3 / 3, "{failed} of {length}");
}

#[test]
fn the_threshold_may_rise_by_one_decibel() {
    let run =
        |options, text| run_on(&mut card(A, options).0, declared(text), "epassport", &PLAN, &["L.8.1.2"]).remove(0);
    assert!(run("", "").reason.unwrap().contains("threshold = 1.2"));
    assert!(run("fault=needs-strong-field", "").reason.unwrap().contains("threshold = 2.0"));
    let against = ["baseline.threshold = 1.09", "baseline.threshold = 1.06", "baseline.threshold = 2"];
    assert_eq!(against.map(|text| run("", text).verdict), [Pass, Fail, Pass]);
    assert_eq!(run("", "field = [{ strength = 1, gain = 20 }]").verdict, NotRun, "never above what is declared");
}
