//! Each protocol rule, with the nearest conversation that keeps it and one that breaks it.

use proxscope_conformance::{Finding, Profile, Rule};
use proxscope_decoders::{CardType, SampleRate, Side, Transmission};

use crate::air::{Air, atqa, check, frame};
use crate::script::{charges, events, findings, frames};

/// FSD 16, FSC 16, fc/64 both ways, CID and NAD.
const ACTIVATED: &str = ">e000 <0570118003";
const ATQB: &str = ">050000 <500102030400000000";

/// Each row is a script, a part to put for its `?` that keeps the rules, one that breaks them, and the charge.
#[track_caller]
fn contrast(card_type: CardType, opening: &str, rows: &[(&str, &str, &str, &str)]) {
    for (script, good, bad, charge) in rows {
        let run = |part| findings(&events(frames(card_type, &format!("{opening}{}", script.replace('?', part)))));
        assert_eq!(charges(&run(good)), [""; 0], "{script} with {good}");
        assert_eq!(charges(&run(bad)), [*charge], "{script} with {bad}");
    }
}

#[test]
fn type_a_selection_and_activation() {
    let rows = [
        (">?.", "35", "36", "PCD rfu.value"),
        (">26. <?.", "440f", "4410", "PICC rfu.bits"),
        (">26. <?.", "8400", "c400", "PICC rfu.value"),
        (">26. <?.", "0400", "0600", "PICC frame.format"),
        (">26. <0400. >?20.", "93", "91", "PCD rfu.value"),
        (">26. <0400. >93?.", "20", "30", "PCD frame.format"),
        (">26. <0400. >9320. <01020304?.", "04", "05", "PICC frame.bcc"),
        (">937001020304?", "04", "05", "PCD frame.bcc"),
        (">93700102030404 <?", "20", "2000", "PICC frame.format"),
        (">50?", "00", "01", "PCD frame.format"),
        (">500057?.", "cd", "ce", "PCD frame.crc"),
        (">e080 <01?.", "7740", "7741", "PICC frame.crc"),
        (">e0?", "ce", "de", "PCD rfu.value"),
        (">e0?", "8e", "8f", "PCD rfu.value"),
        (">e080 <?", "0208", "0508", "PICC frame.format"),
        (">e080 <?", "0578000000", "04780000", "PICC frame.format"),
        (">e080 <02?", "0c", "0d", "PICC rfu.value"),
        (">e080 <02?", "08", "88", "PICC rfu.bits"),
        (">e080 <0318?", "f7", "08", "PICC rfu.bits"),
        (">e080 <0328?", "ee", "fe", "PICC rfu.value"),
        (">e080 <0328?", "ee", "ef", "PICC rfu.value"),
        (">e080 <0348?", "03", "07", "PICC rfu.bits"),
        (">e000 <?08000000000000000000000000", "0e", "0f08", "PICC frame.size"),
    ];
    contrast(CardType::A, "", &rows);
    let rows = [
        (" >d011? <d0", "05", "06", "PCD rate.offered"),
        (" >d011? <d0", "05", "15", "PCD rfu.bits"),
        (" >d0? <d0", "01", "11", "PCD frame.format"),
        (" >d01100 <?", "d0", "d1", "PICC frame.format"),
        (" ? >d01100", "", ">0200 <029000", "PCD block.sequence"),
    ];
    contrast(CardType::A, ACTIVATED, &rows);
}

#[test]
fn type_b_selection() {
    let rows = [
        (">05?00", "80", "90", "PCD rfu.value"),
        (">0500?", "3c", "5c", "PCD rfu.bits"),
        (">0500?", "04", "05", "PCD rfu.value"),
        (">0500?", "00", "0000", "PCD frame.format"),
        (">050000?.", "71ff", "71fe", "PCD frame.crc"),
        (">0500? <50010203040000000000817110", "10", "00", "PICC frame.format"),
    ];
    contrast(CardType::B, "", &rows);
    let rows = [
        ("?8171", "f7", "08", "PICC rfu.bits"),
        ("00?71", "c7", "d7", "PICC rfu.value"),
        ("00?71", "87", "89", "PICC rfu.bits"),
        ("0081?", "e7", "f7", "PICC rfu.value"),
        ("008171 >1d01020304?080100", "ac", "01", "PCD rfu.bits"),
        ("008171 >1d01020304?080100", "80", "c0", "PCD rfu.value"),
        ("008171 >1d01020304?080100", "20", "30", "PCD rfu.value"),
        ("008171 >1d0102030400?0100", "0c", "0d", "PCD rfu.value"),
        ("008171 >1d010203040008?00", "07", "09", "PCD rfu.bits"),
        ("008171 >1d01020304000801?", "0e", "1e", "PCD rfu.bits"),
        ("008171 >1d01020304000801?", "0e", "0f", "PCD rfu.value"),
        ("008170 >1d01020304000801?", "00", "01", "PCD block.cid"),
        ("008171 >1d0102030400080102 <?", "02", "00", "PICC block.cid"),
        ("918171 >1d0102030400?0100", "58", "18", "PCD rate.offered"),
        ("008171 >5001020304 <?", "00", "01", "PICC frame.format"),
    ];
    contrast(CardType::B, ATQB, &rows);
}

