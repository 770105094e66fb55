//! The reference reader: ISO/IEC 14443-3 and -4 as a reader keeps them, and named ways of breaking them.
//!
//! Its procedures are `async` only so that they can be written in order and paused at each frame. There is no runtime.

mod activation;
mod blocks;
mod fault;
mod options;

use std::cell::Cell;
use std::future::poll_fn;
use std::pin::Pin;
use std::rc::Rc;
use std::task::{Context, Poll, Waker};

use proxscope_decoders::protocol::Rates;
use proxscope_decoders::{CardType, Frame, Periods, Side, Transmission};

pub use options::ReaderOptions;

use crate::link::LinkError;
use crate::link::{Move, Order, OrderReport, ReaderStack, Stimulus};
use blocks::Agreed;
use fault::Fault;

/// Above both the frame delay of Type A and the shortest TR2.
const TURNAROUND: Periods = Periods(1500.0);

/// A simulated reader.
pub struct ReferenceReader {
    options: ReaderOptions,
    mailbox: Rc<Mailbox>,
    program: Option<Pin<Box<dyn Future<Output = ()>>>>,
}

#[derive(Default)]
struct Mailbox {
    stimulus: Cell<Option<Stimulus>>,
    reply: Cell<Option<Move>>,
}

impl ReferenceReader {
    /// A reader that waits for [`Order::Initialize`].
    pub fn new(options: ReaderOptions) -> Self {
        Self { options, mailbox: Rc::default(), program: None }
    }
}

impl ReaderStack for ReferenceReader {
    fn react(&mut self, stimulus: Stimulus) -> Result<Move, LinkError> {
        match stimulus {
            Stimulus::Order(Order::Initialize) => {
                self.mailbox = Rc::default();
                self.program = Some(Box::pin(Program::new(self.options.clone(), Rc::clone(&self.mailbox)).run()));
            }
            other => self.mailbox.stimulus.set(Some(other)),
        }
        if let Some(program) = &mut self.program {
            _ = program.as_mut().poll(&mut Context::from_waker(Waker::noop()));
        }
        Ok(self.mailbox.reply.take().unwrap_or_else(|| Move::Report(OrderReport::Failed("not initialized".to_owned()))))
    }
}

/// Why the reader gives up.
type Outcome<T> = Result<T, &'static str>;

/// The reader's firmware: it runs from one `Initialize` to the next.
struct Program {
    options: ReaderOptions,
    mailbox: Rc<Mailbox>,
    card_type: CardType,
    rates: Rates,
    /// The least delay before every frame, and before the next one only.
    turnaround: Periods,
    guard: Periods,
    card: Option<Agreed>,
}

impl Program {
    fn new(options: ReaderOptions, mailbox: Rc<Mailbox>) -> Self {
        let (rates, guard, card) = Default::default();
        Self { options, mailbox, card_type: CardType::A, rates, turnaround: TURNAROUND, guard, card }
    }

    async fn run(mut self) {
        let mut outcome = Ok(Vec::new());
        loop {
            let report = outcome.map_or_else(|why: &str| OrderReport::Failed(why.to_owned()), OrderReport::Done);
            outcome = match self.ask(Move::Report(report)).await {
                _ if self.has(Fault::Silent) => Err("its transmitter is off"),
                Stimulus::Order(Order::Activate { cid }) => self.activate(cid).await.map(|()| Vec::new()),
                Stimulus::Order(Order::Apdu(command)) => self.transceive(&command).await,
                Stimulus::Order(Order::Deselect) => self.deselect().await.map(|()| Vec::new()),
                _ => Err("it was not waiting for a card"),
            };
        }
    }

    fn has(&self, fault: Fault) -> bool {
        self.options.fault == Some(fault)
    }

    async fn ask(&self, reply: Move) -> Stimulus {
        self.mailbox.reply.set(Some(reply));
        poll_fn(|_| self.mailbox.stimulus.take().map_or(Poll::Pending, Poll::Ready)).await
    }

    /// Sends `frame`, and returns what its receiver picks up, damaged or not.
    async fn exchange(&mut self, mut frame: Transmission, timeout: Periods) -> Option<Box<Frame>> {
        self.shape(&mut frame);
        let usual = if self.has(Fault::EarlyCommand) { Periods(1000.0) } else { self.turnaround };
        let delay = Periods(std::mem::take(&mut self.guard).0.max(usual.0));
        let Stimulus::Frame(answer) = self.ask(Move::Send { delay, frame: Box::new(frame), timeout }).await else {
            return None;
        };
        let weakest = if self.has(Fault::WeakReceiver) { 0.02 } else { 0.003 };
        let is_heard = answer.reception.is_none_or(|signal| signal.depth >= weakest);
        (is_heard && (answer.card_type, answer.rate) == (self.card_type, self.rates.picc)).then_some(answer)
    }

    /// Sends `payload` with its CRC, and returns the payload of a sound answer.
    async fn command(&mut self, payload: &[u8], timeout: Periods) -> Option<Vec<u8>> {
        let frame = Transmission::with_crc(self.card_type, Side::Pcd, self.rates.pcd, payload);
        let answer = self.exchange(frame, timeout).await?;
        answer.payload().filter(|_| answer.is_intact()).map(<[u8]>::to_vec)
    }

    fn shape(&self, frame: &mut Transmission) {
        let Some(framing) = frame.characters.as_mut().filter(|_| self.card_type == CardType::B) else { return };
        // An ePassport reader must leave at least one bit between characters.
        framing.egt = if self.has(Fault::LongEgt) { 7.0 } else { 2.0 };
        if self.has(Fault::LongSof) {
            framing.sof = Some((11.6, 2.5));
        } else if self.has(Fault::SlowBits) {
            frame.etu = frame.etu * 1.025;
        }
    }
}
