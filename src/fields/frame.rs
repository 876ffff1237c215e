//! The fields of a frame as a whole.

use super::dissect::Sink;
use super::time::{since_first, since_previous};
use super::{Field, Value, protocols};
use crate::capture::Frame;
use crate::wire::Decoder;

#[inline]
pub(super) fn frame(decoder: &Decoder, frame: &Frame<'_>, sink: &mut impl Sink) {
    let captured = frame.data.len();
    sink.open(Field::FRAME, 0..captured, || {
        format!("Frame {}: {} bytes on the wire, {captured} captured", frame.number, frame.length)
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
