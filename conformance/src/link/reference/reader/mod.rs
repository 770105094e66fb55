//! The reference reader: the [`ReaderMachine`] that the library uses, with a polling loop and named faults around it.

mod fault;
mod injector;
mod options;

use proxscope_decoders::protocol::reader::{Failure, Outcome, Progress, ReaderMachine, Request};
use proxscope_decoders::{CardType, Frame, Periods};

pub use options::ReaderOptions;

use crate::link::{LinkError, Move, Order, OrderReport, ReaderStack, Stimulus};
use fault::Fault;
use injector::Injector;

/// Above both the frame delay of Type A and the shortest TR2.
const TURNAROUND: Periods = Periods(1500.0);
/// 5.5 ms, in which a card of either type gets ready.
const POLLING_GAP: Periods = Periods(74_580.0);
const REQUEST_GUARD: Periods = Periods(7200.0);
/// Two requests of each type, twice over.
const POLLS: usize = 8;
/// Frames of up to 4096 bytes.
const FSDI: u8 = 12;
const NAD: u8 = 0x12;

/// A simulated reader.
pub struct ReferenceReader {
    options: ReaderOptions,
    machine: ReaderMachine,
    injector: Injector,
    /// The number of the request in the polling loop, until a card is selected.
    poll: Option<usize>,
}

impl ReferenceReader {
    /// A reader that waits for [`Order::Initialize`].
    pub fn new(options: ReaderOptions) -> Self {
        let mut machine = ReaderMachine::default();
        let settings = &mut machine.settings;
        (settings.rate, settings.nad, settings.fsdi) = (options.fastest, options.nad.then_some(NAD), FSDI);
        (settings.adapts, settings.wakes_up, settings.turnaround) = (true, true, TURNAROUND);
        Self { injector: Injector::new(options.fault), options, machine, poll: None }
    }

    fn obey(&mut self, order: Order) -> Outcome {
        self.injector.begin_order();
        match order {
            Order::Initialize => {
                *self = Self::new(self.options.clone());
                Ok(Progress::Done(Vec::new()))
            }
            Order::Activate { cid } => {
                let is_sent = |&cid: &u8| cid != 0 || self.options.fault == Some(Fault::AlwaysCid);
                self.machine.settings.cid = Some(cid.unwrap_or(self.options.cid)).filter(is_sent);
                self.poll(0)
            }
            Order::Apdu(command) => self.machine.transmit(&command),
            Order::Deselect => self.machine.deselect(),
        }
    }

    fn poll(&mut self, number: usize) -> Outcome {
        self.poll = Some(number);
        let mut progress = self.machine.sense([CardType::A, CardType::B][number / 2 % 2])?;
        if let Progress::Send(request) = &mut progress {
            request.delay = [POLLING_GAP, REQUEST_GUARD][number % 2];
        }
        Ok(progress)
    }

    fn hear(&mut self, answer: Option<Frame>) -> Outcome {
        let answer = self.injector.receive(answer, self.machine.rates().picc);
        if let Some(request) = self.injector.repeat(answer.as_ref()) {
            return Ok(Progress::Send(Box::new(request)));
        }
        match (self.machine.resume(answer.as_ref()), self.poll) {
            (Err(Failure::NoCard), Some(number)) if number + 1 < POLLS => self.poll(number + 1),
            (Ok(Progress::Done(_)), Some(_)) => {
                self.poll = None;
                self.machine.activate()
            }
            (outcome, _) => outcome,
        }
    }
}

impl ReaderStack for ReferenceReader {
    fn react(&mut self, stimulus: Stimulus) -> Result<Move, LinkError> {
        let outcome = match stimulus {
            Stimulus::Order(order) => self.obey(order),
            Stimulus::Frame(answer) => self.hear(Some(*answer)),
            Stimulus::Timeout | Stimulus::Field(_) => self.hear(None),
        };
        Ok(match outcome.map(|progress| self.injector.send(progress)) {
            Ok(Some(Progress::Send(request))) => {
                let Request { mut frame, delay, timeout, .. } = *request;
                if let Some(framing) = frame.characters.as_mut().filter(|_| frame.card_type == CardType::B) {
                    // An ePassport reader must leave at least one bit between characters.
                    framing.egt = framing.egt.max(2.0);
                }
                Move::Send { delay, frame: Box::new(frame), timeout }
            }
            Ok(Some(Progress::Done(response))) => Move::Report(OrderReport::Done(response)),
            Ok(None) => Move::Report(OrderReport::Failed("it gave up".to_owned())),
            Err(failure) => Move::Report(OrderReport::Failed(failure.to_string())),
        })
    }
}
