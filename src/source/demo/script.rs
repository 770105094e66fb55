//! The conversation of `sim:demo`: an NFC Forum Type 4 tag of each type, and six faults.

use proxscope_decoders::protocol::Rates;
use proxscope_decoders::{BitRate, CardType, Modulator, Periods, Side, Transmission};

const UID_LEVELS: [(u8, [u8; 4], u8); 2] =
    [(0x93, [0x88, 0x04, 0x5a, 0x31], 0x24), (0x95, [0x72, 0xc8, 0x61, 0x80], 0x20)];
const PUPI: [u8; 4] = [0x3c, 0x91, 0x0e, 0x57];
const SELECT_APPLICATION: &[u8] = &[0x00, 0xa4, 0x04, 0x00, 0x07, 0xd2, 0x76, 0x00, 0x00, 0x85, 0x01, 0x01, 0x00];
const SELECT_FILE: &[u8] = &[0x00, 0xa4, 0x00, 0x0c, 0x02, 0xe1, 0x04];
const NDEF_FILE: &[u8] = b"\x00\x25\xd1\x01\x21T\x02enWho broke which rule, and how?";
const SUCCESS: &[u8] = &[0x90, 0x00];
/// Both sides take frames of 32 bytes, of which the PCB and the CRC take three.
const BLOCK_BYTES: usize = 29;
const POLLING_GAP_MS: f64 = 5.3;
const READER_DELAY: f64 = 2600.0;
/// Well inside a Type A card's window of 5.4/fc.
const CARD_LAG: f64 = 2.7;
const LOAD_MODULATION: f64 = 0.07;

/// Places one round of the conversation from `start` on, with the field off before and after. Returns its end.
pub(super) fn place(modulator: &mut Modulator, start: Periods) -> Periods {
    let (card_type, rates) = (CardType::A, Rates::default());
    let mut bench = Bench { modulator, now: start, card_type, rates, last_bit: false, block: 0 };
    bench.in_field(CardType::A, good_type_a);
    bench.in_field(CardType::B, faulty_type_b);
    bench.in_field(CardType::A, faulty_type_a);
    bench.now
}

fn good_type_a(bench: &mut Bench) {
    bench.send(0.0, &Transmission::short(0x26));
    bench.answer(9, bench.plain(Side::Picc, &[0x44, 0x03]));
    for (code, bytes, sak) in UID_LEVELS {
        let uid = with_bcc(bytes);
        bench.send(READER_DELAY, &bench.plain(Side::Pcd, &[code, 0x20]));
        bench.answer(9, bench.plain(Side::Picc, &uid));
        bench.exchange(&[&[code, 0x70], &uid[..]].concat(), 9, &[sak]);
    }
    bench.exchange(&[0xe0, 0x20], 24, &[0x05, 0x72, 0x33, 0x40, 0x00]);
    bench.exchange(&[0xd0, 0x11, 0x05], 14, &[0xd0]);
    bench.rates = Rates { pcd: BitRate::FC_64, picc: BitRate::FC_64 };
    bench.apdu(SELECT_APPLICATION, false, SUCCESS);
    bench.apdu(SELECT_FILE, false, SUCCESS);
    bench.apdu(&[&[0x00, 0xd6, 0x00, 0x00, NDEF_FILE.len() as u8], NDEF_FILE].concat(), true, SUCCESS);
    bench.exchange(&[0xc2], 14, &[0xc2]);
}

fn faulty_type_b(bench: &mut Bench) {
    let mut request = bench.frame(Side::Pcd, &[0x05, 0x00, 0x00]);
    // Fault: the reader's SOF is too long.
    request.characters.iter_mut().for_each(|framing| framing.sof = Some((11.6, 2.5)));
    bench.send(0.0, &request);
    let mut atqb = bench.frame(Side::Picc, &[&[0x50], &PUPI[..], &[0, 0, 0, 0, 0x33, 0x21, 0x40]].concat());
    // Fault: the card's TR1 is 60 cycles, not 80.
    atqb.lead_in = BitRate::FC_128.subcarrier_period() * 60.0;
    bench.answer(12, atqb);
    bench.exchange(&[&[0x1d], &PUPI[..], &[0x00, 0xa2, 0x01, 0x00]].concat(), 16, &[0x00]);
    bench.rates = Rates { pcd: BitRate::FC_32, picc: BitRate::FC_32 };
    bench.apdu(SELECT_APPLICATION, false, SUCCESS);
    bench.apdu(SELECT_FILE, false, SUCCESS);
    bench.apdu(&[0x00, 0xb0, 0x00, 0x00, NDEF_FILE.len() as u8], false, &[NDEF_FILE, SUCCESS].concat());
    bench.send(READER_DELAY, &bench.frame(Side::Pcd, &[0xc2]));
    // Fault: the card takes 5.7 ms over DESELECT.
    bench.answer(600, bench.frame(Side::Picc, &[0xc2]));
}

