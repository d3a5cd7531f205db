/// The paper's Theorem 3.1: the list length that minimizes storage if keyword frequencies follow
/// Zipf's law, `ceil(n / sqrt(|id| * H(z) * z))`.
///
/// It depends on the two counts alone, which a server sees anyway.
pub fn optimal_threshold(documents: u32, keywords: u64) -> u32 {
    const ID_BITS: f64 = 32.0;
    let keywords = keywords.max(1);
    // Only exactly rounded operations, so that every machine of a cluster agrees.
    let harmonic: f64 = (1..=keywords).map(|rank| 1.0 / rank as f64).sum();
    let threshold = f64::from(documents) / (ID_BITS * harmonic * keywords as f64).sqrt();
    (threshold.ceil() as u32).max(1)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn matches_the_paper() {
        assert_eq!(optimal_threshold(30_109, 77_000), 6);
        assert_eq!(optimal_threshold(1_204_360, 77_000), 224);
    }

    #[test]
    fn is_at_least_one() {
        assert_eq!(optimal_threshold(1, 0), 1);
        assert_eq!(optimal_threshold(0, 1_000), 1);
    }
}
