//! The files that hold readings and procedures.

use proxscope_conformance::procedure::{Logbook, Procedure, Session, TraceOptions};

use crate::begin;

#[test]
fn every_template_opens_with_everything_to_do() {
    for procedure in Procedure::built_in() {
        let blank = begin(&procedure.id, "format = 1").unwrap();
        let opened = begin(&procedure.id, &blank.template()).unwrap();
        assert_eq!((opened.tasks(), opened.result().verdict()), (blank.tasks(), "incomplete"));
        assert!(!procedure.equipment.is_empty() && !blank.template().contains('{'), "{}", procedure.id);
    }
}

#[test]
fn a_logbook_gives_back_what_was_answered_and_the_later_answer_counts() {
    let mut session = begin("pcd-power", "format = 1\nsample = 12\n[set]\npoint = ['a \"b\"']\nheight = [0]").unwrap();
    let mut text = session.header();
    for (index, answer) in [(0, "y"), (1, "2"), (1, "3,5 V")] {
        text += &session.answer(index, answer).unwrap();
    }
    let resumed = begin("pcd-power", &text).unwrap();
    assert_eq!((resumed.result(), resumed.conditions()), (session.result(), session.conditions()));
    assert_eq!((resumed.result().verdict(), resumed.conditions().sample.unwrap().as_str()), ("pass", "12"));
}

#[test]
fn the_grid_of_each_design_type_has_a_name() {
    let count =
        |set: &str| begin("M.4.1", &format!("format = 1\n[set]\ntemperature = [23]\n{set}")).unwrap().tasks().len();
    assert_eq!(["", "point = ['two-fields']", "height = ['type-99']"].map(count), [22, 42, 32]);
}

#[test]
fn a_logbook_that_could_be_misread_is_refused() {
    for (text, problem) in [
        ("format = 2", "use a newer proxscope"),
        ("format = 1\nprocedure = 'esd'", "those of \"esd\""),
        ("format = 1\n[readings]\nhmx = 3", "there is no step \"hmx\""),
        ("format = 1\n[readings]\nshorted = '3 A/m'", "no reading and no file"),
        ("format = 1\n[set]\nfield = [1]", "it lets you set strength"),
        ("format = 1\n[set]\nstrength = ['high']", "does not fit"),
        ("format = 1\n[set]\nstrength = [2, 2]", "distinct"),
        ("format = 1\n[set]\nstrength = []", "is empty"),
    ] {
        assert!(begin("7.2.1", text).unwrap_err().contains(problem), "{text}");
    }
}

#[test]
fn the_manual_lists_every_procedure_and_its_example_runs() {
    let page = include_str!("../../../docs/bench.md");
    assert_eq!(
        Procedure::built_in().iter().find(|one| !page.contains(&format!("`{}`", one.id))).map(|one| &one.id),
        None
    );
    let example = page.rsplit("```toml").next().unwrap().split("```").next().unwrap();
    let procedure = Procedure::from_toml(example.as_bytes()).unwrap();
    let mut session = Session::new(procedure, Logbook::default(), TraceOptions::default()).unwrap();
    assert!(["yes", "45", "30"].iter().enumerate().all(|(index, answer)| session.answer(index, answer).is_ok()));
    assert_eq!(session.result().score(), (1, 2));
    for (sound, unsound, problem) in
        [("\"distance\"]", "\"far\"]", "no list"), ("min = 40", "min = 'x'", "neither a list")]
    {
        let error = Procedure::from_toml(example.replace(sound, unsound).as_bytes()).unwrap_err();
        assert!(error.to_string().contains(problem), "{error}");
    }
}
