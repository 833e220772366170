//! Putting the rays of overlapping clusters in order of delay. Of two at one delay, the earlier cluster's is first.

use std::hint::select_unpredictable;

use uwb_core::Ray;

pub(crate) fn sort(rays: &mut [Ray]) {
    rays.sort_by(|a, b| a.delay_s.total_cmp(&b.delay_s).then(a.cluster.cmp(&b.cluster)));
}

/// Delays are not negative, so their bits are in the same order, and integers compare sooner.
#[inline(always)]
fn key(ray: &Ray) -> u64 {
    ray.delay_s.to_bits()
}

/// Merges the sorted runs before and from `middle`, with the end of the vector as spare room.
///
/// Only their overlap moves. Each step waits for the last, so it is merged from both ends at once.
#[inline(always)]
pub(crate) fn merge(rays: &mut Vec<Ray>, middle: usize) {
    let length = rays.len();
    let start = rays[..middle].partition_point(|ray| key(ray) <= key(&rays[middle]));
    if start == middle {
        return;
    }
    let end = middle + rays[middle..].partition_point(|ray| key(ray) < key(&rays[middle - 1]));
    rays.extend_from_within(start..end);
    let (merged, runs) = rays.split_at_mut(length);
    let mut merged = &mut merged[start..end];
    // What is left of each run.
    let mut old = 0..middle - start;
    let mut new = middle - start..end - start;
    while !old.is_empty() && !new.is_empty() {
        // In so many steps neither end can pass the whole of a run.
        let steps = old.len().min(new.len());
        let (front, rest) = merged.split_at_mut(steps);
        let (rest, back) = rest.split_at_mut(rest.len() - steps);
        for (front, back) in front.iter_mut().zip(back.iter_mut().rev()) {
            let firsts = [&runs[new.start], &runs[old.start]];
            let is_new_first = key(firsts[0]) < key(firsts[1]);
            *front = *select_unpredictable(is_new_first, firsts[0], firsts[1]);
            new.start += usize::from(is_new_first);
            old.start += usize::from(!is_new_first);

            let lasts = [&runs[new.end.wrapping_sub(1)], &runs[old.end.wrapping_sub(1)]];
            let is_old_last = key(lasts[0]) < key(lasts[1]);
            *back = *select_unpredictable(is_old_last, lasts[1], lasts[0]);
            old.end -= usize::from(is_old_last);
            new.end -= usize::from(!is_old_last);
        }
        merged = rest;
    }
    merged.copy_from_slice(&runs[if old.is_empty() { new } else { old }]);
    rays.truncate(length);
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;
    use uwb_core::Complex64;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

        #[test]
        fn merging_is_a_stable_sort(old in prop::collection::vec(0u8..30, 0..40), new in prop::collection::vec(0u8..30, 1..40)) {
            let run = |delays: &[u8], cluster| {
                let rays = delays.iter().zip(0..).map(|(&delay, tag)| Ray::new(delay.into(), Complex64::from(f64::from(tag)), cluster));
                let mut rays = Vec::from_iter(rays);
                sort(&mut rays);
                rays
            };
            let mut merged = [run(&old, 0), run(&new, 1)].concat();
            let mut sorted = merged.clone();
            merge(&mut merged, old.len());
            sorted.sort_by(|a, b| a.delay_s.total_cmp(&b.delay_s));
            prop_assert_eq!(merged, sorted);
        }
    }
}
