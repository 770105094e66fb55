//! The number types that a decoder takes. Both give the same events; integers are quicker while the squelch is closed.

use proxscope_dsp::internal::{IdleDetector, append_i16};

pub(super) trait Value: Copy {
    fn append(values: &[Self], floats: &mut Vec<f32>);

    /// `values` as floats, kept in `scratch` if need be.
    fn floats<'a>(values: &'a [Self], scratch: &'a mut Vec<f32>) -> &'a [f32];

    fn is_idle(chunk: &[Self], idle: &mut IdleDetector) -> bool;
}

impl Value for f32 {
    fn append(values: &[Self], floats: &mut Vec<f32>) {
        floats.extend_from_slice(values);
    }

    fn floats<'a>(values: &'a [Self], _: &'a mut Vec<f32>) -> &'a [f32] {
        values
    }

    fn is_idle(chunk: &[Self], idle: &mut IdleDetector) -> bool {
        idle.is_idle(chunk)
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

    fn is_idle(chunk: &[Self], idle: &mut IdleDetector) -> bool {
        idle.is_idle_i16(chunk)
    }
}
