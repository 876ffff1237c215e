//! Stacks as text, as in `16001 EL 16002 Select(2,1) 16003 HBH(3,115+1) I2E(116+2)`.

mod print;

pub(crate) use print::{push_post_stack, push_stack};