#[test]
fn the_form_of_blocks() {
    let rows = [
        (" >?00", "02", "22", "PCD block.pcb"),
        (" >0200 <?9000", "02", "42", "PICC block.pcb"),
        (" >b2?", "", "00", "PCD block.length"),
        (" >c2?", "", "00", "PCD block.length"),
        (" >0a?", "00", "", "PCD block.length"),
        (" >0200 <f2?", "01", "", "PICC block.length"),
        (" >0200 <f2?", "fb", "3c", "PICC rfu.value"),
        (" >0200 <f2?", "01", "00", "PICC rfu.value"),
        (" >0200 <f241 >f2?", "01", "41", "PCD rfu.bits"),
        (" >0a?00", "00", "40", "PCD rfu.bits"),
        (" >0a0000 <0a?9000", "c0", "10", "PICC rfu.bits"),
        (" >06?00", "77", "08", "PCD rfu.bits"),
        (" >02?00000000000000000000000000", "", "00", "PCD frame.size"),
        (" >0200 <02?00000000000000000000000000", "", "00", "PICC frame.size"),
        (" >f0a0?a100", "02", "03", "PCD frame.format"),
        (" >f0a002a100 <f0a008a206800111810121 >f0a008a3068301?840120", "10", "20", "PCD rate.offered"),
        (" >f0a008a3068301?840120", "10", "11", "PCD frame.format"),
    ];
    contrast(CardType::A, ACTIVATED, &rows);
}

#[test]
fn the_order_of_blocks() {
    let rows = [
        (" >?00", "02", "03", "PCD block.number"),
        (" >d01100 <d0 >?00", "02", "03", "PCD block.number"),
        (" >0200 <?9000", "02", "03", "PICC block.number"),
        (" >0200 <029000 >?01 <039000", "03", "02", "PCD block.number"),
        (" >0200 <f201 >f201 <?9000", "02", "03", "PICC block.number"),
        (" >1200 <?", "a2", "a3", "PICC block.number"),
        (" >1200 <a2 >?01", "03", "02", "PCD block.number"),
        (" >0200 <1290 >a3 <?00", "03", "02", "PICC block.number"),
        (" >1200 <?", "a2", "029000", "PICC block.chaining"),
        (" >0200 <?", "029000", "a2", "PICC block.chaining"),
        (" >0200 <1290 >?", "a3", "0300", "PCD block.chaining"),
        (" >0200 <1290 >?", "b2", "b3", "PCD block.chaining"),
        (" >0200 <?90 >a3", "12", "02", "PCD block.chaining"),
        (" >b2 <?", "a3", "b3", "PICC block.sequence"),
        (" >c2 <?", "c2", "a2", "PICC block.sequence"),
        (" >0200 <?", "02", "c2", "PICC block.sequence"),
        (" >0200 <f201 >?", "b2", "0300", "PCD block.sequence"),
        (" >0200 <? >f201", "f201", "029000", "PCD block.sequence"),
        (" >0200 <f205 >f2?", "05", "04", "PCD block.wtx"),
    ];
    contrast(CardType::A, ACTIVATED, &rows);
}

#[test]
fn addresses() {
    let rows = [
        (">e080 <0348? >0a0000", "02", "00", "PCD block.cid"),
        (">e081 <01 >0a0100 <?9000", "0a01", "02", "PICC block.cid"),
        (">e081 <01 >0a0100 <0a?9000", "01", "02", "PICC block.cid"),
        (">e080 <0348? >061200", "01", "00", "PCD block.nad"),
        (">e080 <034801 >161200 <a2 >?00", "03", "0712", "PCD block.nad"),
        (">e080 <034801 >161200 <a2 >0300 <?9000", "0721", "03", "PICC block.nad"),
        (">e080 <034801 >0200 <?9000", "02", "0621", "PICC block.nad"),
        (">e080 <034801 >061200 <162190 >a3 <?00", "03", "0721", "PICC block.nad"),
    ];
    contrast(CardType::A, "", &rows);
}

#[test]
fn only_nmda_minds_the_application_family() {
    let polled = events(frames(CardType::B, ">051000"));
    let advice = |profile| {
        let findings = check(&polled, &Profile::load(profile).unwrap(), SampleRate::CARRIER);
        findings.iter().filter(|finding| finding.rule() == Rule::BAfi).map(Finding::is_advisory).collect::<Vec<_>>()
    };
    assert_eq!((advice("iso"), advice("nmda")), (vec![], vec![true]));
}

#[test]
fn faults_that_only_the_signal_shows() {
    let a = |from, divisor, hex| frame(CardType::A, from, divisor, hex);
    let switched = |reader, card| {
        let activated = Air::new().then(&a(Side::Pcd, 128, "e080")).then(&a(Side::Picc, 128, "031877"));
        let agreed = activated.then(&a(Side::Pcd, 128, "d01105")).then(&a(Side::Picc, 128, "d0"));
        charges(&agreed.then(&a(Side::Pcd, reader, "0200")).then(&a(Side::Picc, card, "029000")).findings())
    };
    assert_eq!(switched(64, 64), [""; 0]);
    assert_eq!(switched(128, 64), ["PCD rate.agreed"]);
    assert_eq!(switched(64, 32), ["PICC rate.agreed"]);

    let mut halt = a(Side::Pcd, 128, "5000");
    halt.spoiled_parity = vec![1];
    let halted = Air::new().then(&Transmission::short(0x26)).then(&atqa()).then(&halt);
    assert_eq!(charges(&halted.findings()), ["PCD frame.parity"]);

    let mut atqb = frame(CardType::B, Side::Picc, 128, "50 01020304 00000000 008171");
    atqb.characters.as_mut().unwrap().eof = None;
    let answered = Air::new().then(&frame(CardType::B, Side::Pcd, 128, "050000")).then(&atqb);
    assert_eq!(charges(&answered.findings()), ["PICC frame.delimiters"]);
}
