//! The cards in the field, and which of them a frame belongs to.

use super::chain::Chain;
use super::{Card, CardState, Uid};
use crate::CardType;

/// Twice the number of CIDs. Beyond it, the card left alone for longest is forgotten.
const MOST_CARDS: usize = 32;

#[derive(Clone, Debug)]
pub(super) struct Entry {
    pub card: Card,
    pub chain: Chain,
}

/// The cards, with the one last addressed at the end.
#[derive(Clone, Debug, Default)]
pub(super) struct CardTable {
    entries: Vec<Entry>,
    keys_used: u64,
}

impl CardTable {
    pub(super) fn cards(&self) -> impl DoubleEndedIterator<Item = &Card> {
        self.entries.iter().map(|entry| &entry.card)
    }

    pub(super) fn latest_of(&self, card_type: CardType) -> Option<&Card> {
        self.cards().rfind(|card| card.card_type == card_type)
    }

    pub(super) fn get_mut(&mut self, key: u64) -> Option<&mut Entry> {
        self.entries.iter_mut().rfind(|entry| entry.card.key == key)
    }

    pub(super) fn forget(&mut self, is_stale: impl Fn(&Card) -> bool) {
        self.entries.retain(|entry| !is_stale(&entry.card));
    }

    /// Adds a card of which nothing is known, and returns its key.
    pub(super) fn add(&mut self, card_type: CardType) -> u64 {
        if self.entries.len() == MOST_CARDS {
            self.entries.remove(0);
        }
        self.keys_used += 1;
        self.entries.push(Entry { card: Card::unknown(self.keys_used, card_type), chain: Chain::default() });
        self.keys_used
    }

    /// The latest card of `card_type` that `fits`, which becomes the one last addressed.
    fn find(&mut self, card_type: CardType, fits: impl Fn(&Card) -> bool) -> Option<u64> {
        let place = self.entries.iter().rposition(|entry| entry.card.card_type == card_type && fits(&entry.card))?;
        self.entries[place..].rotate_left(1);
        self.entries.last().map(|entry| entry.card.key)
    }

    /// The latest card of `card_type` if it `fits`, or else a new one.
    pub(super) fn latest_or_new(&mut self, card_type: CardType, fits: impl Fn(&Card) -> bool) -> u64 {
        let latest = self.latest_of(card_type).filter(|card| fits(card)).map(|card| card.key);
        self.find(card_type, |card| Some(card.key) == latest).unwrap_or_else(|| self.add(card_type))
    }

    pub(super) fn by_pupi(&mut self, pupi: [u8; 4]) -> u64 {
        let uid = Some(Uid::from(pupi));
        self.find(CardType::B, |card| card.uid == uid).unwrap_or_else(|| self.add(CardType::B))
    }

    /// The card that takes blocks with `cid`. Failing that, the latest card, if its activation was missed.
    pub(super) fn by_cid(&mut self, card_type: CardType, cid: Option<u8>) -> u64 {
        let may_be_active = |card: &Card| !matches!(card.state, Some(CardState::Ready | CardState::Halted));
        let listens = |card: &Card| card.cid == cid.or(Some(0)) || (cid.is_none() && card.supports_cid == Some(false));
        // RATS goes to the latest card, but ATTRIB to any that has answered.
        let lacks_cid = |card: &Card| card.cid.is_none() && (card_type == CardType::A || card.uid.is_none());
        self.find(card_type, |card| may_be_active(card) && card.cid.is_some() && listens(card))
            .unwrap_or_else(|| self.latest_or_new(card_type, |card| may_be_active(card) && lacks_cid(card)))
    }

    /// Forgets the earlier records that card `key` supersedes: those with its UID, and active ones with its CID.
    pub(super) fn forget_duplicates_of(&mut self, key: u64) {
        let Some(&new) = self.cards().rfind(|card| card.key == key) else { return };
        self.forget(|old| {
            let same_uid = new.uid.is_some() && old.uid == new.uid;
            let same_cid = new.cid.is_some() && old.cid == new.cid && old.state != Some(CardState::Halted);
            old.key != key && old.card_type == new.card_type && (same_uid || same_cid)
        });
    }
}
