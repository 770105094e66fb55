//! The decoder on modulated samples, and on the corpus.

mod bench;
mod corpus;
mod faults;
mod fold;
mod impairments;
mod order;
mod receivers;
mod rejections;
mod round_trip;
mod silence;
mod stream;
mod timing;
mod weak;
