//! Runs scenarios against the reference card and reader, with some of their replies replaced.

use std::sync::LazyLock;

use proxscope_conformance::Profile;
use proxscope_conformance::link::{Field, Link, LinkError, ideal_frame};
use proxscope_conformance::pcd::{self, IdealAir, Lockstep, Move, ReaderStack, ReaderTester, Stimulus};
use proxscope_conformance::picc::{self, CardTester, Declaration};
use proxscope_conformance::reference::{CardOptions, ReaderOptions, ReferenceCard, ReferenceReader};
use proxscope_conformance::scenario::{Runner, Scenario, Script, Tester};
use proxscope_decoders::{CardType, Event, Periods, SampleRate, SampleTime, Transmission, Verifier};

use crate::assert_plain;

/// Every built-in scenario for cards. Those of the passport plan are the ones listed.
pub static CARD_PLAN: LazyLock<Script> = LazyLock::new(picc::passport_plan);
/// The built-in suite for cards.
pub static CARD_SUITE: LazyLock<Script> = LazyLock::new(picc::suite);
/// The built-in suite for readers.
pub static READER_SUITE: LazyLock<Script> = LazyLock::new(pcd::suite);

/// A script may rightly ask for a long run, so a device breaks down after this many replies.
const MOST_REPLIES: usize = 200;

/// A card's frame and its delay, unless it stays mute.
pub type Answer = Option<(Transmission, Periods)>;

/// Tests the reference card. `alter` is given each command and its answer, and returns the answer to send.
pub fn test_card(
    script: &Script,
    scenarios: &[&Scenario],
    card_type: CardType,
    declaration: Option<Declaration>,
    alter: impl FnMut(&Transmission, Answer) -> Result<Answer, LinkError>,
) {
    let options = CardOptions::parse(card_type, "").unwrap();
    let tester = CardTester::new(declaration.unwrap_or_else(|| Declaration::of_reference(&options, false)));
    let (events, verifier, now, replies) = Default::default();
    let mut link = Card { card: ReferenceCard::new(options), alter, events, verifier, now, replies };
    run(&mut link, tester, script, scenarios, card_type);
}

/// Tests the reference reader. `alter` is given each of its moves, and returns the one to make.
pub fn test_reader(
    script: &Script,
    scenarios: &[&Scenario],
    card_type: CardType,
    alter: impl FnMut(Move) -> Result<Move, LinkError> + 'static,
) {
    let reader = ReferenceReader::new(ReaderOptions::parse("").unwrap());
    let mut link = Lockstep::new(Reader { reader, alter, replies: 0 }, IdealAir::default());
    let tester = ReaderTester::new(link.clone());
    run(&mut link, tester, script, scenarios, card_type);
}

fn run(link: &mut dyn Link, tester: impl Tester, script: &Script, scenarios: &[&Scenario], card_type: CardType) {
    let results = Runner::new(link, Profile::default(), tester, script).run(scenarios, Some(card_type), |_| {});
    for result in results.unwrap_or_default() {
        result.reason.iter().chain(&result.notes).chain([&result.id, &result.title]).for_each(assert_plain);
    }
}

fn count(replies: &mut usize) -> Result<(), LinkError> {
    *replies += 1;
    if *replies > MOST_REPLIES { Err(LinkError::Broken("enough".to_owned())) } else { Ok(()) }
}

struct Card<F> {
    card: ReferenceCard,
    alter: F,
    events: Vec<Event>,
    verifier: Verifier,
    now: Periods,
    replies: usize,
}

impl<F> Card<F> {
    fn put_on_air(&mut self, delay: Periods, sent: &Transmission) -> proxscope_decoders::Frame {
        let mut frame = ideal_frame(sent, self.now + delay);
        self.verifier.verify(&mut frame);
        self.events.push(Event::Frame(Box::new(frame.clone())));
        self.now = self.now + delay + sent.duration();
        frame
    }
}

impl<F: FnMut(&Transmission, Answer) -> Result<Answer, LinkError>> Link for Card<F> {
    fn rate(&self) -> SampleRate {
        SampleRate::CARRIER
    }

    fn set_field(&mut self, field: Field) -> Result<(), LinkError> {
        self.card.set_field(self.now, field);
        self.events.push(Event::Field { at: SampleTime::default().offset(self.now.0), on: field != Field::Off });
        Ok(())
    }

    fn wait(&mut self, time: Periods) -> Result<(), LinkError> {
        self.now = self.now + time;
        Ok(())
    }

    fn send(&mut self, delay: Periods, sent: &Transmission) -> Result<(), LinkError> {
        count(&mut self.replies)?;
        let start = self.now + delay;
        let frame = self.put_on_air(delay, sent);
        let answer = self.card.receive(start, &frame, sent).map(|answer| (answer.frame, answer.delay));
        if let Some((answer, delay)) = (self.alter)(sent, answer)? {
            self.put_on_air(delay, &answer);
        }
        Ok(())
    }

    fn listen(&mut self, _: Periods) -> Result<Vec<Event>, LinkError> {
        Ok(std::mem::take(&mut self.events))
    }
}

struct Reader<F> {
    reader: ReferenceReader,
    alter: F,
    replies: usize,
}

impl<F: FnMut(Move) -> Result<Move, LinkError>> ReaderStack for Reader<F> {
    fn react(&mut self, stimulus: Stimulus) -> Result<Move, LinkError> {
        count(&mut self.replies)?;
        (self.alter)(self.reader.react(stimulus)?)
    }
}
