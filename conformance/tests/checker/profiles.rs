//! Built-in profiles, and users' files laid over them.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use proxscope_conformance::{Profile, Rule, Situation, Verdict};
use proxscope_decoders::{BitRate, CardType, SampleRate, Side};

use crate::air::check;
use crate::script::{charges, events, frames};

fn profile(limits: &str) -> Profile {
    Profile::from_toml("mine.toml", format!("format = 1\n[[limit]]\n{limits}").as_bytes()).unwrap()
}

/// The limits, the verdict and whether it is advisory, for a guard time of 900/fc.
fn egt(profile: &Profile, from: Side) -> Option<(String, Verdict, bool)> {
    let judged = profile.judge(Rule::BEgt, 0.0, &Situation::new(CardType::B, from, BitRate::FC_128), 900.0, 1.0)?;
    Some((judged.limits(), judged.verdict, judged.advisory))
}

#[test]
fn every_built_in_limit_names_its_clause_and_source_and_memory_never_binds() {
    let profiles: Vec<_> = Profile::built_in_names().map(|name| Profile::load(name).unwrap()).collect();
    for &rule in Rule::ALL {
        let limits: Vec<_> = profiles.iter().flat_map(|profile| profile.limits(rule)).collect();
        assert!(!limits.is_empty(), "{rule}");
        for limit in limits {
            assert!(!limit.clause.starts_with("profile") && !limit.source.starts_with("profile"), "{limit:?}");
            assert!(limit.advisory || !limit.source.starts_with("from memory"), "{limit:?}");
        }
    }
}

#[test]
fn a_file_changes_only_what_it_names() {
    let mine = profile("rule = 'b.egt'\nfrom = 'pcd'\nmax = '8*etu'");
    assert_eq!(egt(&mine, Side::Pcd), Some(("0/fc to 1024/fc".into(), Verdict::Pass, false)));
    assert_eq!(egt(&mine, Side::Picc), egt(&Profile::default(), Side::Picc));
    assert_eq!(mine.name(), "mine.toml");
}

#[test]
fn a_limit_can_be_lifted_made_advisory_or_switched_off() {
    let with = |line| egt(&profile(&format!("rule = 'b.egt'\n{line}")), Side::Pcd);
    assert_eq!(with("max = 'none'"), Some(("at least 0/fc".into(), Verdict::Pass, false)));
    assert_eq!(with("advisory = true"), Some(("0/fc to 772.9/fc".into(), Verdict::Fail, true)));
    assert_eq!(with("off = true"), None);
}

#[test]
fn a_protocol_rule_can_be_made_advisory_or_switched_off() {
    let rats = events(frames(CardType::A, ">e0ff"));
    let with = |line| check(&rats, &profile(&format!("rule = 'rfu.value'\n{line}")), SampleRate::CARRIER);
    assert_eq!(charges(&with("")).len(), 2);
    assert_eq!((with("advisory = true").len(), charges(&with("advisory = true")).len()), (2, 0));
    assert_eq!(with("off = true"), []);
}

#[test]
fn the_listing_leaves_out_what_is_overridden() {
    let listed = |profile: Profile| {
        profile.limits(Rule::AFdtPcd).map(|limit| (limit.applies_to(), limit.demand())).collect::<Vec<_>>()
    };
    assert_eq!(listed(profile("rule = 'a.fdt.pcd'\nmin = 1272")), [("always".into(), "at least 1272".into())]);
    assert_eq!(listed(profile("rule = 'a.fdt.pcd'\nmin = 1272\ndivisor = [64, 32]")).len(), 2);
}

#[test]
fn a_file_is_read_however_it_was_saved() {
    let text = "format = 1\nname = 'Prüfplatz'\n[[limit]]\nrule = 'b.egt'\nmax = '100*µs'\n";
    let utf_16 = |text: &str, unit: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(unit).collect::<Vec<_>>();
    for bytes in [
        format!("\u{feff}{}", text.replace('\n', "\r\n")).into_bytes(),
        text.replace('\n', "\r").into_bytes(),
        utf_16(&format!("\u{feff}{text}"), u16::to_le_bytes),
        utf_16(&format!("\u{feff}{text}"), u16::to_be_bytes),
        utf_16(text, u16::to_le_bytes),
        text.chars().map(|c| c as u8).collect(),
    ] {
        let mine = Profile::from_toml("mine.toml", &bytes).unwrap();
        assert_eq!((mine.name(), egt(&mine, Side::Pcd).unwrap().0.as_str()), ("Prüfplatz", "0/fc to 1356/fc"));
    }
}

