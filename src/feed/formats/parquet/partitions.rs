//! The values that a partitioned table keeps in its folders' names, as in `mmsi=367000140/part-0.parquet`.

/// What Hive, Spark, pyarrow and DuckDB write for a null.
const NULLS: [&str; 2] = ["__HIVE_DEFAULT_PARTITION__", "NULL"];

/// Each name with its value, from the innermost folder outward.
pub fn of(file: &str) -> impl Iterator<Item = (String, String)> {
    let pairs = file.rsplit('/').skip(1).filter_map(|folder| folder.split_once('='));
    pairs.map(|(name, value)| {
        (unescaped(name), if NULLS.contains(&value) { String::new() } else { unescaped(value) })
    })
}

/// With escapes such as `%20` undone.
fn unescaped(text: &str) -> String {
    let mut pieces = text.split('%');
    let mut bytes = Vec::from(pieces.next().unwrap_or_default());
    for piece in pieces {
        let escape =
            piece.split_at_checked(2).and_then(|(hex, rest)| Some((u8::from_str_radix(hex, 16).ok()?, rest)));
        let (byte, rest) = escape.unwrap_or((b'%', piece));
        bytes.push(byte);
        bytes.extend_from_slice(rest.as_bytes());
    }
    String::from_utf8(bytes).unwrap_or_else(|_| text.into())
}
