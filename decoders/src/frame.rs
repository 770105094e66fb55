//! A frame as it was on the air.

use std::fmt;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::{BitRate, CardType, Impairments, SampleRate, SampleTime, Side, Timing};

/// One frame from a reader or a card.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Frame {
    /// The first modulation edge; for a card, where the subcarrier begins.
    pub start: SampleTime,
    /// The last modulation edge.
    pub end: SampleTime,
    /// Its signalling.
    pub card_type: CardType,
    /// Its sender.
    pub from: Side,
    /// Its bit rate.
    pub rate: BitRate,
    /// The bytes, with the CRC and without parity. Bits that were not sent are zero.
    pub data: Vec<u8>,
    /// How many bits of `data` were sent.
    pub bits: usize,
    /// The unsent low bits of the first byte, in a card's answer to a split anticollision frame.
    pub skipped_bits: u8,
    /// What is wrong with it, in order and without repeats.
    pub errors: Vec<FrameError>,
    /// The first bit on which cards disagreed, counted from bit 0 of `data`.
    pub collision_at: Option<usize>,
    /// It follows a MIFARE Classic authentication, so parity and CRC say nothing about it.
    pub enciphered: bool,
    /// The logger saw only the APDU, and made up the block around it.
    pub made_up_pcb: bool,
    /// Its measured edges; `None` if it came from a log.
    pub timing: Option<Timing>,
    /// How well it was received; `None` if it came from a log.
    pub reception: Option<Reception>,
    /// What the receiver did to the signal during it, or within 256/fc of it. Logs do not keep this.
    pub impairments: Impairments,
    /// Its samples, if the decoder was asked to keep them.
    pub waveform: Option<Arc<Waveform>>,
}

impl Frame {
    /// A faultless frame of whole bytes at time zero, with nothing measured.
    pub fn new(card_type: CardType, from: Side, rate: BitRate, data: Vec<u8>) -> Self {
        Self {
            start: SampleTime::default(),
            end: SampleTime::default(),
            card_type,
            from,
            rate,
            bits: data.len() * 8,
            data,
            skipped_bits: 0,
            errors: Vec::new(),
            collision_at: None,
            enciphered: false,
            made_up_pcb: false,
            timing: None,
            reception: None,
            impairments: Impairments::default(),
            waveform: None,
        }
    }

    /// Adds `error`, once.
    pub fn mark(&mut self, error: FrameError) {
        if let Err(place) = self.errors.binary_search(&error) {
            self.errors.insert(place, error);
        }
    }

    /// Whether the bytes passed every check that they carry.
    pub fn is_intact(&self) -> bool {
        self.errors.iter().all(|&error| error == FrameError::Shallow)
    }

    /// The bytes before the CRC, if the frame ends in a right one.
    pub fn payload(&self) -> Option<&[u8]> {
        if self.bits != self.data.len() * 8 {
            return None;
        }
        // The texts leave open which CRC a Type A reader uses above fc/16.
        let either_crc = self.from == Side::Pcd && self.rate.is_very_high();
        self.card_type.strip_crc(&self.data).or_else(|| CardType::B.strip_crc(&self.data).filter(|_| either_crc))
    }
}

/// Something wrong with a frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum FrameError {
    /// The CRC is wrong or missing.
    Crc,
    /// A parity bit is wrong.
    Parity,
    /// The check byte of a UID is wrong.
    Bcc,
    /// The coding was broken, or a bit that no check covers could not be told from noise.
    Framing,
    /// Several cards sent different bits.
    Collision,
    /// The capture, or a gap in it, cut the frame short.
    Truncated,
    /// A reader's modulation index was below 7 % as received, which no card has to hear.
    Shallow,
}

impl fmt::Display for FrameError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Crc => "crc",
            Self::Parity => "parity",
            Self::Bcc => "bcc",
            Self::Framing => "framing",
            Self::Collision => "collision",
            Self::Truncated => "truncated",
            Self::Shallow => "shallow",
        })
    }
}

/// How a frame's signal stood against the noise.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Reception {
    /// The carrier before the frame, in the units of the samples.
    pub carrier: f32,
    /// The modulation's swing, as a fraction of the carrier.
    pub depth: f32,
    /// A bit's distance from the decision threshold against the noise on it, in decibels.
    pub snr_db: f32,
    /// Every bit stood well clear of the noise, so an error in the frame is the sender's.
    pub certain: bool,
    /// No bit was much weaker or stronger than the rest, as one that a click or a change of level had spoilt would be.
    pub even: bool,
}

impl Reception {
    /// A reception with the given fields.
    pub fn new(carrier: f32, depth: f32, snr_db: f32, certain: bool) -> Self {
        Self { carrier, depth, snr_db, certain, even: certain }
    }
}

/// The signal around a frame. Of a frame longer than 20 ms, only the end.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Waveform {
    /// The moment of the first value, on the capture's clock.
    pub start: SampleTime,
    /// Values in each second. Very slow and very fast captures are resampled, so it may not be
    /// the capture's rate.
    pub rate: SampleRate,
    /// The carrier's magnitude.
    pub envelope: Vec<f32>,
    /// The part of the signal at right angles to the carrier; empty if the capture has no phase.
    pub quadrature: Vec<f32>,
    /// Some of the capture's samples were clipped here.
    pub clipped: bool,
}

impl Waveform {
    /// An unclipped waveform without phase.
    pub fn new(start: SampleTime, rate: SampleRate, envelope: Vec<f32>) -> Self {
        Self { start, rate, envelope, quadrature: Vec::new(), clipped: false }
    }
}
