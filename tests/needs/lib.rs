//! Attributes that mark a test as ignored unless an environment variable supplies what it needs.
//!
//! A test cannot ignore itself while it runs, so the choice is made when it is compiled. `option_env!` makes cargo
//! compile the tests again when a variable changes, which the `test-with` crate does not.

use proc_macro::TokenStream;

/// The test needs the recordings in the folder `PROXSCOPE_CORPUS`.
#[proc_macro_attribute]
pub fn corpus(_: TokenStream, test: TokenStream) -> TokenStream {
    let is_set = option_env!("PROXSCOPE_CORPUS").is_some_and(|folder| !folder.is_empty());
    ignore_unless(is_set, "PROXSCOPE_CORPUS is not set", test)
}

/// The test needs `tshark`, `openssl`, `pcscd` or a Python package, which `PROXSCOPE_OUTSIDE_TOOLS=1` says are installed.
#[proc_macro_attribute]
pub fn outside_tools(_: TokenStream, test: TokenStream) -> TokenStream {
    ignore_unless(option_env!("PROXSCOPE_OUTSIDE_TOOLS") == Some("1"), "PROXSCOPE_OUTSIDE_TOOLS is not 1", test)
}

fn ignore_unless(available: bool, reason: &str, test: TokenStream) -> TokenStream {
    let attribute = if available { String::new() } else { format!("#[ignore = {reason:?}]") };
    attribute.parse::<TokenStream>().expect("an attribute").into_iter().chain(test).collect()
}
