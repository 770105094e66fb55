//! What frames mean: session state, names and fields.
//!
//! Feed every event to a [`Session`], and it gives a [`Meaning`] for each frame. The message types also parse on their
//! own, from the bytes before the CRC. They keep every bit as it was sent, RFU bits included, and judge nothing.
//!
//! ```
//! use proxscope_decoders::protocol::Session;
//! use proxscope_decoders::{BitRate, CardType, Frame, Side};
//!
//! let rats = Frame::new(CardType::A, Side::Pcd, BitRate::FC_128, vec![0xE0, 0x80, 0x31, 0x73]);
//! let meaning = Session::new().push_frame(&rats);
//! assert_eq!(meaning.name().as_str(), "RATS");
//! assert_eq!(meaning.summary(), "FSD 256, CID 0");
//! ```

mod activation;
mod apdu;
mod block;
pub mod build;
mod card;
mod card_table;
mod chain;
mod classify;
pub mod delay;
mod fields;
mod hex;
mod meaning;
mod memory;
mod message;
mod name;
mod native;
pub(crate) mod other_protocols;
mod parameters;
mod polling;
mod rates;
pub mod reader;
mod session;
mod spacing;
mod summary;
mod text;
mod type_a;
mod type_b;
mod uid;
mod update;

pub use activation::{Ats, Pps, Rats, frame_size};
pub use apdu::{Apdu, Command, Completeness, StatusWord};
pub use block::{Block, BlockKind};
pub use card::{Card, CardState};
pub use fields::Field;
pub use hex::parse_hex;
pub use meaning::Meaning;
pub use memory::MemoryCommand;
pub use message::Message;
pub use name::Name;
pub use parameters::{Framing, Function, Parameter, Parameters};
pub use rates::{OfferedRates, RateSet, Rates};
pub use session::Session;
pub use type_a::{Anticollision, Atqa, Sak, Select, UidAnswer};
pub use type_b::{Atqb, Attrib, AttribAnswer, RequestB};
pub use uid::Uid;
