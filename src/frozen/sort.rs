//! Sorts hashes and finds the repeated ones, in expected linear time.

use crate::hash::scale;

/// The records that are sorted at a time, few enough to stay in cache.
const GROUP: usize = 8192;

/// A key's hash, and its position in the input.
#[derive(Clone, Copy, Default)]
pub(super) struct Record {
    pub(super) hash: u64,
    pub(super) position: u32,
}

pub(super) struct Sorted {
    /// The first occurrence of each hash, in order of hash.
    pub(super) distinct: Vec<Record>,
    /// The positions of a first occurrence and of a later one. One hash's pairs are in input order.
    pub(super) repeats: Vec<(usize, usize)>,
}

/// A bucket sort in two passes, since a single one would miss the cache for every record.
pub(super) fn sort(hashes: &[u64]) -> Sorted {
    let groups = hashes.len().div_ceil(GROUP);
    let input = hashes
        .iter()
        .zip(0..u32::MAX)
        .map(|(&hash, position)| Record { hash, position });
    let (mut records, mut group_ends) = (Vec::new(), Vec::new());
    distribute(input, groups, 1, &mut records, &mut group_ends);

    let (mut group, mut cell_ends, mut repeats) = (Vec::new(), Vec::new(), Vec::new());
    let (mut start, mut kept) = (0, 0);
    for end in group_ends.into_iter().map(|end| end as usize) {
        // Multiplying by the number of groups drops the part of the hash that chose the group.
        let members = records[start..end].iter().copied();
        distribute(
            members,
            end - start,
            groups as u64,
            &mut group,
            &mut cell_ends,
        );
        start = end;
        // Only records of one cell are still out of order, so each search back is short.
        for &record in &group {
            let mut at = kept;
            while at > 0 && records[at - 1].hash > record.hash {
                at -= 1;
            }
            if at > 0 && records[at - 1].hash == record.hash {
                repeats.push((records[at - 1].position as usize, record.position as usize));
                continue;
            }
            let mut carried = record;
            for place in &mut records[at..=kept] {
                carried = std::mem::replace(place, carried);
            }
            kept += 1;
        }
    }
    records.truncate(kept);
    Sorted {
        distinct: records,
        repeats,
    }
}

/// A stable counting sort into `cells` cells, by the high bits of `hash * stretch`.
fn distribute(
    input: impl ExactSizeIterator<Item = Record> + Clone,
    cells: usize,
    stretch: u64,
    output: &mut Vec<Record>,
    ends: &mut Vec<u32>,
) {
    let cell = |record: Record| scale(record.hash.wrapping_mul(stretch), cells as u64) as usize;
    output.resize(input.len(), Record::default());
    ends.clear();
    ends.resize(cells, 0);
    input.clone().for_each(|record| ends[cell(record)] += 1);
    let mut total = 0;
    for end in ends.iter_mut() {
        total += std::mem::replace(end, total);
    }
    for record in input {
        let end = &mut ends[cell(record)];
        output[*end as usize] = record;
        *end += 1;
    }
}
