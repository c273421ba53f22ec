//! Tells apart tracks that have one name, such as a `Morning Run` in everyone's file.
//!
//! Tracks with one name are one object, unless two of them are in different places at the same time.

use std::collections::{BTreeMap, BTreeSet};

use smol_str::{SmolStr, format_smolstr};

use super::held::Held;
use crate::engine::time::Time;
use crate::feed::dropped::quoted;
use crate::feed::intake::receiver::Sink;
use crate::feed::intake::records::file_stem;
use crate::feed::values::ids::normal_id;

/// Two copies of a position may differ by this much, through rounding to six decimals.
const ROUNDING: f64 = 1.5e-6;

#[derive(Debug)]
struct Track {
    file: SmolStr,
    rows: Vec<Held>,
    /// Its fixes, in order of time. There is at least one.
    points: Vec<(Time, [f64; 2])>,
}

#[derive(Debug, Default)]
pub struct Tracks {
    /// Those of the input that is being read, by their file, their number and their id.
    open: BTreeMap<(SmolStr, u32, SmolStr), Vec<Held>>,
    by_id: BTreeMap<SmolStr, Vec<Track>>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Overlap {
    None,
    /// They are the same recording.
    Copy,
    Clash,
}

impl Tracks {
    pub fn hold(&mut self, file: &str, track: u32, held: Held) {
        self.open.entry((file.into(), track, held.id.clone())).or_default().push(held);
    }

    /// A track without a fix is handed on at once, so that its drops can explain an empty file.
    pub fn end_input(&mut self, sink: Sink) {
        for ((file, _, id), rows) in std::mem::take(&mut self.open) {
            let mut points: Vec<_> =
                rows.iter().flat_map(|held| &held.outcome).map(|fix| (fix.time, fix.position)).collect();
            points.sort_by_key(|&(time, _)| time);
            if points.is_empty() {
                rows.into_iter().for_each(|held| held.release(&file, sink));
            } else {
                self.by_id.entry(id).or_default().push(Track { file, rows, points });
            }
        }
    }

    /// Hands on every track, and tells of those that were told apart.
    pub fn release(self, sink: Sink) -> Vec<String> {
        let mut warnings = Vec::new();
        for (id, tracks) in self.by_id {
            let names = match worst_overlap(tracks.iter().collect()) {
                Overlap::None => vec![id; tracks.len()],
                Overlap::Copy => {
                    warnings.push(format!(
                        "the track {} is there twice, and was taken for one object",
                        quoted(&id)
                    ));
                    vec![id; tracks.len()]
                }
                Overlap::Clash => {
                    let names = distinct_names(&id, &tracks);
                    let listed: Vec<String> =
                        BTreeSet::from_iter(&names).iter().take(3).map(|name| quoted(name)).collect();
                    warnings.push(format!(
                        "tracks called {} are in different places at once, so they were told apart, as in {}",
                        quoted(&id),
                        listed.join(", ")
                    ));
                    names
                }
            };
            for (Track { file, rows, .. }, name) in tracks.into_iter().zip(names) {
                for mut held in rows {
                    held.id = name.clone();
                    held.release(&file, sink);
                }
            }
        }
        warnings
    }
}

impl Track {
    fn start(&self) -> Time {
        self.points[0].0
    }

    fn end(&self) -> Time {
        self.points[self.points.len() - 1].0
    }

    /// `later` starts no earlier than this track, and before its end.
    fn overlap(&self, later: &Self) -> Overlap {
        let during = later.points.iter().take_while(|(time, _)| *time <= self.end());
        let (mut count, mut shared) = (0, 0);
        for (time, position) in during {
            let twins = self.points[self.points.partition_point(|(own, _)| own < time)..]
                .iter()
                .take_while(|(own, _)| own == time);
            let is_same =
                twins.map(|(_, own)| (0..2).all(|axis| (own[axis] - position[axis]).abs() <= ROUNDING)).max();
            if is_same == Some(false) {
                return Overlap::Clash;
            }
            (count, shared) = (count + 1, shared + usize::from(is_same.is_some()));
        }
        if shared * 2 > count { Overlap::Copy } else { Overlap::Clash }
    }
}

/// Each track is compared with the one that runs furthest among those that start before it.
fn worst_overlap(mut tracks: Vec<&Track>) -> Overlap {
    tracks.sort_by_key(|track| track.start());
    let (mut worst, mut furthest) = (Overlap::None, None::<&Track>);
    for track in tracks {
        if let Some(earlier) = furthest.filter(|earlier| track.start() < earlier.end()) {
            worst = worst.max(earlier.overlap(track));
        }
        furthest = furthest.filter(|earlier| earlier.end() >= track.end()).or(Some(track));
    }
    worst
}

/// Ids of their own if the tracks have them. Otherwise their files tell them apart, and within a file
/// their order.
fn distinct_names(id: &str, tracks: &[Track]) -> Vec<SmolStr> {
    let own: Vec<SmolStr> = tracks.iter().map(|track| track.rows[0].other_id.clone()).collect();
    // A small number is a feature's place in its file, which would join it to another file's.
    if own.iter().all(|id| !id.is_empty() && id.parse::<u16>().is_err())
        && BTreeSet::from_iter(&own).len() == own.len()
    {
        return own;
    }
    let first = &tracks[0].file;
    let mut folder_ends = first.rmatch_indices(['/', '\\']).map(|(at, _)| at + 1);
    let common = folder_ends.find(|&end| tracks.iter().all(|track| track.file.starts_with(&first[..end])));
    let name = |track: &Track| {
        let (path, stem) = (&track.file[common.unwrap_or(0)..], file_stem(&track.file));
        let folder = &path[..path.rfind(['/', '\\']).map_or(0, |at| at + 1)];
        let name =
            if normal_id(stem) == id { format!("{folder}{stem}") } else { format!("{id} ({folder}{stem})") };
        SmolStr::from(normal_id(&name))
    };
    let mut names: Vec<SmolStr> = tracks.iter().map(name).collect();
    let mut namesakes: BTreeMap<SmolStr, Vec<usize>> = BTreeMap::new();
    names.iter().enumerate().for_each(|(index, name)| namesakes.entry(name.clone()).or_default().push(index));
    for (name, indices) in namesakes {
        if worst_overlap(indices.iter().map(|&index| &tracks[index]).collect()) == Overlap::Clash {
            (1..).zip(indices).for_each(|(number, index)| names[index] = format_smolstr!("{name} #{number}"));
        }
    }
    names
}
