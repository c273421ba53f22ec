//! Fuzzes each parser with seeded mutations of valid input. None may panic, or let a bad fix through.
//!
//! `FUZZ_SECONDS=600 cargo test --lib feed::tests` runs each for that long, and `SEED` varies it.

use std::time::{Duration, Instant};

use fastrand::Rng;

use super::values::timestamp::TimeStyle;
use super::*;
use crate::engine::InputFix;
use crate::engine::time::CALENDAR;
use crate::geometry::Surface;

const TOKENS: &str = "\" , ; \t \r \n \r\n { } [ ] : \\ * ! $ < > </ & &#x; <![CDATA[ - + . / 0 9 1e999 NaN 9223372036854775807 \
    \u{feff} \0 é \u{202f} null true \"features\": 13/01/2024 01/13/2024 01/02/2024 9999-12-31T23:59:60 pm";

fn mutated(samples: &[&[u8]], rng: &mut Rng) -> Vec<u8> {
    let mut bytes = rng.choice(samples).unwrap().to_vec();
    for _ in 0..1 << rng.u32(0..4) {
        let start = rng.usize(0..=bytes.len());
        let end = (start + rng.choice([0, 0, 1, 1, 2, 8, 64]).unwrap()).min(bytes.len());
        let other = rng.choice(samples).unwrap();
        let from = rng.usize(0..other.len());
        let replacement: Vec<u8> = match rng.u32(0..7) {
            0 => Vec::new(),
            1 => vec![rng.u8(..)],
            2 => vec![rng.u8(b'0'..=b'9')],
            3 => bytes[start..end].repeat(rng.usize(2..80)),
            4 => other[from..other.len().min(from + rng.usize(1..200))].to_vec(),
            _ => rng.choice(TOKENS.split(' ').collect::<Vec<_>>()).unwrap().into(),
        };
        bytes.splice(start..end, replacement);
    }
    bytes.truncate(if rng.u32(0..20) == 0 { rng.usize(0..=bytes.len()) } else { 1 << 16 });
    bytes
}

/// `parse` tells whether it made anything of its input, which must happen often and not always.
fn fuzz(samples: &[&[u8]], mut parse: impl FnMut(&[u8], &mut Rng) -> bool) {
    let setting = |name: &str| std::env::var(name).map_or(0, |value| value.parse().unwrap());
    let (mut rng, end) =
        (Rng::with_seed(setting("SEED")), Instant::now() + Duration::from_secs(setting("FUZZ_SECONDS")));
    let (mut tried, mut parsed) = (0u64, 0);
    while tried < 20_000 || Instant::now() < end {
        let input = mutated(samples, &mut rng);
        let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| parse(&input, &mut rng)));
        parsed += u64::from(outcome.unwrap_or_else(|_| panic!("input {tried}: {}", input.escape_ascii())));
        tried += 1;
        if tried % 1_000_000 == 0 {
            println!("{tried} inputs");
        }
    }
    assert!(tried / 50 < parsed && parsed < tried, "{parsed} of {tried} were parsed");
}

fn options(rng: &mut Rng) -> Options {
    let mut options = Options { live: rng.bool(), ..Options::default() };
    match rng.u32(0..12) {
        0 => options.surface = Surface::Plane,
        1 => options.max_record_size = rng.usize(0..200),
        2 => options.sources[rng.usize(0..6)] = Some(Source::Named("a.*[0]".into())),
        3 => options.encoding = Some(encoding_rs::SHIFT_JIS),
        4 => {
            options.format = rng.choice([
                Format::Csv,
                Format::Json,
                Format::Protobuf,
                Format::Nmea,
                Format::GtfsRealtime,
                Format::Gpx,
            ])
        }
        5 => options.csv_header = Some("id,time,lat,lon".into()),
        _ => {}
    }
    options
}

