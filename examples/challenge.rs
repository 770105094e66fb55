//! Finds a card and asks it for a random number.
//!
//! ```text
//! cargo run --example challenge -- sim:card-b
//! cargo run --example challenge -- soapy:driver=lime --tx-gain 20
//! ```

use proxscope::{BitRate, CardType, Error, Reader};

const GET_CHALLENGE: [u8; 5] = [0x00, 0x84, 0x00, 0x00, 0x08];

fn main() -> Result<(), Error> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let arguments: Vec<&str> = arguments.iter().map(String::as_str).collect();
    let (device, flags) = arguments.split_first().unwrap_or((&"sim:card-a", &[]));

    let mut reader = Reader::open(device, flags)?;
    for card_type in [CardType::A, CardType::B] {
        let Some(card) = reader.sense(card_type)? else {
            println!("No Type {card_type} card");
            continue;
        };
        println!("Type {card_type} card {:02x?}", card.id);
        if card.supports_part4 {
            reader.activate(BitRate::FC_128)?;
            println!("GET CHALLENGE gives {:02x?}", reader.transmit(&GET_CHALLENGE)?);
        }
        reader.deactivate()?;
    }
    reader.close()
}
