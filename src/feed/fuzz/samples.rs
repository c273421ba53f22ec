//! Valid input of each format, for fuzzers to start from.

use std::io::{Cursor, Write};

use prost::Message;

use super::inputs::{avro_container, joined};
use crate::engine::InputFix;
use crate::feed::formats::protobuf::encode;
use crate::geometry::Surface;

fn owned(samples: &[&[u8]]) -> Vec<Vec<u8>> {
    samples.iter().map(|sample| sample.to_vec()).collect()
}

pub fn csv() -> Vec<Vec<u8>> {
    let mut samples = owned(&[
        "id,name,Date (UTC+2),gps_time,lat,N/S,lonE7,accuracy\n1,a,24/06/15,100000,54°30'N,S,1,\"1,500 m\"\n2.19E8,a,20240615,1:00,1,N,2,-1\n".as_bytes(),
        b"name,time,geom\na,2024061510,SRID=4326;POINT Z (1 2 3)\ntime,id,wkb\n150620241000,a,0101000020E610000000000000008024C00000000000404B40\n",
        b"id,time,lat,lon,accuracy,max_speed\na,2024-05-13T00:00:00Z,40.5,-70.25,5,10\n\"b \"\"x\"\"\n\", 1715558400.5,40,-70,,\n",
        b"Title\r\n\r\nMMSI;Date;Time;Latitude (deg);Longitude\r\n007;01/02/2024;1:02:03 PM;40,5;-70,25\r\n8;13/02/2024;10:00;1;2\r\n",
        b"# Timestamp\tType of mobile\tMMSI\tLatitude\tLongitude\tvisible\r01/10/2022 11:16:01\tClass A\t2\t57.2\t10.9\ttrue\r",
        b"\xff\xfei\0d\0,\0t\0,\0l\0a\0t\0,\0l\0o\0n\0\n\0a\0,\x001\0,\x002\0,\x003\0",
        b"mmsi,name,time,x,y\n1,\"A\nB\",24/06/15 10:00,\"1,500\",2.5\n1,C,24/06/16 10:00,3,4\n",
    ]);
    let table = b"id,time,lat,lon\na,1,2,3\n";
    let mut gzip = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::none());
    gzip.write_all(table).unwrap();
    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    let stored = zip::write::SimpleFileOptions::default().compression_method(zip::CompressionMethod::Stored);
    zip.start_file("a.csv", stored).unwrap();
    zip.write_all(table).unwrap();
    samples.extend([gzip.finish().unwrap(), zip.finish().unwrap().into_inner()]);
    samples.push(zstd::encode_all(&table[..], 1).unwrap());
    samples
}

pub fn json() -> Vec<Vec<u8>> {
    owned(&[
        br#"{"op":"c","after":{"device":{"id":1.0},"time":5,"points":[{"id":1,"position":{"lat":1,"lon":200}}]}}"#,
        b"{\"id\":\"a\",\"time\":\"2024-05-13T00:00:00Z\",\"lat\":40.5,\"lon\":-70}\n{\"id\":7,\"time\":1.5,\"lat\":\"1\",\"lon\":2,\"a\":{\"b\":[1]}}\n",
        b"[\n{\"_type\":\"location\",\"topic\":\"t\\u00e9\",\"tst\":5,\"lat\":1,\"lon\":2,\"acc\":3},\n{\"data\":[{\"mmsi\":1,\"ts\":2,\"lat\":3,\"lng\":4}]}]",
        br#"{"MetaData":{"time_utc":"2024-07-30 06:17:43.3 +0000 UTC"},"Message":{"PositionReport":{"UserID":1,"Latitude":1,"Longitude":2}}}"#,
        br#"{"schema":{},"payload":{"position":{"fixTime":"2024-05-13T00:00:00.000+0000","latitude":1,"longitude":2},"device":{"uniqueId":"u"}}}"#,
        br#"{"features":[{"type":"Feature","id":1,"geometry":{"type":"Point","coordinates":[1,2]},"properties":{"time":3}},
            {"type":"Feature","geometry":{"type":"MultiLineString","coordinates":[[[1,2],[3,4]]]},"properties":{"coordTimes":[[5,6]]}}],"bbox":[1]}"#,
        &joined(b"\0\0\0\0\x01{\"time\":1,\"lat\":2,\"lon\":3}", b"\0\0\0\0\x01{\"id\":1}"),
        &joined(br#"{"time":1,"lat":2,"lon":3}"#, b"\0\0\0\0\x01\0\x0a\x01k"),
    ])
}

pub fn nmea() -> Vec<Vec<u8>> {
    owned(&[
        b"\\s:x,c:1715558400*00\\!AIVDM,1,1,,A,13HOI:0P0000VOHLCnHQKwvL05Ip,0*00\n\\c:1715558400000*00\\!AIVDM,1,1,,B,K3HOI:0003WIF000,0*00\n",
        b"$PGHP,1,2024,5,13,0,0,1,5,219,,2,1,00*00\n!BSVDM,2,1,3,A,C3HOI:0008;Qo,0*00\n!BSVDM,2,2,3,A,:0VOHLCnHQKwvL05Ip,0*00\n",
        b"2024-05-13 00:00:00 !AIVDO,1,1,,A,B3HOI:0008;QoV5CnHQKwvL05Ip0,0*00,r1,1715558400\n",
    ])
}