/// Reads the bytes as a file or as a message.
fn gives_fixes(bytes: &[u8], rng: &mut Rng) -> bool {
    let (options, mut fixes) = (options(rng), 0);
    let mut sink = |_: Place, outcome: Result<InputFix, Dropped>| {
        let Ok(fix) = outcome else { return };
        assert!(
            options.surface.contains(fix.position)
                && CALENDAR.contains(&fix.time)
                && (1..=MAX_ID_BYTES).contains(&fix.id.len())
        );
        assert!(
            [fix.accuracy, fix.max_speed].into_iter().flatten().all(|size| size.is_finite() && size >= 0.0)
        );
        fixes += 1;
    };
    if !options.live {
        let mut batch = Batch::new(&options);
        batch.read(bytes, "fuzz.x", &mut sink).ok();
        batch.finish(&mut sink);
    } else if rng.bool() {
        read(bytes, "fuzz.x", &options, &mut sink).ok();
    } else {
        let key = mutated(&[b"\0\0\0\0\x01\0\x0a\x01k", b"\0\0\0\0\x01{\"id\":1}"], rng);
        Decoder::new(&options).decode(
            &Message {
                value: bytes,
                key: rng.choice([None, Some(&b"key"[..]), Some(&key)]).unwrap(),
                ..Message::default()
            },
            &mut sink,
        );
    }
    fixes > 0
}

/// The id, the second and the speed limit that each dropped record tells.
fn limits(text: &str) -> Vec<Option<(String, i64, Option<f64>)>> {
    let mut limits = Vec::new();
    let mut sink = |_: Place, outcome: Result<InputFix, Dropped>| {
        let told = outcome.err().map(|dropped| dropped.limit);
        limits
            .extend(told.map(|limit| limit.map(|it| (it.id.to_string(), it.time / 1_000_000, it.max_speed))));
    };
    read(text.as_bytes(), "", &Options::default(), &mut sink).unwrap();
    limits
}

#[test]
fn a_dropped_record_tells_its_speed_limit() {
    let told = |second: i64, limit: Option<f64>| Some(("a".to_owned(), second, limit));
    let (nine, unreadable) = (Some(9.0), Some(f64::INFINITY));
    let csv = "id,time,lat,lon,max_speed,valid\na,1,,1,9\na,2,91,181,\na,3,x,1,9\na,4,1,1,9,false\n\
               a,5,1,1,fast\na,6,1\na,noon,,,9\n,8,,,9\n";
    let expected = [(1, nine), (2, None), (3, nine), (4, nine), (5, unreadable), (6, unreadable)];
    assert_eq!(
        limits(csv),
        [&expected.map(|(second, limit)| told(second, limit))[..], &[None, None]].concat()
    );
    let json = r#"{"id":"a","time":1,"lat":0,"lon":0,"max_speed":9}
        {"id":"a","time":2,"lat":1,"lon":1,"max_speed":9,"valid":false}
        {"id":"a","time":3,"lat":1,"lon":1,"max_speed":[]}
        {"type":"Feature","geometry":null,"properties":{"id":"a","time":4,"max_speed":9}}"#;
    assert_eq!(limits(json), [told(1, nine), told(2, nine), told(3, unreadable), told(4, nine)]);
    let waiting = "id,time,lat,lon,max_speed\na,02/01/1970 00:00,x,1,9\na,13/01/1970 00:00,1,1,1\n";
    assert_eq!(limits(waiting), [told(86_400, nine)]);
}

#[test]
fn csv() {
    let samples: [&[u8]; 6] = [
        "id,name,Date (UTC+2),gps_time,lat,N/S,lonE7,accuracy\n1,a,24/06/15,100000,54°30'N,S,1,\"1,500 m\"\n2.19E8,a,20240615,1:00,1,N,2,-1\n".as_bytes(),
        b"name,time,geom\na,2024061510,SRID=4326;POINT Z (1 2 3)\ntime,id,wkb\n150620241000,a,0101000020E610000000000000008024C00000000000404B40\n",
        b"id,time,lat,lon,accuracy,max_speed\na,2024-05-13T00:00:00Z,40.5,-70.25,5,10\n\"b \"\"x\"\"\n\", 1715558400.5,40,-70,,\n",
        b"Title\r\n\r\nMMSI;Date;Time;Latitude (deg);Longitude\r\n007;01/02/2024;1:02:03 PM;40,5;-70,25\r\n8;13/02/2024;10:00;1;2\r\n",
        b"# Timestamp\tType of mobile\tMMSI\tLatitude\tLongitude\tvisible\r01/10/2022 11:16:01\tClass A\t2\t57.2\t10.9\ttrue\r",
        b"\xff\xfei\0d\0,\0t\0,\0l\0a\0t\0,\0l\0o\0n\0\n\0a\0,\x001\0,\x002\0,\x003\0",
    ];
    fuzz(&samples, gives_fixes);
}

