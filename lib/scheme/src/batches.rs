/// Cuts items into runs that weigh at most `limit`, but for a heavier item, which goes alone.
pub fn batches<T>(
    mut rest: &[T],
    limit: u64,
    weight: impl Fn(&T) -> u64,
) -> impl Iterator<Item = &[T]> {
    std::iter::from_fn(move || {
        let mut total = 0;
        let fits = rest.iter().take_while(|item| {
            total += weight(item);
            total <= limit
        });
        rest.split_off(..fits.count().max(1))
    })
}