fn faulty_type_a(bench: &mut Bench) {
    bench.send(0.0, &Transmission::short(0x26));
    // Fault: the reader asks again too soon.
    bench.send(4500.0, &Transmission::short(0x52));
    // Fault: the card answers 24/fc late.
    bench.now = bench.now + Periods(24.0);
    bench.answer(9, bench.plain(Side::Picc, &[0x44, 0x03]));
    // Fault: the reader does not leave the card its 1172/fc.
    bench.send(1000.0, &bench.plain(Side::Pcd, &[0x93, 0x20]));
    bench.answer(9, bench.plain(Side::Picc, &with_bcc(UID_LEVELS[0].1)));
}

fn with_bcc([a, b, c, d]: [u8; 4]) -> [u8; 5] {
    [a, b, c, d, a ^ b ^ c ^ d]
}

struct Bench<'a> {
    modulator: &'a mut Modulator,
    /// The end of the last frame.
    now: Periods,
    card_type: CardType,
    rates: Rates,
    last_bit: bool,
    /// The reader's block number.
    block: u8,
}

impl Bench<'_> {
    fn in_field(&mut self, card_type: CardType, session: fn(&mut Bench)) {
        (self.card_type, self.rates, self.block) = (card_type, Rates::default(), 0);
        self.wait(3.0);
        self.modulator.switch_field(self.now, true);
        self.wait(POLLING_GAP_MS);
        session(self);
        self.wait(2.0);
        self.modulator.switch_field(self.now, false);
        self.wait(8.0);
    }

    fn wait(&mut self, milliseconds: f64) {
        self.now = self.now + Periods::from_seconds(milliseconds / 1e3);
    }

    fn plain(&self, from: Side, bytes: &[u8]) -> Transmission {
        let mut frame = Transmission::new(self.card_type, from, self.rates.of(from), bytes.to_vec());
        frame.characters.iter_mut().for_each(|framing| framing.egt = 1.0);
        frame
    }

    fn frame(&self, from: Side, payload: &[u8]) -> Transmission {
        self.plain(from, &self.card_type.with_crc(payload))
    }

    fn send(&mut self, delay: f64, frame: &Transmission) {
        self.now = self.modulator.send(self.now + Periods(delay), frame);
        self.last_bit = frame.last_bit().unwrap_or_default();
    }

    /// The card's answer, after `bits` bit times of fc/128, on the grid that Type A has.
    fn answer(&mut self, bits: u32, mut frame: Transmission) {
        (frame.shape.depth, frame.shape.angle) = (LOAD_MODULATION, 0.6);
        self.send(128.0 * f64::from(bits) + if self.last_bit { 84.0 } else { 20.0 } + CARD_LAG, &frame);
    }

    fn exchange(&mut self, command: &[u8], bits: u32, answer: &[u8]) {
        self.send(READER_DELAY, &self.frame(Side::Pcd, command));
        self.answer(bits, self.frame(Side::Picc, answer));
    }

    /// A command and its response, each chained if it is long.
    fn apdu(&mut self, command: &[u8], needs_more_time: bool, response: &[u8]) {
        let mut parts = command.chunks(BLOCK_BYTES);
        let last = parts.next_back().unwrap_or_default();
        for part in parts {
            self.exchange(&self.i_block(part, true), 20, &[0xa2 | self.block]);
            self.block ^= 1;
        }
        let mut prompt = self.i_block(last, false);
        if needs_more_time {
            self.exchange(&prompt, 300, &[0xf2, 0x02]);
            prompt = vec![0xf2, 0x02];
        }
        let mut parts = response.chunks(BLOCK_BYTES).peekable();
        while let Some(part) = parts.next() {
            let bits = if needs_more_time { 700 } else { 60 };
            self.exchange(&prompt, bits, &self.i_block(part, parts.peek().is_some()));
            self.block ^= 1;
            prompt = vec![0xa2 | self.block];
        }
    }

    fn i_block(&self, information: &[u8], chained: bool) -> Vec<u8> {
        [&[0x02 | u8::from(chained) << 4 | self.block], information].concat()
    }
}
