//! The card suites against the reference cards, frame by frame.

mod devices;
mod document;
mod mutations;
mod nmda;
mod passport;
mod scripts;
mod suites;

use proxscope_conformance::Profile;
use proxscope_conformance::link::{DirectLink, Link};
use proxscope_conformance::picc::{CardTester, Declaration};
use proxscope_conformance::reference::{CardOptions, ReferenceCard};
use proxscope_conformance::scenario::{Runner, ScenarioResult, ScenarioVerdict, Script};
use proxscope_decoders::CardType;

const TYPES: [CardType; 2] = [CardType::A, CardType::B];

fn card(card_type: CardType, options: &str) -> (DirectLink, Declaration) {
    let options = CardOptions::parse(card_type, options).unwrap();
    (DirectLink::new(ReferenceCard::new(options.clone())), Declaration::of_reference(&options, false))
}

fn run_on(
    link: &mut dyn Link,
    declaration: Declaration,
    profile: &str,
    script: &Script,
    only: &[&str],
) -> Vec<ScenarioResult> {
    let (card_type, profile) = (declaration.card_type(), Profile::built_in(profile).unwrap());
    let mut runner = Runner::new(link, profile, CardTester::new(declaration), script);
    let mut results = runner.run(&script.select(only).unwrap(), card_type, |_| {}).unwrap();
    results.retain(|result| card_type.is_none_or(|card_type| card_type == result.card_type));
    results
}

fn with_verdict(results: &[ScenarioResult], verdict: ScenarioVerdict) -> Vec<&str> {
    results.iter().filter(|result| result.verdict == verdict).map(|result| result.id.as_str()).collect()
}
