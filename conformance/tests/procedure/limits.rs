//! Every limit of every procedure, from both sides. The figures here are from the texts, not from the procedures.

use proxscope_conformance::Verdict;
use proxscope_conformance::procedure::{Procedure, Reading, Session};

use crate::begin;

/// Procedures, a step, an answer just inside its limits, and answers that are each just outside one.
/// `H*x` is x times the task's field strength, and `L*x` the least load modulation there by both editions.
const STEPS: &[(&str, &str, &str, &[&str])] = &[
    ("calibration-coil", "coil", "299; 60.1", &["301; 61", "199; 61", "250; 59.9"]),
    ("test-antenna", "match", "54.9; -9.9", &["55.1; 0", "44.9; 0", "50; 10.1", "50; -10.1"]),
    ("main-coil", "coil", "2529; 1.63", &["2531; 1.8", "2069; 1.8", "2300; 1.99", "2300; 1.61"]),
    ("pickup-coil", "coil", "338; 0.71", &["413; 0.65", "337; 0.65", "375; 0.72", "375; 0.58"]),
    ("tuning", "tuning", "13.83", &["13.84", "13.28"]),
    ("pcd-exposure", "calibrate", "10.49", &["10.51", "9.49"]),
    ("pcd-exposure", "r2", "55", &["54", "66"]),
    ("pcd-exposure", "exposure", "3; 3.6", &["3.01; 3.5", "2.9; 3.61"]),
    ("pcd-field nmda-field", "calibrate-hmax", "7.13", &["7.12", "7.88"]),
    ("pcd-field", "r2-hmax", "85", &["74", "86"]),
    ("pcd-field nmda-field", "hmax", "3", &["3.01"]),
    ("pcd-field", "calibrate-hmin", "1.57", &["1.42", "1.58"]),
    ("pcd-field", "r2-hmin", "400", &["399", "551"]),
    ("pcd-field", "hmin", "3.01", &["2.99"]),
    ("pcd-class-1 loading", "calibrate", "1.43", &["1.42", "1.58"]),
    ("pcd-class-1 loading", "r2", "1000", &["899", "1001"]),
    ("pcd-class-1", "hmin", "6.01", &["5.99"]),
    ("pcd-power", "power", "3.01", &["2.99"]),
    ("", "shorted", "1000", &[]),
    ("", "balance", "9.99", &["10.01"]),
    ("pcd-sensitivity nmda-sensitivity", "field", "4", &[]),
    ("pcd-sensitivity nmda-sensitivity", "threshold", "5.68; 20", &["12.1; 11.9", "6.5; 20"]),
    ("", "field-10", "10", &["9.49", "10.51"]),
    ("", "field-12", "12", &["11.39", "12.61"]),
    ("esd passport-esd", "generator", "6", &[]),
    // These plans rest on the limit of 2001.
    ("passport-modulation nmda-modulation", "sidebands", "K*1.001; K*1.001", &["K*0.99; 50", "50; K*0.99"]),
    ("", "sidebands", "L*1.001; L*1.001", &["L*0.9; 50", "50; L*0.9"]),
    ("resonance passport-resonance", "resonance", "14", &["13.99", "17.01"]),
    ("loading", "loading", "1.44", &["1.41"]),
    ("reader-field", "calibrate-hmin", "2", &["1.89", "2.11"]),
    ("reader-field", "calibrate-hmax", "7", &["6.64", "7.36"]),
    ("reader-field", "hmin", "6", &["5.99"]),
    ("reader-field", "hmax", "6", &["6.01"]),
    ("reader-reception", "level", "13.7; 20", &["13.8; 20", "20; 12.4"]),
    ("nmda-resonance", "resonance", "13.56", &["13.55"]),
    ("nmda-pair", "resonance", "13", &["12.99"]),
    ("nmda-stress", "field", "10", &["9.49", "10.51"]),
    ("nmda-interference", "calibrate", "6.8", &["6.6", "7"]),
    ("nmda-interference", "shared", "6.8", &["6.79"]),
    ("nmda-field", "calibrate-hmin", "4", &["3.79", "4.21"]),
    ("nmda-field", "hmin", "3", &["2.99"]),
    ("nmda-power", "power", "6.8", &["6.79"]),
    ("nmda-temperature", "room", "23", &[]),
    ("nmda-temperature", "slot", "50", &["50.1"]),
    ("", "field", "H*1.049", &["H*1.051", "H*0.949"]),
];

/// The sound answer and the unsound ones, with no uncertainty. `None` for a step that takes only traces.
fn answers(session: &Session, index: usize) -> Option<Vec<String>> {
    let task = &session.tasks()[index];
    match task.form.as_str() {
        "a trace file" => return None,
        "yes or no" => return Some(vec!["yes".into(), "no".into()]),
        "text" => return Some(vec!["a reader".into()]),
        _ => {}
    }
    let (id, step) = (session.procedure().id.as_str(), task.key.split(' ').next().unwrap());
    let row = STEPS.iter().find(|row| row.1 == step && (row.0.is_empty() || row.0.split(' ').any(|one| one == id)));
    let (_, _, sound, unsound) = row.unwrap_or_else(|| panic!("{id} {step} has no test"));
    let field = task.key.split(' ').find_map(|word| word.strip_prefix("strength=")?.parse::<f64>().ok());
    let number = |text: &str| match (text.trim().split_once('*'), field.map(|field| 1.049 * field)) {
        (Some(("H", times)), _) => field.unwrap() * times.parse::<f64>().unwrap(),
        (Some(("K", times)), Some(field)) => 30.0 / field.powf(1.2) * times.parse::<f64>().unwrap(),
        (Some((_, times)), Some(field)) => (22.0 / field.sqrt()) * times.parse::<f64>().unwrap(),
        _ => text.trim().parse().unwrap(),
    };
    let exact =
        |answer: &&str| answer.split(';').map(|one| format!("{} ± 0", number(one))).collect::<Vec<_>>().join(";");
    Some([sound].into_iter().chain(*unsound).map(exact).collect())
}

