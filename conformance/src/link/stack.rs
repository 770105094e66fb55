//! A reader's interfaces to the Upper Tester and the Lower Tester (ISO/IEC 10373-6, H.1.2 and H.1.3).

use proxscope_decoders::{Frame, Periods, Transmission};

use crate::link::LinkError;

/// What the Upper Tester asks of the reader.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Order {
    /// Drop whatever is going on, reset the field and forget every card.
    Initialize,
    /// Poll for both types, and take the card that answers into the block protocol.
    #[non_exhaustive]
    Activate {
        /// The CID to assign, if the reader lets it be chosen.
        cid: Option<u8>,
    },
    /// Send this command, and report the response.
    Apdu(Vec<u8>),
    /// Deselect the card.
    Deselect,
}

/// How an order ended.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum OrderReport {
    /// It was carried out. The bytes are the response to an APDU, and otherwise none.
    Done(Vec<u8>),
    /// The reader gave up, and says why.
    Failed(String),
}

/// The part of the tester that gives the reader its orders.
pub trait UpperTester {
    /// Hands over `order`, without waiting for it to be carried out.
    fn order(&mut self, order: Order) -> Result<(), LinkError>;

    /// Takes the report on the last order, if one has come.
    fn report(&mut self) -> Option<OrderReport>;
}

/// What a [`ReaderStack`] is told.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Stimulus {
    /// An order. Only [`Order::Initialize`] comes before the last one was reported on.
    Order(Order),
    /// The card's answer, which may be damaged.
    Frame(Box<Frame>),
    /// No answer began in time.
    Timeout,
    /// The field is now on or off, as [`Move::SwitchField`] asked.
    Field(bool),
}

/// What a [`ReaderStack`] does next.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Move {
    /// Sends a frame, and waits for the answer.
    Send {
        /// The least time since the end of the last frame from either side, or since the field came on.
        delay: Periods,
        /// What it sends.
        frame: Box<Transmission>,
        /// From the end of the frame to the latest start of an answer.
        timeout: Periods,
    },
    /// Ends the order.
    Report(OrderReport),
    /// Switches its field. While it is off, the reader's frames reach no card.
    SwitchField {
        /// The least time since the end of the last frame, or since the last switch.
        delay: Periods,
        /// The new state.
        on: bool,
    },
}

/// A reader that runs on the tester's clock: no time passes while it thinks.
pub trait ReaderStack {
    /// Its one move in reply to `stimulus`.
    fn react(&mut self, stimulus: Stimulus) -> Result<Move, LinkError>;
}
