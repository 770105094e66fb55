//! A user's profile: read, listed, and held against values. Text after a `>` is a formula, and is put into a file.
#![no_main]

use proxscope_conformance::{Finding, Profile, Rule, Situation, Summary, Variable};
use proxscope_decoders::{BitRate, CardType, Side};
use proxscope_fuzz::assert_plain;

const FILE: &str = "format = 1\n[[limit]]\nrule = 'a.t2'\nmax = '";

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let wrapped = bytes.strip_prefix(b">").map(|formula| [FILE.as_bytes(), formula, b"'"].concat());
    let bytes = wrapped.as_deref().unwrap_or(bytes);
    let Ok(profile) = Profile::from_toml("a.toml", bytes).map_err(assert_plain) else { return };
    assert_plain(format!("{} {}", profile.name(), profile.description()));
    for &rule in Rule::ALL.iter() {
        let mut is_changed = false;
        for limit in profile.limits(rule).filter(|limit| limit.profile == profile.name()) {
            assert_plain(format!("{} {} {} {}", limit.applies_to(), limit.demand(), limit.clause, limit.source));
            is_changed = true;
        }
        if is_changed {
            judge(&profile, rule, BitRate::ALL[bytes.len() % BitRate::ALL.len()]);
        }
    }
});

fn judge(profile: &Profile, rule: Rule, rate: BitRate) {
    use Variable::{FieldStrength, Fwi, LastBit, ReaderEtu, Residual, Sfgi, T1, T2, Tf, Tr, Wtxm};
    let mut summary = Summary::default();
    for (card_type, side, value) in [(CardType::A, Side::Pcd, 0.0), (CardType::B, Side::Picc, 1200.0)] {
        let known = [T1, T2, Residual, Tf, Tr, FieldStrength, LastBit, ReaderEtu, Fwi, Wtxm, Sfgi].into_iter();
        let situation = known.fold(Situation::new(card_type, side, rate), |all, one| all.with(one, value, 0.5));
        if let Some(measurement) = profile.judge(rule, 0.0, &situation, value, 0.5) {
            assert!(measurement.min.iter().chain(&measurement.max).all(|limit| limit.is_finite()));
            assert_plain(measurement.explanation());
            summary.add(&Finding::Measurement(measurement));
        }
    }
}