#[test]
fn a_mistake_is_named_with_its_line() {
    let error = |text: &str| Profile::from_toml("mine.toml", text.as_bytes()).unwrap_err().to_string();
    for (limit, message) in [
        ("rule = 'b.etg'\nmax = 1", "line 2: there is no rule \"b.etg\"; `proxscope rules`"),
        ("rule = 'b.egt'\nmaximum = 1", "line 4: unknown field `maximum`, expected one of"),
        ("max = 1", "names no rule"),
        ("rule = 'b.egt'", "says nothing"),
        ("rule = 'b.egt'\nmax = '6 etu'", "cannot read \"6 etu\""),
        ("rule = 'b.egt'\nmax = 'fwi'", "knows only fc, fs, us, ms, etu, cycle"),
        ("rule = 'b.egt'\nmax = nan", "is a number"),
        ("rule = 'b.egt'\nmax = '1/0'", "has no finite value"),
        ("rule = 'b.egt'\nmin = '3*etu'\nmax = '2*etu'", "min is above max"),
        ("rule = 'b.egt'\nmax = 1\ndivisor = 106", "no bit rate fc/106"),
        ("rule = 'b.egt'\nmax = 1\nfrom = 'tag'", "expected `pcd` or `picc`"),
        ("rule = 'b.egt'\nmax = 1\ncase = 'rats'", "b.egt has no case"),
        ("rule = 'b.egt'\nmax = 1\ncode = 1", "b.egt has no code"),
        ("rule = 'fwt'\nmax = 1\ncase = 'ats'", "expected one of `selection`"),
        ("rule = 'b.egt'\nmax = 1\ngrid = 8", "needs both"),
        ("rule = 'b.tr2'\nmin = 1\nfrom = 'picc'", "applies only to the reader"),
        ("rule = 'block.cid'\nmax = 1", "is a protocol rule"),
    ] {
        let error = error(&format!("format = 1\n[[limit]]\n{limit}"));
        assert!(error.starts_with("profile mine.toml: line") && error.contains(message), "{error}");
    }
    let cyrillic = Profile::from_toml("mine.toml", b"format = 1\nname = '\xc4\xe2\xe5\xf0\xfc'").unwrap_err();
    assert!(cyrillic.to_string().ends_with("line 2: this is not UTF-8 text; save the file as UTF-8"));
    assert!(error("").contains("`format = 1`"));
    assert!(error("format = 2\nnew = 1").contains("use a newer proxscope"));
    assert!(error("format = 1\nextends = 'pboc'").contains("iso, epassport, nmda"));
    assert!(
        Profile::load("pboc")
            .unwrap_err()
            .to_string()
            .contains("give iso, epassport, nmda, emv, nfc-forum, or a TOML file")
    );
}

#[test]
fn no_escape_sequence_gets_from_a_file_to_the_terminal() {
    let mine = profile("rule = 'b.egt'\nmax = 1\nclause = \"\\u001b[2J\"");
    assert_eq!(&*mine.limits(Rule::BEgt).last().unwrap().clause, "\u{fffd}[2J");
    let error = Profile::from_toml("mine.toml", b"format = 1\n\"\\u001b[2J\" = 1").unwrap_err();
    assert!(!error.to_string().contains('\x1b'));
}

#[test]
fn the_manual_has_every_rule_and_an_example_that_loads() {
    let rules = include_str!("../../../docs/rules.md");
    for rule in Rule::ALL {
        assert!(rules.contains(&format!("`{rule}`")), "{rule}");
    }
    let example =
        include_str!("../../../docs/profiles.md").split("```toml").nth(1).unwrap().split("```").next().unwrap();
    assert_eq!(Profile::from_toml("example", example.as_bytes()).unwrap().name(), "door reader");
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 2000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn any_formula_is_refused_or_gives_a_limit(formula in r"(min\(|max\(|sqrt|min|etu|fc|[-+*/^>(),. 12]){1,10}") {
        let text = format!("format = 1\n[[limit]]\nrule = 'b.egt'\nmax = '{formula}'");
        if let Ok(mine) = Profile::from_toml("mine.toml", text.as_bytes()) {
            let situation = Situation::new(CardType::B, Side::Pcd, BitRate::FC_128);
            prop_assert!(mine.judge(Rule::BEgt, 0.0, &situation, 1.0, 0.1).unwrap().max.is_some());
        }
    }
}
