//! The number types that a decoder takes. Both give the same events; integers are quicker to doze through.

use proxscope_dsp::internal::{Sentry, append_i16};

pub(super) trait Value: Copy {
    fn append(values: &[Self], floats: &mut Vec<f32>);

    /// `values` as floats, kept in `scratch` if need be.
    fn floats<'a>(values: &'a [Self], scratch: &'a mut Vec<f32>) -> &'a [f32];

    fn is_still(chunk: &[Self], sentry: &mut Sentry) -> bool;
}

impl Value for f32 {
    fn append(values: &[Self], floats: &mut Vec<f32>) {
        floats.extend_from_slice(values);
    }

    fn floats<'a>(values: &'a [Self], _: &'a mut Vec<f32>) -> &'a [f32] {
        values
    }

    fn is_still(chunk: &[Self], sentry: &mut Sentry) -> bool {
        sentry.is_still(chunk)
    }
}

impl Value for i16 {
    fn append(values: &[Self], floats: &mut Vec<f32>) {
        append_i16(values, floats);
    }

    fn floats<'a>(values: &'a [Self], scratch: &'a mut Vec<f32>) -> &'a [f32] {
        scratch.clear();
        append_i16(values, scratch);
        scratch
    }

    fn is_still(chunk: &[Self], sentry: &mut Sentry) -> bool {
        sentry.is_still_i16(chunk)
    }
}
