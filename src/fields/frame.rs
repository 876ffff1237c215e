//! The fields of a frame as a whole.

use super::dissect::Sink;
use super::time::{since_first, since_previous};
use super::{Field, Value, protocols, push_number};
use crate::capture::Frame;
use crate::wire::Decoder;

#[inline]
pub(super) fn frame(decoder: &Decoder, frame: &Frame<'_>, sink: &mut impl Sink) {
    let captured = frame.data.len();
    sink.open_with(Field::FRAME, 0..captured, |out| {
        out.push_str("Frame ");
        push_number(out, frame.number);
        out.push_str(": ");
        push_number(out, frame.length);
        out.push_str(" bytes on the wire, ");
        push_number(out, captured as u64);
        out.push_str(" captured");
    });
    sink.put(Field::FRAME_NUMBER, 0..0, frame.number);
    if let Some(time) = frame.time {
        sink.put(Field::FRAME_TIME, 0..0, Value::Time(time));
        sink.put(Field::FRAME_TIME_EPOCH, 0..0, Value::Time(time));
        if sink.wants_field(Field::FRAME_TIME_RELATIVE) {
            sink.put(Field::FRAME_TIME_RELATIVE, 0..0, Value::Time(since_first(frame, time)));
        }
        if sink.wants_field(Field::FRAME_TIME_DELTA) {
            sink.put(Field::FRAME_TIME_DELTA, 0..0, Value::Time(since_previous(frame, time)));
        }
    }
    sink.put(Field::FRAME_LEN, 0..0, frame.length);
    sink.put(Field::FRAME_CAP_LEN, 0..0, captured as u64);
    if let Some(interface) = frame.interface {
        sink.put(Field::FRAME_INTERFACE_ID, 0..0, interface.id);
        sink.put(Field::FRAME_INTERFACE_NAME, 0..0, interface.name.as_deref().unwrap_or("unknown"));
    }
    if sink.wants_field(Field::FRAME_PROTOCOLS) {
        sink.put(Field::FRAME_PROTOCOLS, 0..0, protocols::joined(decoder, frame).as_str());
    }
    sink.close();
}
