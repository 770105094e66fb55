//! The fields of SigMF metadata that we read and write.

use std::fmt;
use std::marker::PhantomData;

use serde::de::{self, IgnoredAny, MapAccess, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize};
use serde_json::Number;

use crate::text;

/// The version of the `proxscope` extension.
const EXTENSION_VERSION: &str = "1.0.0";
/// Keeps the list of captures to some 100 MB, in memory and in a WAV file's chunk.
pub(crate) const MAX_CAPTURES: usize = 1_000_000;

/// Annotations are left out: they are skipped when read, and streamed when written.
#[derive(Debug, Default, Deserialize, Serialize)]
pub(crate) struct Metadata {
    pub(crate) global: Global,
    #[serde(default, deserialize_with = "captures")]
    pub(crate) captures: Vec<Capture>,
}

#[derive(Debug, Default, Deserialize, Serialize)]
pub(crate) struct Global {
    #[serde(rename = "core:datatype")]
    pub(crate) datatype: String,
    #[serde(rename = "core:sample_rate")]
    pub(crate) sample_rate: Option<f64>,
    #[serde(rename = "core:version", default)]
    pub(crate) version: String,
    #[serde(rename = "core:num_channels", skip_serializing, default, deserialize_with = "optional_count")]
    pub(crate) channels: Option<u64>,
    #[serde(rename = "core:trailing_bytes", default, skip_serializing, deserialize_with = "count")]
    pub(crate) trailing_bytes: u64,
    #[serde(rename = "core:offset", default, skip_serializing, deserialize_with = "count")]
    pub(crate) offset: u64,
    #[serde(rename = "core:dataset", skip_serializing_if = "Option::is_none")]
    pub(crate) dataset: Option<String>,
    #[serde(rename = "core:recorder", skip_serializing_if = "Option::is_none")]
    pub(crate) recorder: Option<String>,
    #[serde(rename = "core:hw", skip_serializing_if = "Option::is_none")]
    pub(crate) hardware: Option<String>,
    #[serde(rename = "core:extensions", default, deserialize_with = "extensions")]
    pub(crate) extensions: Vec<Extension>,
    #[serde(rename = "proxscope:volts", default, skip_serializing_if = "std::ops::Not::not")]
    pub(crate) volts: bool,
    #[serde(rename = "proxscope:bandwidth", skip_serializing_if = "Option::is_none")]
    pub(crate) bandwidth: Option<f64>,
    /// The size of the samples, once the recording is finished.
    #[serde(
        rename = "proxscope:data_bytes",
        skip_serializing_if = "Option::is_none",
        default,
        deserialize_with = "optional_count"
    )]
    pub(crate) data_bytes: Option<u64>,
    /// A WAV file with this many bytes of samples continues in its next part.
    #[serde(
        rename = "proxscope:wav_part_bytes",
        skip_serializing_if = "Option::is_none",
        default,
        deserialize_with = "optional_count"
    )]
    pub(crate) part_bytes: Option<u64>,
}

#[derive(Debug, Default, Deserialize, Serialize)]
#[serde(default)]
pub(crate) struct Extension {
    pub(super) name: String,
    optional: bool,
    pub(super) version: String,
}

impl Extension {
    pub(crate) fn ours() -> Self {
        Self { name: "proxscope".into(), optional: true, version: EXTENSION_VERSION.into() }
    }
}

#[derive(Clone, Debug, Default, Deserialize, Serialize)]
pub(crate) struct Capture {
    #[serde(rename = "core:sample_start", default, deserialize_with = "count")]
    pub(crate) sample_start: u64,
    #[serde(
        rename = "core:global_index",
        skip_serializing_if = "Option::is_none",
        default,
        deserialize_with = "optional_count"
    )]
    pub(crate) global_index: Option<u64>,
    #[serde(rename = "core:frequency", skip_serializing_if = "Option::is_none")]
    pub(crate) frequency: Option<f64>,
    #[serde(rename = "core:datetime", skip_serializing_if = "Option::is_none")]
    pub(crate) datetime: Option<String>,
    #[serde(rename = "core:header_bytes", default, skip_serializing, deserialize_with = "count")]
    pub(crate) header_bytes: u64,
    /// The gap before it. Unlike the index, this can say "of unknown length" (0) and "at the start".
    #[serde(
        rename = "proxscope:lost",
        skip_serializing_if = "Option::is_none",
        default,
        deserialize_with = "optional_count"
    )]
    pub(crate) lost: Option<u64>,
}

fn count<'de, D: Deserializer<'de>>(deserializer: D) -> Result<u64, D::Error> {
    let number = Number::deserialize(deserializer)?;
    let count = number.as_u64().or_else(|| text::count(number.as_f64()?));
    count.ok_or_else(|| de::Error::custom(format!("{number} is not a count")))
}

fn optional_count<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<u64>, D::Error> {
    Option::<Number>::deserialize(deserializer)?.map(count).transpose().map_err(de::Error::custom)
}

fn captures<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<Capture>, D::Error> {
    deserializer.deserialize_seq(List(PhantomData))
}

/// Before SigMF 1.0 they were an object, and some writers give `null`. Neither names ours.
fn extensions<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<Extension>, D::Error> {
    deserializer.deserialize_any(List(PhantomData))
}

/// Refuses a list as soon as it is too long: `{},` takes three bytes in a file, and a hundred in memory.
struct List<T>(PhantomData<T>);

impl<'de, T: Deserialize<'de>> Visitor<'de> for List<T> {
    type Value = Vec<T>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a list")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<Vec<T>, A::Error> {
        let items = std::iter::from_fn(|| list.next_element().transpose()).take(MAX_CAPTURES + 1);
        match items.collect::<Result<Vec<T>, _>>()? {
            items if items.len() <= MAX_CAPTURES => Ok(items),
            _ => Err(de::Error::custom(format!("a list is past the limit of {MAX_CAPTURES} entries"))),
        }
    }

    fn visit_map<A: MapAccess<'de>>(self, object: A) -> Result<Vec<T>, A::Error> {
        IgnoredAny.visit_map(object).map(|_| Vec::new())
    }

    fn visit_unit<E: de::Error>(self) -> Result<Vec<T>, E> {
        Ok(Vec::new())
    }
}
