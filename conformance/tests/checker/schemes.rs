//! The profiles `emv` and `nfc-forum`.

use proxscope_conformance::{Profile, Rule, Verdict};
use proxscope_decoders::CardType::{A, B};
use proxscope_decoders::Side::{Pcd, Picc};
use proxscope_decoders::{CardType, SampleRate, Transmission};

use crate::air::{Air, atqa, check, frame, straddle};
use crate::script::{charges, events, frames};

const MS: f64 = 13_560.0;
const ACTIVE: &str = ">e080 <0578804002";
const ATQB: &str = "5001020304000000000081";

fn air(profile: &str) -> Air {
    let mut air = Air::at(6e6, 0.0);
    air.profile = Profile::built_in(profile).unwrap();
    air
}

/// A Type A card with FWI 4, and an I-block to it.
fn asked(profile: &str) -> Air {
    air(profile).then(&frame(A, Pcd, 128, "e080")).then(&frame(A, Picc, 128, "0578804002")).then(&frame(
        A,
        Pcd,
        128,
        "0200b0000001",
    ))
}

fn broken(profile: &str, card_type: CardType, script: &str) -> Vec<String> {
    charges(&check(&events(frames(card_type, script)), &Profile::built_in(profile).unwrap(), SampleRate::CARRIER))
}

#[test]
fn each_value_fails_only_under_the_profile_that_forbids_it() {
    let atqb = |last| format!(">050008 <{ATQB}{last}");
    let cases = [
        (A, format!(">52. <0400. >9320. <0102030404. >93700102030404 <20 {ACTIVE} >0200b0000001 <029000"), "", ""),
        (B, format!("{} >1d0102030400080100 <00", atqb("70")), "", ""),
        (A, ">26.".into(), "PCD emv.polling", ""),
        (B, ">050000".into(), "PCD emv.polling", ""),
        (B, ">05000a".into(), "PCD emv.polling", ""),
        (A, ">e050".into(), "PCD emv.activation", "PCD nfc.activation"),
        (A, ">e081".into(), "PCD emv.activation", ""),
        (A, ">e080 <0578808002".into(), "PICC emv.activation", ""),
        (A, ">e080 <0578809002".into(), "PICC emv.activation", "PICC nfc.activation"),
        (A, ">e080 <0208".into(), "PICC emv.activation", ""),
        (B, atqb("90"), "PICC emv.activation", "PICC nfc.activation"),
        (B, format!("{} >1d0102030440080100", atqb("70")), "PCD emv.activation", ""),
        (A, format!("{ACTIVE} >c2"), "PCD emv.blocks", ""),
        (A, format!("{ACTIVE} >0a0000b0000001"), "PCD emv.blocks", ""),
        (A, format!("{ACTIVE} >1200d60000"), "PCD emv.blocks", ""),
        (A, format!("{ACTIVE} >0200b0000001 >b2 >b2"), "", ""),
        (A, format!("{ACTIVE} >0200b0000001 >b2 >b2 >b2"), "PCD emv.retries", ""),
        (A, format!("{ACTIVE} >0200b0000001{}", " >b2".repeat(6)), "PCD emv.retries", "PCD nfc.retries"),
        // Presence checks, whose answers the sniffer may not hear.
        (A, format!("{ACTIVE} >0200b0000001 <029000{}", " >b3".repeat(9)), "", ""),
        // A log need not show the field reset.
        (A, format!("{ACTIVE} >52."), "", ""),
    ];
    for (card_type, script, emv, forum) in cases {
        let found = ["iso", "emv", "nfc-forum"].map(|profile| broken(profile, card_type, &script).join(", "));
        assert_eq!(found, ["", emv, forum], "{script}");
    }
}

#[test]
fn higher_bit_rates_only_advise() {
    let findings = check(&events(frames(A, ">e080 <0578334002")), &air("emv").profile, SampleRate::CARRIER);
    assert!(findings.iter().any(|finding| finding.rule() == Rule::EmvBitRate && finding.is_advisory()));
}

#[test]
fn the_reader_waits_after_the_card_and_after_a_release() {
    let wupa = Transmission::short(0x52);
    for profile in ["emv", "nfc-forum"] {
        let halt = |delay| air(profile).then(&wupa).then(&atqa()).after(delay, &frame(A, Pcd, 128, "5000"));
        straddle(Rule::AFdtPcd, &[6800.0], &[6750.0], halt);
        straddle(Rule::FieldReset, &[5.2 * MS], &[4.9 * MS], |time| {
            air(profile).then(&wupa).field(MS, false).field(time, true)
        });
    }
    straddle(Rule::ReleaseGap, &[5.15 * MS], &[5.05 * MS], |delay| {
        air("emv").then(&frame(A, Pcd, 128, "5000")).after(delay, &wupa)
    });
    straddle(Rule::PollingGap, &[5.15 * MS], &[5.05 * MS], |delay| {
        air("emv").then(&wupa).after(delay, &frame(B, Pcd, 128, "050008"))
    });
    let deselected = || {
        asked("nfc-forum")
            .then(&frame(A, Picc, 128, "029000"))
            .then(&frame(A, Pcd, 128, "c2"))
            .then(&frame(A, Picc, 128, "c2"))
    };
    straddle(Rule::ReleaseGap, &[5.15 * MS], &[5.05 * MS], |delay| deselected().after(delay, &wupa));
}

#[test]
fn an_atqb_is_timed_to_its_sof() {
    // Its TR1 is 2048/fc.
    let atqb = |profile, tr0| {
        air(profile).then(&frame(B, Pcd, 128, "050008")).after(tr0, &frame(B, Picc, 128, &format!("{ATQB}70")))
    };
    straddle(Rule::BFwt, &[5200.0], &[5300.0], |tr0| atqb("emv", tr0));
    assert_eq!(charges(&atqb("emv", 5200.0).findings()), [""; 0]);
    let older = atqb("nfc-forum", 3000.0).last(Rule::BFwt);
    assert_eq!((older.verdict, older.advisory), (Verdict::Fail, true));
}

#[test]
fn a_retry_and_the_reset_come_in_time() {
    let (nak, latest) = (frame(A, Pcd, 128, "b2"), 65_536.0 + 49_152.0 + 33.0 * MS);
    straddle(Rule::RetryDelay, &[72_000.0, latest - 1000.0], &[71_000.0, latest + 1000.0], |delay| {
        asked("emv").after(delay, &nak)
    });
    assert!(asked("emv").after(10_000.0, &nak).last(Rule::RetryDelay).advisory);
    straddle(Rule::ResetDelay, &[latest - 1000.0], &[latest + 1000.0], |delay| {
        asked("emv").after(72_000.0, &nak).field(delay, false)
    });
}

#[test]
fn polling_again_needs_a_halt_or_a_reset() {
    let (wupa, wupb) = (Transmission::short(0x52), frame(B, Pcd, 128, "050008"));
    let (done, found) = (|| asked("emv").then(&frame(A, Picc, 128, "029000")), || air("emv").then(&wupa).then(&atqa()));
    let broken = |air: Air| charges(&air.findings()).join(", ");
    assert_eq!(broken(done().after(6.0 * MS, &wupa)), "PCD emv.removal");
    assert_eq!(broken(done().field(MS, false).field(6.0 * MS, true).after(6.0 * MS, &wupa)), "");
    assert_eq!(broken(found().after(6.0 * MS, &wupb)), "PCD emv.polling");
    assert_eq!(broken(found().then(&frame(A, Pcd, 128, "5000")).after(6.0 * MS, &wupb)), "");
}
