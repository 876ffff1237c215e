//! Frames through the plugin's C ABI. libFuzzer sees a panic even though the ABI catches it.

#![no_main]

use std::ffi::CStr;
use std::ptr::null;

use mnascope::capture::Frame;
use mnascope_fuzz::frames;
use mnascope_wireshark::*;

/// MNASCOPE_MAX_DEPTH in the header.
const MAX_DEPTH: u32 = 8;

fn raw(frame: &Frame<'_>) -> RawFrame {
    let (data, captured, number, link) =
        (frame.data.as_ptr(), frame.data.len() as u32, frame.number as u32, frame.link.0);
    RawFrame {
        data,
        captured,
        length: frame.length,
        number,
        nanoseconds: 0,
        seconds: 0,
        link,
        fcs_length: 0,
        has_time: false,
    }
}

/// Reads a view as the C shim does, and checks what the header promises.
fn check(view: View, frame: &RawFrame) {
    // SAFETY: the header promises `count` rows, and terminated strings at these offsets.
    let (rows, text) = unsafe {
        (std::slice::from_raw_parts(view.rows, view.count), |at: u32| {
            CStr::from_ptr(view.text.add(at as usize))
        })
    };
    for row in rows {
        assert!(row.depth < MAX_DEPTH && row.start + row.length <= frame.captured);
        assert!(!text(row.label).to_str().unwrap().contains(char::is_control));
    }
    text(view.summary).to_str().unwrap();
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let options = Options {
        configuration: null(),
        encoding: null(),
        query_tlv: 0,
        response_tlv: 0,
        not_supported_code: 0,
        msd_select: 0,
        msd_i2e: 0,
        msd_hbh: 0,
    };
    // SAFETY: null strings are allowed, each frame's bytes outlive its calls, and the results go
    // to valid places.
    unsafe {
        let mut session = mnascope_open(&options);
        for is_first_pass in [true, false] {
            for frame in frames(input).map(|frame| raw(&frame)) {
                let detail = if is_first_pass { Detail::Values } else { Detail::Labels };
                if is_first_pass {
                    mnascope_reaches(session.as_deref_mut(), &frame);
                    mnascope_learn(session.as_deref_mut(), &frame);
                }
                let (mut view, mut payload) = (View::default(), std::mem::MaybeUninit::uninit());
                if mnascope_stack(
                    session.as_deref_mut(),
                    &frame,
                    detail,
                    &raw mut view,
                    payload.as_mut_ptr(),
                ) {
                    check(view, &frame);
                    assert!(payload.assume_init().offset <= frame.captured);
                }
                check(mnascope_verdict(session.as_deref_mut(), &frame, detail, true), &frame);
            }
            mnascope_finish(session.as_deref_mut());
        }
        mnascope_close(session);
    }
});
