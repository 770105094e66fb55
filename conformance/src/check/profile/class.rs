//! The limits of the antenna classes other than Class 1.

use super::Profile;

/// For Classes 2 to 6: the least and the most field in A/m, and the least load modulation in mV. All are from memory.
const LIMITS: [(f64, f64, &str); 5] = [
    (1.5, 8.5, "min(14, 22/sqrt(H))"),
    (1.5, 8.5, "min(14, 22/sqrt(H))"),
    (2.0, 12.0, "min(18, 40/sqrt(H))"),
    (2.5, 14.0, "min(14, 34/sqrt(H))"),
    (4.5, 18.0, "min(7, 26/sqrt(H))"),
];

impl Profile {
    /// This profile for a card whose antenna is of `class`, 1 to 6. For any but Class 1, the limits of the field strength
    /// and the load modulation are replaced by advisory ones.
    pub fn for_class(&self, class: u8) -> Option<Self> {
        if class == 1 {
            return Some(self.clone());
        }
        let (least, most, modulation) = LIMITS.get(usize::from(class.checked_sub(2)?))?;
        let text = format!(
            r#"format = 1
            [[limit]]
            clause = "ISO/IEC 14443-2, 6.2 and 8.2.2, for a Class {class} antenna"
            source = "from memory, unconfirmed"
            advisory = true
            rows = [
              {{ rule = "field.strength", min = {least:?}, max = {most:?} }},
              {{ rule = "lma.upper", min = "{modulation}" }},
              {{ rule = "lma.lower", min = "{modulation}" }},
            ]"#
        );
        let (name, mut rows) = (format!("{}, Class {class}", self.name), self.rows.to_vec());
        let file: super::File = super::file::parse(&text).ok()?;
        file.limits(&text, &name, self.layers)
            .ok()?
            .into_iter()
            .for_each(|limit| rows[limit.rule as usize].push(limit));
        Some(Self { name, description: self.description.clone(), rows: rows.into(), layers: self.layers + 1 })
    }
}