/// With the first value of each setting, and every step answered soundly.
fn sound(id: &str) -> Session {
    let procedure = Procedure::find(id).unwrap();
    let first = |(name, values): (&str, Vec<&str>)| match name {
        "lowest" => "lowest = [14]\n".to_owned(),
        "highest" => "highest = [17]\n".to_owned(),
        _ => format!("{name} = [\"{}\"]\n", values[0]),
    };
    let mut session =
        begin(id, &format!("format = 1\n[set]\n{}", procedure.settings().map(first).collect::<String>())).unwrap();
    for index in 0..session.tasks().len() {
        answers(&session, index).map(|answers| session.answer(index, &answers[0]).unwrap());
    }
    session
}

fn readings(session: &Session, index: usize) -> Vec<Reading> {
    session.result().readings.into_iter().filter(|one| one.step == session.tasks()[index].key && !one.noted).collect()
}

#[test]
fn every_step_passes_just_inside_its_limits_and_fails_just_outside() {
    for procedure in Procedure::built_in() {
        let (session, id) = (sound(&procedure.id), &procedure.id);
        let result = session.result();
        let odd = result.readings.iter().find(|one| !one.noted && one.verdict != Verdict::Pass);
        assert_eq!(odd, None, "{id}");
        assert_eq!(result.verdict(), if id.ends_with("waveform") { "incomplete" } else { "pass" }, "{id}");

        let step = |index: usize| session.tasks()[index].key.split(' ').next();
        let is_first = |index: &usize| (0..*index).all(|earlier| step(earlier) != step(*index));
        for index in (0..session.tasks().len()).filter(is_first) {
            for unsound in answers(&session, index).into_iter().flatten().skip(1) {
                let mut session = session.clone();
                session.answer(index, &unsound).unwrap();
                let found = readings(&session, index);
                let failed = found.iter().find(|one| one.verdict == Verdict::Fail);
                let failed = failed.unwrap_or_else(|| panic!("{id} {unsound}: {found:?}"));
                // The bench's own fault never fails the device, nor lets it pass.
                let expected = match (failed.advisory, failed.setup) {
                    (true, _) => result.verdict(),
                    (_, true) => "incomplete",
                    _ => "fail",
                };
                assert_eq!(session.result().verdict(), expected, "{id} {unsound}");
            }
        }
    }
}

fn word(id: &str, step: &str, answer: &str) -> Vec<&'static str> {
    let mut session = sound(id);
    let index = session.tasks().iter().position(|task| task.key.split(' ').next() == Some(step)).unwrap();
    session.answer(index, answer).unwrap();
    readings(&session, index).iter().map(Reading::word).collect()
}

#[test]
fn a_reading_within_its_uncertainty_of_the_limit_is_marginal() {
    for (answer, verdict) in [("3", "marginal"), ("2.95", "marginal"), ("2.93", "fail"), ("2.8 ± 0.3", "marginal")] {
        assert_eq!(word("pcd-power", "power", answer), [verdict], "{answer}");
    }
    assert_eq!(word("test-antenna", "match", "50 ± 11; 0"), ["unmeasurable", "pass"]);
}

#[test]
fn load_modulation_fails_only_where_both_editions_agree() {
    // At 4 A/m the limits are 5.68 and 11 mV.
    assert_eq!(word("pcd-sensitivity", "threshold", "10.9; 20"), ["pass", "advisory"]);
    assert_eq!(word("pcd-sensitivity", "threshold", "11.2 ± 0; 20"), ["fail", "advisory"]);
    // NMDA has only the first, which is 5.36 mV at 4.2 A/m.
    assert_eq!(word("nmda-modulation", "sidebands", "5.4; 5.2"), ["pass", "fail"]);
}

#[test]
fn a_reading_is_not_judged_on_a_bench_that_is_off_or_was_not_checked() {
    let readings = |calibration: &str| {
        let text = format!("format = 1\n[readings]\n{calibration}\n\"hmax point=centre height=top\" = 5");
        begin("pcd-field", &text).unwrap().result().readings.last().unwrap().word()
    };
    assert_eq!(
        ["calibrate-hmax = 7.5", "calibrate-hmax = 6", ""].map(readings),
        ["fail", "unmeasurable", "unmeasurable"]
    );
}

#[test]
fn the_passport_plan_stops_at_6_amperes_when_hot() {
    let session = begin("L.4.1", "format = 1").unwrap();
    let at = |degrees: &str| {
        let prefix = format!("sidebands temperature={degrees} strength=");
        session.tasks().iter().filter_map(|task| task.key.strip_prefix(&prefix)).collect::<Vec<_>>().join(" ")
    };
    assert_eq!(["-10", "23", "50"].map(at), ["1.5 4.5 7.5", "1.5 4.5 7.5", "1.5 4.5 6"]);
}
