//! Parquet and GeoParquet.