#[test]
fn json() {
    let samples: [&[u8]; 6] = [
        br#"{"op":"c","after":{"device":{"id":1.0},"time":5,"points":[{"id":1,"position":{"lat":1,"lon":200}}]}}"#,
        b"{\"id\":\"a\",\"time\":\"2024-05-13T00:00:00Z\",\"lat\":40.5,\"lon\":-70}\n{\"id\":7,\"time\":1.5,\"lat\":\"1\",\"lon\":2,\"a\":{\"b\":[1]}}\n",
        b"[\n{\"_type\":\"location\",\"topic\":\"t\\u00e9\",\"tst\":5,\"lat\":1,\"lon\":2,\"acc\":3},\n{\"data\":[{\"mmsi\":1,\"ts\":2,\"lat\":3,\"lng\":4}]}]",
        br#"{"MetaData":{"time_utc":"2024-07-30 06:17:43.3 +0000 UTC"},"Message":{"PositionReport":{"UserID":1,"Latitude":1,"Longitude":2}}}"#,
        br#"{"schema":{},"payload":{"position":{"fixTime":"2024-05-13T00:00:00.000+0000","latitude":1,"longitude":2},"device":{"uniqueId":"u"}}}"#,
        br#"{"features":[{"type":"Feature","id":1,"geometry":{"type":"Point","coordinates":[1,2]},"properties":{"time":3}},
            {"type":"Feature","geometry":{"type":"MultiLineString","coordinates":[[[1,2],[3,4]]]},"properties":{"coordTimes":[[5,6]]}}],"bbox":[1]}"#,
    ];
    fuzz(&samples, gives_fixes);
}

#[test]
fn nmea() {
    let samples: [&[u8]; 3] = [
        b"\\s:x,c:1715558400*00\\!AIVDM,1,1,,A,13HOI:0P0000VOHLCnHQKwvL05Ip,0*00\n\\c:1715558400000*00\\!AIVDM,1,1,,B,K3HOI:0003WIF000,0*00\n",
        b"$PGHP,1,2024,5,13,0,0,1,5,219,,2,1,00*00\n!BSVDM,2,1,3,A,C3HOI:0008;Qo,0*00\n!BSVDM,2,2,3,A,:0VOHLCnHQKwvL05Ip,0*00\n",
        b"2024-05-13 00:00:00 !AIVDO,1,1,,A,B3HOI:0008;QoV5CnHQKwvL05Ip0,0*00,r1,1715558400\n",
    ];
    // Most get their checksums mended, or the mutations would never get past them.
    fuzz(&samples, |bytes, rng| {
        let (mut bytes, mut sum) = (bytes.to_vec(), 0);
        for at in 0..bytes.len().saturating_sub(2) * usize::from(rng.u32(0..10) > 0) {
            match bytes[at] {
                b'!' | b'$' => sum = 0,
                b'*' => bytes[at + 1..at + 3].copy_from_slice(format!("{sum:02X}").as_bytes()),
                byte => sum ^= byte,
            }
        }
        gives_fixes(&bytes, rng)
    });
}

#[test]
fn gpx() {
    let sample = br#"<?xml version="1.0"?><gpx><wpt lat="1" lon="2"/><trk><name>a &amp; &#233;<![CDATA[b]]></name><trkseg>
        <trkpt lat="40.5" lon='-70'><ele>1</ele><time>2024-05-13T00:00:00Z</time></trkpt><!-- c --></trkseg></trk></gpx>"#;
    fuzz(&[sample], gives_fixes);
}

