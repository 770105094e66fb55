//! The limits of the waveform rules, given their values.

use proxscope_conformance::{Measurement, Profile, Rule, Situation, Variable, Verdict};
use proxscope_decoders::{BitRate, CardType, Side};

fn reader(divisor: u32) -> Situation {
    Situation::new(CardType::A, Side::Pcd, BitRate::from_divisor(divisor).unwrap())
}

fn judge(profile: &str, rule: Rule, situation: &Situation, value: f64) -> Measurement {
    Profile::load(profile).unwrap().judge(rule, 0.0, situation, value, 0.01).unwrap()
}

#[test]
fn each_limit_lies_where_its_source_puts_it() {
    use Variable::{FieldStrength, Residual, T1, T4, T5, T6};
    let with = |divisor, values: &[(Variable, f64)]| {
        values.iter().fold(reader(divisor), |situation, &(variable, value)| situation.with(variable, value, 0.0))
    };
    // A negative limit stands for a minimum.
    let rows: &[(&str, Rule, Situation, &[f64])] = &[
        ("iso", Rule::AT1, reader(128), &[-28.0, 40.5]),
        ("iso", Rule::AT1, reader(64), &[-16.5, 20.0]),
        ("iso", Rule::AT1, reader(16), &[-4.0, 5.0]),
        ("iso", Rule::AT2, with(128, &[(T1, 34.0)]), &[-10.0, 34.0]),
        ("iso", Rule::AT2, with(128, &[(T1, 34.1)]), &[-7.0]),
        ("iso", Rule::AT3, with(128, &[(T4, 4.0)]), &[-6.0, 16.0]),
        ("iso", Rule::AT4, reader(128), &[6.0]),
        ("iso", Rule::AT5, with(64, &[(T1, 18.0)]), &[-13.0, 18.0]),
        ("iso", Rule::AT5, with(32, &[(T1, 9.0)]), &[-5.5]),
        ("iso", Rule::AT6, with(64, &[(T1, 18.0), (T5, 14.0)]), &[-1.0, 10.0]),
        ("iso", Rule::AMonotony, reader(128), &[6.78]),
        ("iso", Rule::AResidual, reader(128), &[5.0]),
        ("iso", Rule::AResidual, reader(16), &[-22.0, 58.0]),
        ("iso", Rule::AOvershoot, reader(128), &[10.0]),
        ("iso", Rule::AOvershoot, with(32, &[(Residual, 20.0), (T6, 4.5)]), &[6.0]),
        ("iso", Rule::AUndershoot, reader(128), &[10.0]),
        ("iso", Rule::BM, reader(128), &[-8.0, 14.0]),
        ("iso", Rule::BM, reader(4), &[-8.0, 20.0]),
        ("iso", Rule::BMMin, reader(2), &[-8.0]),
        ("iso", Rule::BTf, reader(128), &[16.0]),
        ("iso", Rule::BTr, with(32, &[(Variable::Tf, 5.0)]), &[-0.5, 9.5]),
        ("iso", Rule::BHf, reader(128), &[10.0]),
        ("iso", Rule::BHr, with(128, &[(Variable::Tr, 8.0)]), &[7.5]),
        ("iso", Rule::BMonotony, reader(128), &[0.0]),
        ("iso", Rule::LmaUpper, with(128, &[(FieldStrength, 4.0)]), &[-11.0]),
        ("iso", Rule::LmaLower, with(128, &[(FieldStrength, 1.0)]), &[-22.0]),
        ("iso", Rule::FieldStrength, reader(128), &[-1.5, 7.5]),
        ("epassport", Rule::FieldStrength, reader(128), &[-2.0, 7.0]),
        ("epassport", Rule::BM, reader(32), &[-10.0, 14.0]),
        ("epassport", Rule::BTr, reader(128), &[10.848]),
        ("nmda", Rule::FieldStrength, reader(128), &[-4.0, 7.5]),
    ];
    for (profile, rule, situation, limits) in rows {
        for limit in *limits {
            let verdicts = [-0.02, 0.005, 0.02]
                .map(|beyond| judge(profile, *rule, situation, limit.abs() + beyond * limit.signum()).verdict);
            assert_eq!(verdicts, [Verdict::Pass, Verdict::Marginal, Verdict::Fail], "{profile} {rule} {limit}");
        }
    }
}

#[test]
fn a_remembered_limit_advises_and_the_confirmed_one_behind_it_binds() {
    let outcome = |rule, situation, value| {
        let judged = judge("iso", rule, &situation, value);
        (judged.verdict, judged.advisory)
    };
    let (pass, advice, failure) = ((Verdict::Pass, false), (Verdict::Fail, true), (Verdict::Fail, false));
    assert_eq!([15.0, 20.0, 28.0].map(|tf| outcome(Rule::BTf, reader(128), tf)), [pass, advice, failure]);
    let card = reader(128).with(Variable::FieldStrength, 4.0, 0.0);
    assert_eq!([11.1, 5.8, 5.6].map(|mv| outcome(Rule::LmaUpper, card, mv)), [pass, advice, failure]);
}

#[test]
fn a_limit_is_as_uncertain_as_the_values_it_depends_on() {
    let t2 = judge("iso", Rule::AT2, &reader(128).with(Variable::T1, 33.9, 0.3), 8.0);
    assert_eq!((t2.min, t2.verdict), (Some(10.0), Verdict::Marginal));
}

#[test]
fn a_sideband_without_a_field_strength_keeps_its_value_and_is_not_judged() {
    let sideband = judge("iso", Rule::LmaUpper, &reader(128), 20.0);
    assert_eq!((sideband.value, sideband.verdict), (Some(20.0), Verdict::Unmeasurable));
    assert!(sideband.explanation().contains("field strength"));
}

#[test]
fn a_rule_of_another_rate_gives_no_measurement() {
    assert_eq!(Profile::default().judge(Rule::AT5, 0.0, &reader(128), 1.0, 0.1), None);
}
