//! Two-sided tail probabilities. They are a few short formulas, so statrs is not worth its weight
//! in the page's download.

use std::f64::consts::{FRAC_2_PI, SQRT_2};

/// The two-sided 95% point of the normal distribution.
pub const NORMAL_95: f64 = 1.96;

/// Beyond this, Student's distribution hardly changes, and keeping to it errs on the safe side.
const MAX_FREEDOM: usize = 200;

/// The chance that a standard normal value is further from zero than `z`.
pub fn normal_tails(z: f64) -> f64 {
    libm::erfc(z.abs() / SQRT_2)
}

/// The same for Student's t, by the finite series that whole degrees of freedom allow.
pub fn student_tails(t: f64, freedom: usize) -> f64 {
    let freedom = freedom.clamp(1, MAX_FREEDOM);
    let tangent = t.abs() / (freedom as f64).sqrt();
    let cosine_squared = 1.0 / (1.0 + tangent * tangent);
    let sine = tangent * cosine_squared.sqrt();
    let odd = freedom % 2;

    let mut term = if odd == 1 { cosine_squared.sqrt() } else { 1.0 };
    let mut sum = 0.0;
    for power in (odd..freedom - 1).step_by(2) {
        sum += term;
        term *= cosine_squared * (power + 1) as f64 / (power + 2) as f64;
    }
    let inside = if odd == 1 {
        FRAC_2_PI * (libm::atan(tangent) + sine * sum)
    } else {
        sine * sum
    };
    (1.0 - inside).clamp(0.0, 1.0)
}

/// The value of Student's t beyond which the two tails hold this much.
pub fn student_point(tails: f64, freedom: usize) -> f64 {
    let (mut low, mut high) = (0.01_f64, 1e9);
    for _ in 0..24 {
        let middle = (low * high).sqrt();
        if student_tails(middle, freedom) > tails {
            low = middle;
        } else {
            high = middle;
        }
    }
    high
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn agrees_with_the_printed_tables() {
        assert!((normal_tails(-2.5758) - 0.01).abs() < 1e-5);
        for (freedom, at_95, at_999) in [
            (1, 12.706, 636.62),
            (2, 4.303, 31.599),
            (5, 2.571, 6.869),
            (10, 2.228, 4.587),
            (120, 1.980, 3.373),
        ] {
            assert!(
                (student_point(0.05, freedom) - at_95).abs() < 2e-3,
                "{freedom}"
            );
            assert!(
                (student_tails(at_999, freedom) - 0.001).abs() < 1e-5,
                "{freedom}"
            );
        }
    }
}
