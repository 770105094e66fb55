//! Chains, waiting time extensions and several cards at once.

use super::*;

#[test]
fn a_waiting_time_extension_lasts_for_one_answer() {
    let run = a(ACTIVATE, ">0200+ <f24a+ >f20a+ <029000+ >0300+ <039000+");
    let before: Vec<_> = run.meanings.iter().map(|meaning| meaning.card.unwrap()).collect();
    assert_eq!([before[1].wtxm, before[3].wtxm, before[5].wtxm], [Some(1), Some(10), Some(1)]);
    assert_eq!(before[2].requested_wtxm, Some(10));
    assert_eq!(a(ACTIVATE, ">0200+ <f20a+ <029000+").before().wtxm, None);
    assert_eq!(a(ACTIVATE, ">0200+ >f20a! <029000+").before().wtxm, None);
}

#[test]
fn type_b_cards_are_kept_apart_by_pupi_and_cid() {
    let setup = ">050012+ <500101010100000000005171+ >15+ <5002020202000000000081a130+ \
                 >1d0101010100080101+ <01+ >1d020202029c050102+ <12+";
    let run = b(setup, ">1a01aa+ <aa01+ >0a02bb+ <0a029000+ >0b01cc+");
    let (first, second) = (run.before(), run.meanings[2].card.unwrap());
    assert_eq!((first.fsc, first.fsd, first.fwi, first.sof_optional), (Some(64), Some(256), Some(7), Some(false)));
    assert_eq!(
        (second.sfgi, second.min_tr0_code, second.min_tr1_code, second.mbli),
        (Some(3), Some(2), Some(1), Some(1))
    );
    assert_eq!(run.apdus()[2], (&[0xAA, 0xCC][..], Completeness::Whole));
}

#[test]
fn type_a_cards_are_kept_apart_by_cid() {
    let setup = format!("{SELECT} >e081+ <0578774002+ >26 <0400 >9370050607080c+ <20+ >e082+ <0578779002+");
    let run = a(&setup, ">0a0100+ >0a0200+ >ca01+ <ca01+");
    assert_eq!([0, 1].map(|frame| run.meanings[frame].card.unwrap().fwi), [Some(4), Some(9)]);
    let states: Vec<_> = run.session.cards().map(|card| card.state.unwrap()).collect();
    assert_eq!(states, [CardState::Halted, CardState::Protocol]);
}

#[test]
fn retransmissions_are_not_doubled() {
    let run = a(ACTIVATE, ">1201+ >b2+ <a3+ >1201+ <a2+ >0302+ <1303+ >a3+ <1303+ >a2+ <0204+ >b2+ <0204+");
    assert_eq!(run.apdus(), [(&[1, 2][..], Completeness::Whole), (&[3, 4][..], Completeness::Whole)]);
    assert_eq!(run.meanings.iter().filter(|meaning| meaning.retransmission).count(), 3);
}

#[test]
fn the_same_command_again_is_a_new_apdu() {
    assert_eq!(a(ACTIVATE, ">0201+ <1202+ >a3+ <0303+ >0201+").apdus().len(), 3);
}

#[test]
fn lost_blocks_show_in_the_apdu() {
    for (script, expected) in [
        (">1201+ <a2+ <a3+ >0203+", Completeness::BlocksMissing),
        (">1201+ <a2+ >1302! <a3+ >0203+", Completeness::BlocksMissing),
        (">1201+ <a2+ <a3+ <a2+ >0304+", Completeness::BlocksMissing),
        (">0201+ <1202+ >a3+ >a2+ >a3+ <0305+", Completeness::BlocksMissing),
        ("<a2+ >0302+", Completeness::Unsure),
        ("<a2+ <a3+ >0203+", Completeness::Unsure),
        (">1201+ gap >0302+", Completeness::Unsure),
        (">1201+ <a2+ >0302! >b3+ <a2+ >0302+", Completeness::Whole),
        (">1201+ >1302+ >0203+", Completeness::Whole),
    ] {
        assert_eq!(a(ACTIVATE, script).apdus().last().unwrap().1, expected, "{script}");
    }
}

#[test]
fn an_endless_chain_is_cut_short() {
    let inf = "55".repeat(4000);
    let run = a(ACTIVATE, &(format!(">12{inf}+ <a2+ >13{inf}+ <a3+ ").repeat(10) + ">0200+"));
    assert_eq!(
        run.apdus().iter().map(|apdu| (apdu.0.len(), apdu.1)).collect::<Vec<_>>(),
        [(65_544, Completeness::TooLong)]
    );
}

#[test]
fn an_answer_with_another_cards_cid_is_that_cards() {
    let setup = format!("{SELECT} >e081+ <0578774002+ >26 <0400 >9370050607080c+ <20+ >e082+ <0578779002+");
    let missed_request = a(&setup, ">0a0100+ <0a029000+");
    assert_eq!((missed_request.before().cid, missed_request.last().answers), (Some(2), None));
    let wrong_cid = a(&setup, ">0a0100+ <0a059000+");
    assert_eq!((wrong_cid.before().cid, wrong_cid.last().answers), (Some(1), Some(Name::IBlock)));
}
