//! Merges Wireshark's preferences with the configuration file.

use std::ffi::{CStr, OsStr};
use std::os::unix::ffi::OsStrExt;

use mnascope::config;
use mnascope::lint::Settings;
use mnascope::wire::CodePoints;

use crate::Options;

/// The settings, and a sentence for each part that had to be left out.
pub(crate) fn settings(file: &CStr, encoding: &CStr, options: &Options) -> (Settings, Vec<String>) {
    let (mut settings, mut problems) = (Settings::default(), Vec::new());
    if !file.is_empty() {
        match config::load(OsStr::from_bytes(file.to_bytes())) {
            Ok(loaded) => settings = loaded,
            Err(error) => problems.push(format!("ignoring the configuration {error}")),
        }
    }
    match &*encoding.to_string_lossy() {
        "" | "auto" => {}
        name => match name.parse() {
            Ok(encoding) => settings.encoding = Some(encoding),
            Err(cause) => problems.push(format!("ignoring the encoding preference: {cause}")),
        },
    }
    match code_points(settings.code_points, options) {
        Ok(points) => settings.code_points = points,
        Err(cause) => problems.push(format!("ignoring the code point preferences: {cause}")),
    }
    (settings, problems)
}

pub(crate) fn router_name(preference: &CStr) -> Option<String> {
    Some(preference.to_string_lossy().trim().to_owned()).filter(|name| !name.is_empty())
}

/// The preferences go through the configuration's parser, which knows the possible values.
fn code_points(configured: CodePoints, options: &Options) -> Result<CodePoints, String> {
    let points: [(&str, u32, u16); 6] = [
        ("query_tlv", options.query_tlv, configured.query_tlv),
        ("response_tlv", options.response_tlv, configured.response_tlv),
        ("not_supported_code", options.not_supported_code, configured.not_supported_code.into()),
        ("msd_select", options.msd_select, configured.msd_select.into()),
        ("msd_i2e", options.msd_i2e, configured.msd_i2e.into()),
        ("msd_hbh", options.msd_hbh, configured.msd_hbh.into()),
    ];
    let pairs = points.map(|(key, preferred, configured)| {
        format!("{key} = {}", if preferred == 0 { configured.into() } else { preferred })
    });
    match config::parse("", &format!("code_points = {{ {} }}", pairs.join(", "))) {
        Ok(settings) => Ok(settings.code_points),
        Err(error) => Err(error.to_string().trim_start_matches(": line 1: ").to_owned()),
    }
}
