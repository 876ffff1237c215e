//! Stacks as text, as in `16001 EL 16002 Select(2,1) 16003 HBH(3,115+1) I2E(116+2)`.
//!
//! ```
//! use mnascope::wire::mpls::Encoding;
//! use mnascope::wire::mpls::notation::StackSpec;
//!
//! let names = [(43, "amm".to_owned())].into();
//! let stack = StackSpec::parse("16001 hbh(nop, amm!)", Encoding::Rfc9994, &names)?;
//! assert_eq!(stack.to_text()?, "16001 HBH(2,43!)");
//! assert_eq!(stack.encode()?.len(), 16);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod error;
mod parse;
mod print;
mod spec;
mod word;

pub use error::Error;
pub use print::print;
pub(crate) use print::{Base, Printer, Values};
pub use spec::{HeaderSpec, PartSpec, StackSpec};

use super::Scope;

/// The scopes that have the P bit where the text marks none: one for each post-stack header, of
/// those that the stack holds.
fn implied_owners(scopes: impl Iterator<Item = Scope>, headers: usize) -> [bool; 4] {
    let mut is_present = [false; 4];
    scopes.for_each(|scope| is_present[scope as usize] = true);
    let mut is_owner = [false; 4];
    let likeliest_first = [Scope::Hbh, Scope::I2e, Scope::Select, Scope::Reserved];
    for scope in likeliest_first.into_iter().filter(|&it| is_present[it as usize]).take(headers) {
        is_owner[scope as usize] = true;
    }
    is_owner
}
