//! A display filter.

#![no_main]

use std::sync::LazyLock;

use mnascope::filter::Filter;
use mnascope::lint::Analysis;
use mnascope_fuzz::{SAMPLES, analysis};

static ANALYSIS: LazyLock<Analysis> = LazyLock::new(|| analysis(1));

libfuzzer_sys::fuzz_target!(|text: &str| {
    match Filter::parse(text) {
        Ok(filter) => {
            let mut matcher = filter.matcher();
            [1, 6]
                .into_iter()
                .for_each(|index| _ = matcher.matches(&ANALYSIS, &SAMPLES.frame(index)));
        }
        Err(error) => {
            assert!(text.get(error.span()).is_some() && error.excerpt(text)[1].ends_with('^'))
        }
    }
});