#[test]
fn protobuf_and_its_framings() {
    use prost::Message;
    let fix = InputFix {
        id: "a",
        time: 1_715_558_400_500_000,
        position: [40.5, -70.0],
        accuracy: Some(5.0),
        max_speed: Some(1.0),
    };
    let message = protobuf::encode(&fix, Surface::Globe);
    let (bare, stream) = (message.encode_to_vec(), message.encode_length_delimited_to_vec().repeat(3));
    let gtfs = b"\x0a\x07\x0a\x032.0\x18\x09\x12\x18\x0a\x01e\x22\x13\x12\x0a\x0d\0\0\x22\x42\x15\0\0\x8c\xc2\x28\x05\x42\x03\x0a\x01v";
    fuzz(&[&bare, &stream, &[b"\0\0\0\0\x01\x04\x02\0", &bare[..]].concat(), gtfs], gives_fixes);
}

#[test]
fn avro_records_and_their_schemas() {
    use super::formats::avro::{datum, schema::Schema};
    let schema = r#"{"type":"record","name":"a.R","fields":[{"name":"id","type":["null","string"]},
        {"name":"time","type":{"type":"long","logicalType":"timestamp-millis"}},{"name":"lat","type":"float"},
        {"name":"lon","type":{"type":"bytes","logicalType":"decimal","scale":1}},
        {"name":"more","type":{"type":"map","values":{"type":"array","items":["R","null"]}}}]}"#;
    let record = b"\x02\x02a\x80\x01\0\0\x22\x42\x02\x7f\x02\x02k\x01\x02\x02\0\0";
    let parsed = Schema::parse(schema, std::iter::empty()).unwrap();
    fuzz(&[record], |bytes, _| datum::decode(&parsed, bytes, 1 << 20).is_ok());
    fuzz(&[schema.as_bytes()], |bytes, _| {
        let schema = Schema::parse(&String::from_utf8_lossy(bytes), std::iter::empty());
        schema.is_ok_and(|schema| datum::decode(&schema, record, 1 << 20).is_ok())
    });
    let length = [(schema.len() * 2) as u8 | 0x80, (schema.len() >> 6) as u8];
    let header = [&b"Obj\x01\x02\x16avro.schema"[..], &length, schema.as_bytes(), &[0], &[7; 16]].concat();
    let block = [&[2, 2 * record.len() as u8][..], record, &[7; 16]].concat();
    fuzz(&[&[header, block.repeat(8)].concat()], gives_fixes);
}

#[test]
fn protobuf_of_the_users_own() {
    use super::formats::user_protobuf::message::decode;
    let text = r#"syntax = "proto3"; import "google/protobuf/timestamp.proto"; import "confluent/type/decimal.proto";
        message A { string id = 1; google.protobuf.Timestamp time = 2; map<int32, A> more = 3; confluent.type.Decimal x = 4; }"#;
    let file = proto_schema::from_text(text, &[]).unwrap();
    let sample = b"\0\x0a\x01a\x12\x04\x08\x01\x10\x02\x1a\x04\x08\x01\x12\0\x22\x05\x0a\x01\x7f\x18\x01";
    fuzz(&[sample], |mut bytes, _| {
        proto_schema::message_at(&file, &mut bytes).is_some_and(|kind| decode(&kind, bytes, 1 << 20).is_ok())
    });
}

#[test]
fn times_and_quantities() {
    let samples = [
        "2024-05-13T00:00:00.123456789+02:00",
        "Mon, 13 May 2024 1:02:03 PM GMT",
        "20240513T000000Z",
        "01/02/24 10:00",
        "1715558400,5",
        "1h30m",
        "2,5 km/h",
    ];
    let zone = jiff::tz::TimeZone::get("America/New_York").unwrap();
    fuzz(&samples.map(str::as_bytes), |bytes, rng| {
        let (text, style) = (
            String::from_utf8_lossy(bytes),
            TimeStyle { zone: rng.bool().then(|| zone.clone()), order: None },
        );
        let moment = timestamp::moment(&text, &style).inspect(|time| assert!(CALENDAR.contains(time)));
        let duration = quantity::duration(&text).inspect(|&length| assert!(length >= 0));
        moment.is_ok()
            | duration.is_ok()
            | quantity::speed(&text).is_ok()
            | timestamp::evident_order(&text).is_some()
    });
}
