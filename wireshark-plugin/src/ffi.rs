//! The exported functions. They turn pointers into references, and let no panic out.

use std::ffi::{CStr, c_char};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::{ptr, slice};

use mnascope::capture::{Frame, LinkType, Timestamp};
use mnascope::fields::Field;
use mnascope::lint::Rule;

use crate::{
    Detail, FieldInfo, FieldKind, Name, Options, Payload, RawFrame, RuleInfo, Session, View,
    options,
};

fn field(index: u32) -> Option<Field> {
    Field::from_index(index as usize)
}

/// # Safety
/// `text` is null or a terminated string that outlives the result.
unsafe fn string<'a>(text: *const c_char) -> &'a CStr {
    // SAFETY: the caller vouches for a pointer that is not null.
    if text.is_null() { c"" } else { unsafe { CStr::from_ptr(text) } }
}

/// # Safety
/// `raw.data` is null or points to `raw.captured` bytes.
unsafe fn frame(raw: &RawFrame) -> Frame<'_> {
    let data = match raw.data.is_null() {
        true => &[],
        // SAFETY: the caller vouches for a pointer that is not null.
        false => unsafe { slice::from_raw_parts(raw.data, raw.captured as usize) },
    };
    let mut frame = Frame::new(raw.number.into(), LinkType(raw.link), data);
    (frame.length, frame.fcs_length) = (raw.length, raw.fcs_length);
    let nanoseconds = raw.nanoseconds.min(999_999_999);
    frame.time = raw.has_time.then_some(Timestamp { seconds: raw.seconds, nanoseconds });
    frame
}

/// The number of fields, with those of the configurations that were read.
#[unsafe(no_mangle)]
pub extern "C" fn mnascope_field_count() -> u32 {
    Field::all().len() as u32
}

/// One field of the table. Past the end, its name is empty.
#[unsafe(no_mangle)]
pub extern "C" fn mnascope_field_at(index: u32) -> FieldInfo {
    let (name, title, kind) = field(index).map_or(("", "", FieldKind::Other), |field| {
        (field.name(), field.title(), field.kind().into())
    });
    FieldInfo { name: name.into(), title: title.into(), kind }
}

/// The fixed name of a field's value, or an empty one.
#[unsafe(no_mangle)]
pub extern "C" fn mnascope_value_name(index: u32, value: u8) -> Name {
    field(index).and_then(|field| field.value_name(value.into())).unwrap_or("").into()
}

/// The number of lint rules.
#[unsafe(no_mangle)]
pub extern "C" fn mnascope_rule_count() -> u32 {
    Rule::ALL.len() as u32
}

/// One rule. Past the end, its id is empty.
#[unsafe(no_mangle)]
pub extern "C" fn mnascope_rule_at(index: u32) -> RuleInfo {
    let rule = Rule::ALL.get(index as usize);
    let (id, summary) = rule.map_or(("", ""), |rule| (rule.id(), rule.summary()));
    RuleInfo { id: id.into(), summary: summary.into() }
}

/// Starts a capture.
///
/// # Safety
/// Each string of `options` is null or terminated.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mnascope_open(options: &Options) -> Option<Box<Session>> {
    // SAFETY: the caller vouches for the options.
    unsafe { mnascope_open_at(options, ptr::null(), ptr::null()) }
}

/// Starts a capture whose packets `at` receives and `ingress` has imposed.
///
/// # Safety
/// Both names, and each string of `options`, are null or terminated.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mnascope_open_at(
    options: &Options,
    at: *const c_char,
    ingress: *const c_char,
) -> Option<Box<Session>> {
    let strings = [options.configuration, options.encoding, at, ingress];
    // SAFETY: the caller vouches for the strings, and none is kept.
    let [file, encoding, at, ingress] = strings.map(|text| unsafe { string(text) });
    catch_unwind(|| {
        let (mut settings, problems) = options::settings(file, encoding, options);
        settings.at = options::router_name(at);
        settings.ingress = options::router_name(ingress);
        Box::new(Session::new(settings, &problems))
    })
    .ok()
}

/// What was wrong with the options, or null.
#[unsafe(no_mangle)]
pub extern "C" fn mnascope_problem(session: Option<&Session>) -> *const c_char {
    session.and_then(Session::problem).map_or(ptr::null(), CStr::as_ptr)
}

/// Frees a session.
#[unsafe(no_mangle)]
pub extern "C" fn mnascope_close(session: Option<Box<Session>>) {
    let _ = catch_unwind(AssertUnwindSafe(|| drop(session)));
}

/// Whether the library finds a label stack or signalling in the frame.
///
/// # Safety
/// `raw.data` is null or points to `raw.captured` bytes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mnascope_reaches(session: Option<&mut Session>, raw: &RawFrame) -> bool {
    // SAFETY: the caller vouches for the bytes.
    let frame = unsafe { frame(raw) };
    session.and_then(|session| session.guard(frame.number, |session| session.reaches(&frame)))
        == Some(true)
}

/// Learns from the next frame.
///
/// # Safety
/// `raw.data` is null or points to `raw.captured` bytes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mnascope_learn(session: Option<&mut Session>, raw: &RawFrame) {
    // SAFETY: the caller vouches for the bytes.
    let frame = unsafe { frame(raw) };
    if let Some(session) = session {
        session.guard(frame.number, |session| session.learn(&frame));
    }
}

/// Says that every frame has been learned.
#[unsafe(no_mangle)]
pub extern "C" fn mnascope_finish(session: Option<&mut Session>) {
    if let Some(session) = session {
        session.guard(0, Session::finish);
    }
}

/// Decodes the frame's first label stack, if that holds a NAS.
///
/// # Safety
/// `raw.data` is null or points to `raw.captured` bytes. `view` and `payload` can be written to.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mnascope_stack(
    session: Option<&mut Session>,
    raw: &RawFrame,
    detail: Detail,
    view: *mut View,
    payload: *mut Payload,
) -> bool {
    // SAFETY: the caller vouches for the bytes.
    let frame = unsafe { frame(raw) };
    let Some(session) = session else { return false };
    let decoded = session.guard(frame.number, |session| session.stack(&frame, detail));
    let Some(carried) = decoded.flatten() else { return false };
    // SAFETY: the caller vouches for both places.
    unsafe {
        view.write(session.rows.view());
        payload.write(carried);
    }
    true
}

/// The frame's MNA TLVs and findings.
///
/// # Safety
/// `raw.data` is null or points to `raw.captured` bytes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mnascope_verdict(
    session: Option<&mut Session>,
    raw: &RawFrame,
    detail: Detail,
    wants_summary: bool,
) -> View {
    // SAFETY: the caller vouches for the bytes.
    let frame = unsafe { frame(raw) };
    let Some(session) = session else { return View::default() };
    session.guard(frame.number, |session| session.verdict(&frame, detail, wants_summary));
    session.rows.view()
}
