//! One record of each kind, byte for byte as release 0.1.0 stored it. Every later release must read them.
//!
//! The group had two partitions, `--max-speed 15m/s` and `--lateness 5m`. `a` and `b` lay side by side for
//! twenty minutes. Then `a` sent a late fix, and a timely one on the wrong partition.

use super::format::{self, Commit};
use super::refused::RefusalKind;
use super::replay_window::ReplayWindow;
use super::stored::Stored;
use crate::engine::time::{MIN_TIME, MINUTE, SECOND, Time};
use crate::engine::{Grade, Selector, StoredFix};
use crate::geometry::Surface;
use crate::proto::state::Batch;

const START: Time = 1_715_558_400 * SECOND;

const SETTINGS: &str = "\
    010a1c0a1472756c65732e64656661756c742e77697468696e12043130306d0a110a096d657267652d676170120433303073\
    0a0f0a06706c616e6172120566616c73650a2f0a1a72756c65732e64656661756c742e636f756e7465727061727473121123\
    373964303330313662376165656430640a160a0b706172746974696f6e657212076d75726d7572320a1f0a1972756c65732e\
    64656661756c742e6d696e2d73696c656e6365120230730a120a096d61782d7370656564120531356d2f730a230a1b72756c\
    65732e64656661756c742e6578636c7564652d7a6f6e657312046e6f6e650a110a076d61782d67617012063231363030730a\
    100a086c6174656e6573731204333030730a0f0a086163637572616379120331306d0a0f0a0a706172746974696f6e731201\
    320a200a1a72756c65732e64656661756c742e6d696e2d6475726174696f6e120230730a230a1772756c65732e6465666175\
    6c742e6d696e2d67726164651208706f737369626c650a280a1372756c65732e64656661756c742e77617463681211233739\
    64303330313662376165656430640a140a0b696e7075742d746f706963120566697865730a1c0a1772756c65732e64656661\
    756c742e6d696e2d73636f7265120130";
const CHECKPOINT: &str = "\
    010a21082a120200291a108094c8cfda928c0680b0e488db928c06208094c8cfda928c060a0b080c208094c8cfda928c060a\
    0b080f208094c8cfda928c060a09208094c8cfda928c06121d088088bbb1d8928c061001191f4e961eb632c6e62080b0e488\
    db928c06121d088088bbb1d8928c061001191f4e961eb632c6e62080b0e488db928c061a11ffffffffffffffff3f8088bbb1\
    d8928c06208088bbb1d8928c06290e39cd65a9969a6930ffffffffffffffff3f";
const PAIR: &str = "\
    010a0764656661756c741201611a0162223f088080b090d2928c061080ec9ef8d7928c0618808efeacd2928c062553a18841\
    28b8e49189b015300241b717000000004440494ed1915cfe7f51c0500158012a440928f7ff3bdc8ec3471001188080b090d2\
    928c06208094c8cfda928c0628808efeacd2928c0631b717000000004440394ed1915cfe7f51c040024d3831393f5553a188\
    41";
const REFUSED: &str = "010a0408281828";
const FORWARDED_FIX: &str = "\
    01080112390a01611080b0e488db928c06198d10fc8dbc883941217c908e4ee28951c129a7dc3dc9d01c4f41310000000000\
    001440390000000000002240";
const WATERMARK: &str = "0108011a1d088088bbb1d8928c061001191f4e961eb632c6e62080b0e488db928c06";

fn bytes(hex: &str) -> Vec<u8> {
    (0..hex.len()).step_by(2).map(|at| u8::from_str_radix(&hex[at..at + 2], 16).unwrap()).collect()
}

fn stored() -> Stored {
    let refused = [&b"r"[..], &40i64.to_be_bytes(), &[0; 4]].concat();
    let records =
        [(&b"s"[..], SETTINGS), (b"c", CHECKPOINT), (b"p\x07default\x01a\x01b", PAIR), (&refused, REFUSED)];
    Stored::decode(records.map(|(key, hex)| (key.to_vec(), bytes(hex))).into()).unwrap()
}

#[test]
fn the_settings_are_read_and_patterns_have_the_same_digests() {
    let settings = stored().settings.unwrap();
    assert_eq!(
        (settings.len(), &settings["max-speed"][..], &settings["lateness"][..]),
        (17, "15m/s", "300s")
    );
    assert_eq!(settings["rules.default.watch"], crate::kafka::settings::digest(&Selector::everyone()));
}

#[test]
fn the_checkpoint_is_read_with_its_contacts_settled_up_to_its_horizon() {
    let checkpoint = stored().checkpoint.unwrap();
    let (engine_checkpoint, horizon) = (format::load_engine(&checkpoint), START + 14 * MINUTE);
    assert_eq!(
        (engine_checkpoint.progress.horizon, engine_checkpoint.progress.all_settled_before[0]),
        (horizon, horizon)
    );
    assert_eq!(
        (engine_checkpoint.progress.given_up, engine_checkpoint.progress.resumed),
        (MIN_TIME, MIN_TIME)
    );
    assert_eq!(engine_checkpoint.serial, 0x699a_96a9_65cd_390e);
    assert_eq!((checkpoint.progress[1].horizon, checkpoint.forwarded[1]), (horizon, horizon));
    let windows: Vec<ReplayWindow> = checkpoint.windows.into_iter().map(ReplayWindow::load).collect();
    let spans: Vec<[i64; 2]> = windows.iter().map(|window| [window.start(), window.next]).collect();
    assert_eq!(spans, [[0, 42], [12, 12], [15, 15], [0, 0]]);
    // There are no digests, but input in which the newest fix cannot be found is still noticed.
    assert_eq!(windows[0].misread(), Some(0));
}

#[test]
fn a_pair_and_a_refused_fix_are_read() {
    let Stored { pairs, refused, .. } = stored();
    let (settled, published) = (pairs[0].settled[0].summary, &pairs[0].published[0]);
    assert_eq!((settled.start, settled.end, settled.grade), (START, START + 13 * MINUTE, Grade::Certain));
    assert_eq!(
        (published.id, published.revision, published.encounter.end),
        (0x47c3_8edc_3bff_f728, 1, START + 19 * MINUTE)
    );
    assert_eq!(
        (settled.weight, settled.together, pairs[0].settled[0].place[0] as f32),
        (734_458_573_368, 734_458, 40.0)
    );
    assert_eq!(
        [39, 40, 41].map(|offset| refused.refusal((offset, 0))),
        [None, Some(RefusalKind::Dropped), None]
    );
}

#[test]
fn a_forwarded_fix_and_a_mark_are_read() {
    let [fix, watermark] =
        [FORWARDED_FIX, WATERMARK].map(|hex| format::decode::<Batch>(&bytes(hex)).unwrap());
    let stored_fix = format::load_fix(&fix.fixes[0]);
    assert_eq!((fix.source, &fix.fixes[0].id[..], stored_fix.time), (1, "a", START + 20 * MINUTE));
    assert_eq!((stored_fix.accuracy(), stored_fix.max_speed()), (Some(5.0), Some(9.0)));
    assert_eq!(
        stored_fix,
        StoredFix::at(stored_fix.time, Surface::Globe.embed([40.0, -70.0]), [Some(5.0), Some(9.0)])
    );
    assert_eq!(
        watermark.progress.map(|watermark| (watermark.horizon, watermark.idle)),
        Some((START + 14 * MINUTE, true))
    );
}

#[test]
fn the_commit_metadata_is_read() {
    assert_eq!(Commit::new(42, "alibi/1"), Commit { offset: 42, is_ours: true, position: None });
    assert!(!Commit::new(42, "").is_ours);
}
