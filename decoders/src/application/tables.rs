//! The names in `tables/`. Each line there is `hex | scheme | name`, and for a tag also `| form`.

use std::sync::LazyLock;

use crate::protocol::parse_hex;

/// Whose conventions the data follows.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Scheme {
    /// Not known. In a table: every scheme.
    #[default]
    Any,
    Emv,
    Epassport,
    Desfire,
    MifarePlus,
    Ndef,
    SecureMessaging,
    /// Known to be none of these.
    Other,
}

#[derive(Debug)]
pub(crate) struct Row {
    key: Vec<u8>,
    pub(crate) scheme: Scheme,
    pub(crate) name: &'static str,
    pub(crate) form: &'static str,
}

pub(crate) struct Table(Vec<Row>);

pub(crate) static APPLICATIONS: LazyLock<Table> =
    LazyLock::new(|| Table::parse(include_str!("tables/applications.txt")));
pub(crate) static COMMANDS: LazyLock<Table> = LazyLock::new(|| Table::parse(include_str!("tables/commands.txt")));
pub(crate) static FILES: LazyLock<Table> = LazyLock::new(|| Table::parse(include_str!("tables/files.txt")));
pub(crate) static STATUSES: LazyLock<Table> = LazyLock::new(|| Table::parse(include_str!("tables/statuses.txt")));
pub(crate) static TAGS: LazyLock<Table> = LazyLock::new(|| Table::parse(include_str!("tables/tags.txt")));

impl Table {
    fn parse(text: &'static str) -> Self {
        let row = |line: &'static str| {
            let mut cells = line.split('|').map(str::trim);
            let key = parse_hex(cells.next()?)?;
            let scheme = match cells.next()? {
                "any" => Scheme::Any,
                "emv" => Scheme::Emv,
                "epassport" => Scheme::Epassport,
                "desfire" => Scheme::Desfire,
                "plus" => Scheme::MifarePlus,
                "ndef" => Scheme::Ndef,
                "secure" => Scheme::SecureMessaging,
                "other" => Scheme::Other,
                _ => return None,
            };
            Some(Row { key, scheme, name: cells.next()?, form: cells.next().unwrap_or_default() })
        };
        Self(
            text.lines()
                .filter(|line| !line.starts_with('#'))
                .map(|line| row(line).expect("the tables are tested"))
                .collect(),
        )
    }

    /// The rows of `key`, in every scheme.
    pub(crate) fn all(&self, key: &[u8]) -> impl Iterator<Item = &Row> {
        self.0.iter().filter(move |row| row.key == key)
    }

    pub(crate) fn get(&self, scheme: Scheme, key: &[u8]) -> Option<&Row> {
        self.all(key).find(|row| row.scheme == scheme)
    }

    pub(crate) fn longest_start_of(&self, bytes: &[u8]) -> Option<&Row> {
        self.0.iter().filter(|row| bytes.starts_with(&row.key)).max_by_key(|row| row.key.len())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_row_parses_and_none_is_there_twice() {
        for table in [&APPLICATIONS, &COMMANDS, &FILES, &STATUSES, &TAGS] {
            for row in &table.0 {
                assert_eq!(table.all(&row.key).filter(|other| other.scheme == row.scheme).count(), 1, "{row:?}");
                assert!(
                    ["", "text", "aid", "dol", "pan", "secret"].contains(&row.form) && row.name.is_ascii(),
                    "{row:?}"
                );
            }
        }
    }
}
