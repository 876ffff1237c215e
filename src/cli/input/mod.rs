//! What the commands share to name, open, watch and stop their captures.

mod arguments;
mod files;
mod interfaces;
mod progress;
mod reading;
mod recording;
mod stop;

pub(super) use arguments::{CaptureArgs, parse_duration};
pub(super) use files::{FileArg, FileArgs, INSTEAD_OF_FILE};
pub(super) use interfaces::list_interfaces;
pub(super) use reading::Input;
pub(super) use recording::create_output;
pub(super) use stop::{stop_after, stop_flag, stop_on_signals};
