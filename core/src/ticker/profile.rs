//! The long-term view of a ticker.

use super::{Category, Ticker, Totals, difference, sum};

/// Where the time went between [`begin`](Self::begin) and [`end`](Self::end), or until now.
///
/// It needs no periodic upkeep, does not wrap, and is not disturbed by [`Ticker::reset`].
#[derive(Clone)]
pub struct Profile<'a> {
    ticker: &'a Ticker,
    at_begin: Totals,
    at_end: Option<Totals>,
}

impl<'a> Profile<'a> {
    /// Starts a profile now.
    pub fn begin(ticker: &'a Ticker) -> Self {
        Self {
            ticker,
            at_begin: critical_section::with(|cs| ticker.lifetime_totals(cs)),
            at_end: None,
        }
    }

    /// Freezes the figures.
    pub fn end(&mut self) {
        self.at_end = Some(self.latest());
    }

    /// The whole milliseconds billed to `category`.
    pub fn msec(&self, category: Category) -> u64 {
        divide(self.totals_us()[category as usize], 1_000)
    }

    /// The whole milliseconds that the profile covers.
    pub fn total_msec(&self) -> u64 {
        divide(sum(&self.totals_us()), 1_000)
    }

    /// The share of `category` in parts per million, rounded down. It is 0 if no time has passed.
    pub fn ppm(&self, category: Category) -> u32 {
        let totals = self.totals_us();
        let (part, whole) = (totals[category as usize], sum(&totals));
        // After 200 days the low bits are dropped, so that the product still fits.
        let excess = 20_u32.saturating_sub(whole.leading_zeros());
        let scaled = (part.min(whole) >> excess) * 1_000_000;
        divide(scaled, (whole >> excess).max(1)) as u32
    }

    fn latest(&self) -> Totals {
        self.at_end
            .unwrap_or_else(|| critical_section::with(|cs| self.ticker.lifetime_totals(cs)))
    }

    fn totals_us(&self) -> Totals {
        difference(self.latest(), self.at_begin)
    }
}

/// Long division, for a divisor below 2⁶³. The compiler's is quicker, and takes 860 bytes.
#[inline(never)]
fn divide(mut number: u64, divisor: u64) -> u64 {
    let mut remainder = 0;
    for _ in 0..u64::BITS {
        (remainder, number) = (remainder << 1 | number >> 63, number << 1);
        if remainder >= divisor {
            (remainder, number) = (remainder - divisor, number | 1);
        }
    }
    number
}
