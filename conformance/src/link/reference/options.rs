//! Lists of options, such as `uid=7,nad=no`.

/// An option that a reference device does not have. The message names the cause and the remedy.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct OptionError(String);

/// Hands each key and value to `set`, which returns `None` for what it does not take. A bare key means `yes`.
pub(super) fn read_list(
    list: &str,
    keys: &[(&str, &str)],
    mut set: impl FnMut(&str, &str) -> Option<()>,
) -> Result<(), OptionError> {
    let mut given = Vec::new();
    for item in list.split(',').map(str::trim).filter(|item| !item.is_empty()) {
        let (key, value) = item.split_once('=').unwrap_or((item, "yes"));
        let problem = match keys.iter().find(|(known, _)| *known == key) {
            None => format!("there is no option {key:?}; `proxscope devices` lists those of each device"),
            Some(_) if given.contains(&key) => format!("{key} is given twice; give it once"),
            Some((_, values)) if set(key, value).is_none() => format!("{key} cannot be {value:?}; give {values}"),
            Some(_) => {
                given.push(key);
                continue;
            }
        };
        return Err(OptionError(problem));
    }
    Ok(())
}

pub(super) fn switch(value: &str) -> Option<bool> {
    match value {
        "yes" | "on" | "true" | "1" => Some(true),
        "no" | "off" | "false" | "0" => Some(false),
        _ => None,
    }
}