pub fn gpx() -> Vec<Vec<u8>> {
    owned(&[br#"<?xml version="1.0"?><gpx><wpt lat="1" lon="2"/><trk><name>a &amp; &#233;<![CDATA[b]]></name><trkseg>
        <trkpt lat="40.5" lon='-70'><ele>1</ele><time>2024-05-13T00:00:00Z</time></trkpt><!-- c --></trkseg></trk></gpx>"#])
}

/// Has a field of each kind that is read in a way of its own.
pub const PROTO: &str = r#"syntax = "proto3"; import "google/protobuf/timestamp.proto";
    import "confluent/type/decimal.proto"; import "google/protobuf/struct.proto";
    import "google/protobuf/wrappers.proto"; import "google/type/latlng.proto";
    message A { string id = 1; google.protobuf.Timestamp time = 2; map<int32, A> more = 3;
        confluent.type.Decimal x = 4; google.type.LatLng position = 5; google.protobuf.Struct data = 6;
        google.protobuf.FloatValue accuracy = 7; repeated B points = 8; bytes geom = 9; E status = 10;
        message B { optional uint64 mmsi = 1; sint64 ts = 2; float lat = 3; sfixed32 lon = 4; bool valid = 5; }
        enum E { U = 0; V = 1; } }"#;

pub fn protobuf() -> Vec<Vec<u8>> {
    let fix = InputFix {
        id: "a",
        time: 1_715_558_400_500_000,
        position: [40.5, -70.0],
        accuracy: Some(5.0),
        max_speed: Some(1.0),
    };
    let message = encode(&fix, Surface::Globe);
    let (bare, stream) = (message.encode_to_vec(), message.encode_length_delimited_to_vec().repeat(3));
    let gtfs = b"\x0a\x07\x0a\x032.0\x18\x09\x12\x18\x0a\x01e\x22\x13\x12\x0a\x0d\0\0\x22\x42\x15\0\0\x8c\xc2\x28\x05\x42\x03\x0a\x01v";
    let own = b"\x0a\x01a\x12\x04\x08\x01\x10\x02\x1a\x04\x08\x01\x12\0\x22\x05\x0a\x01\x7f\x18\x01\
        \x2a\x12\x09\0\0\0\0\0\x40\x44\x40\x11\0\0\0\0\0\x80\x51\xc0";
    let schema =
        b"message A { optional int32 id = 1; optional int32 time = 2; required int32 lat = 3 [default = 4]; \
        oneof o { uint32 lon = 4; } repeated group G = 5 { map<string, bool> m = 1; } }";
    owned(&[
        &bare,
        &stream,
        &[b"\0\0\0\0\x01\x04\x02\0", &bare[..]].concat(),
        gtfs,
        own,
        &[b"\0", &own[..]].concat(),
        &joined(b"\0\x08\x01\x10\x02\x18\x03\x20\x04", schema),
    ])
}

pub fn avro() -> Vec<Vec<u8>> {
    let schema = r#"{"type":"record","name":"a.R","fields":[{"name":"id","type":["null","string"]},
        {"name":"time","type":{"type":"long","logicalType":"timestamp-millis"}},{"name":"lat","type":"float"},
        {"name":"lon","type":{"type":"bytes","logicalType":"decimal","scale":1}},
        {"name":"more","type":{"type":"map","values":{"type":"array","items":["R","null"]}}}]}"#;
    let record = b"\x02\x02a\x80\x01\0\0\x22\x42\x02\x7f\x02\x02k\x01\x02\x02\0\0";
    let other = r#"{"type":"record","name":"S","namespace":"n","fields":[
        {"name":"id","type":{"type":"fixed","name":"F","size":16,"logicalType":"uuid"}},
        {"name":"date","type":{"type":"int","logicalType":"date"}},
        {"name":"time","type":{"type":"int","logicalType":"time-millis"}},
        {"name":"lat","type":"double"},{"name":"lon","type":"int"},{"name":"valid","type":"boolean"},
        {"name":"kind","type":{"type":"enum","name":"E","symbols":["A","B"]}}]}"#;
    owned(&[
        &joined(record, schema.as_bytes()),
        &joined(b"0123456789abcdef\x04\x06\0\0\0\0\0\x40\x44\x40\x08\x01\x02", other.as_bytes()),
        &avro_container(schema.as_bytes(), record, 1, 0),
    ])
}

pub fn values() -> Vec<Vec<u8>> {
    let samples = [
        "2024-05-13T00:00:00.123456789+02:00",
        "2024-05-13 00:00:00.5Z",
        "Mon, 13 May 2024 1:02:03 PM GMT",
        "20240513T000000Z",
        "13/02/24 10:00",
        "240615100000",
        "1715558400,5",
        "1h30m",
        "2,5 km/h",
        "±1'500.5 ft",
        "S 54° 30' 00\"",
        "SRID=4326;POINT Z (10.5 54.5 3)",
        "0101000020E610000000000000008024C00000000000404B40",
        r#"{"type":"Point","coordinates":[1,2],"wkb":"AQEAAAAAAAAAAADwPwAAAAAAAABA","srid":4326}"#,
        "2.19000001E8",
        "e\u{301}\u{200b}",
    ];
    owned(&samples.map(str::as_bytes))
}
