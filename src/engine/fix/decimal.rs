//! An optional size in thirty bits. It is decimal, so that the numbers that people write are kept exactly.

pub const BITS: u32 = 30;
const DIGIT_BITS: u32 = 26;
const MOST_DIGITS: u64 = (1 << DIGIT_BITS) - 1;
/// The digits are divided by one of these, and multiplied by ten. That reaches from 1e-12 to beyond the speed of light.
const SCALES: [f64; 14] = [1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13];
const INFINITE: u64 = 15 << DIGIT_BITS;

/// Zero stands for none. A size with too many digits is rounded up, and one that is negative or no number is none.
pub fn pack(size: Option<f64>) -> u64 {
    let Some(size) = size.filter(|size| *size >= 0.0) else { return 0 };
    let at_scale = |(index, scale): (usize, &f64)| {
        let nearest =
            (index as u64 + 1) << DIGIT_BITS | ((size * scale / 10.0).round() as u64).min(MOST_DIGITS - 1);
        [nearest, nearest + 1].into_iter().find(|&packed| unpack(packed) >= Some(size))
    };
    SCALES
        .iter()
        .enumerate()
        .rev()
        .filter(|(_, scale)| size * **scale < 1e9)
        .find_map(at_scale)
        .unwrap_or(INFINITE)
}

/// Of the lowest bits.
#[inline]
pub fn unpack(packed: u64) -> Option<f64> {
    let index = ((packed >> DIGIT_BITS) as usize & 15).checked_sub(1)?;
    Some(SCALES.get(index).map_or(f64::INFINITY, |scale| (packed & MOST_DIGITS) as f64 * 10.0 / scale))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn written_numbers_are_exact_and_others_are_rounded_up_once() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..100_000 {
            let written: f64 = format!("{}e{}", rng.u32(..10_000_000), rng.i32(-12..2)).parse().unwrap();
            assert_eq!(unpack(pack(Some(written))), Some(written));
            let size = 3e8 * rng.f64().powi(8) + 1e-4;
            let kept = unpack(pack(Some(size))).unwrap();
            assert!(size <= kept && kept < size * (1.0 + 2e-7), "{size} became {kept}");
            assert_eq!(pack(Some(kept)), pack(Some(size)));
        }
        let special = [None, Some(-1.0), Some(f64::NAN), Some(0.0), Some(1e-30), Some(f64::INFINITY)];
        assert_eq!(
            special.map(pack).map(unpack),
            [None, None, None, Some(0.0), Some(1e-12), Some(f64::INFINITY)]
        );
    }
}
