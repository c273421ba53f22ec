//! An Avro schema, with only what decoding needs.

use std::collections::BTreeMap;

use serde_json::Value;

use crate::feed::dropped::quoted;
use crate::feed::values::typed::TimeKind;

/// A place in [`Schema::types`]. Types refer to each other by it, since they may be recursive.
pub type TypeIndex = usize;

#[derive(Debug)]
pub enum Type {
    Null,
    Boolean,
    /// An `int` or a `long`, which are encoded alike.
    Integer,
    /// With the nanoseconds in its unit.
    Time(TimeKind, i64),
    Float,
    Double,
    String,
    /// With the size, if it is `fixed`.
    Bytes(Option<usize>, Meaning),
    Enum(Vec<String>),
    Array(TypeIndex),
    Map(TypeIndex),
    Union(Vec<TypeIndex>),
    Record(Vec<(String, TypeIndex)>),
}

/// What bytes stand for.
#[derive(Clone, Copy, Debug)]
pub enum Meaning {
    Opaque,
    Decimal { scale: i64 },
    Uuid,
}

#[derive(Debug)]
pub struct Schema {
    pub types: Vec<Type>,
    pub root: TypeIndex,
}

impl Schema {
    /// `references` are schemas that define names which it uses, in any order.
    pub fn parse<'a>(text: &'a str, references: impl Iterator<Item = &'a str>) -> Result<Self, String> {
        let mut parser = Parser::default();
        let mut add = |text: &str| {
            parser.add(&serde_json::from_str(text).map_err(|error| format!("it is not JSON: {error}"))?, "")
        };
        references.map(&mut add).try_for_each(|added| added.map(drop))?;
        let root = add(text)?;
        parser.finish().map(|types| Self { types, root })
    }
}

/// Each use of a name copies its namespace, so a long one would multiply a schema's size.
const LONGEST_NAME: usize = 1024;

#[derive(Default)]
struct Parser {
    /// `None` for a name that has been used, and not yet defined.
    types: Vec<Option<Type>>,
    names: BTreeMap<String, TypeIndex>,
}

impl Parser {
    fn add(&mut self, schema: &Value, namespace: &str) -> Result<TypeIndex, String> {
        let kind = schema.get("type").unwrap_or(schema);
        let logical = schema["logicalType"].as_str().unwrap_or_default();
        let found = match kind {
            Value::Object(_) if !std::ptr::eq(kind, schema) => return self.add(kind, namespace),
            Value::Array(branches) => Type::Union(
                branches.iter().map(|branch| self.add(branch, namespace)).collect::<Result<_, _>>()?,
            ),
            Value::String(name) => match name.as_str() {
                "null" => Type::Null,
                "boolean" => Type::Boolean,
                "int" | "long" => integer(logical),
                "float" => Type::Float,
                "double" => Type::Double,
                "string" => Type::String,
                "bytes" => Type::Bytes(None, meaning(schema)),
                "array" => Type::Array(self.add(&schema["items"], namespace)?),
                "map" => Type::Map(self.add(&schema["values"], namespace)?),
                "record" | "error" | "enum" | "fixed" if schema.is_object() => {
                    return self.define(name, schema, namespace);
                }
                _ => return full_name(name, namespace).map(|name| self.place_of(name)),
            },
            _ => return Err("a type is missing".into()),
        };
        self.types.push(Some(found));
        Ok(self.types.len() - 1)
    }

    fn define(&mut self, kind: &str, schema: &Value, outer: &str) -> Result<TypeIndex, String> {
        let name = schema["name"].as_str().ok_or_else(|| format!("a {kind} has no name"))?;
        let name = full_name(name, schema["namespace"].as_str().unwrap_or(outer))?;
        let namespace = name.rsplit_once('.').map_or("", |(namespace, _)| namespace);
        let lacks = |what: &str| format!("{} lacks its {what}", quoted(&name));
        let list = |key: &str| schema[key].as_array().ok_or_else(|| lacks(key));
        let text = |value: &Value| value.as_str().map(String::from).ok_or_else(|| lacks("names"));
        let found = match kind {
            "enum" => Type::Enum(list("symbols")?.iter().map(text).collect::<Result<_, _>>()?),
            "fixed" => {
                let size = schema["size"].as_u64().and_then(|size| size.try_into().ok());
                Type::Bytes(Some(size.ok_or_else(|| lacks("size"))?), meaning(schema))
            }
            _ => {
                let mut fields = Vec::new();
                for field in list("fields")? {
                    fields.push((text(&field["name"])?, self.add(&field["type"], namespace)?));
                }
                Type::Record(fields)
            }
        };
        let index = self.place_of(name);
        self.types[index] = Some(found);
        Ok(index)
    }

    fn place_of(&mut self, name: String) -> TypeIndex {
        *self.names.entry(name).or_insert_with(|| {
            self.types.push(None);
            self.types.len() - 1
        })
    }

    /// A name that its namespace lacks may be one of no namespace, as Java's parser allows.
    fn finish(mut self) -> Result<Vec<Type>, String> {
        let mut moved: Vec<TypeIndex> = (0..self.types.len()).collect();
        for (name, &index) in self.names.iter().filter(|(_, index)| self.types[**index].is_none()) {
            let bare = name.rsplit('.').next().and_then(|bare| self.names.get(bare));
            moved[index] = *bare
                .filter(|&&bare| self.types[bare].is_some())
                .ok_or_else(|| format!("the type {} is not defined", quoted(name)))?;
        }
        for found in self.types.iter_mut().flatten() {
            match found {
                Type::Array(inner) | Type::Map(inner) => *inner = moved[*inner],
                Type::Union(branches) => branches.iter_mut().for_each(|inner| *inner = moved[*inner]),
                Type::Record(fields) => fields.iter_mut().for_each(|(_, inner)| *inner = moved[*inner]),
                _ => {}
            }
        }
        Ok(self.types.into_iter().map(|found| found.unwrap_or(Type::Null)).collect())
    }
}

fn full_name(name: &str, namespace: &str) -> Result<String, String> {
    if name.len() + namespace.len() > LONGEST_NAME {
        return Err(format!("the name {} is longer than {LONGEST_NAME} bytes", quoted(name)));
    }
    let is_full = name.contains('.') || namespace.is_empty();
    Ok(if is_full { name.trim_start_matches('.').into() } else { format!("{namespace}.{name}") })
}

/// The specification has an unknown logical type read as the type beneath it.
fn integer(logical: &str) -> Type {
    let (kind, unit) = logical.rsplit_once('-').unwrap_or((logical, ""));
    let nanos = match unit {
        "" if kind == "date" => return Type::Time(TimeKind::Date, 86_400_000_000_000),
        "millis" => 1_000_000,
        "micros" => 1000,
        "nanos" => 1,
        _ => return Type::Integer,
    };
    match kind {
        "timestamp" => Type::Time(TimeKind::Instant, nanos),
        "local-timestamp" => Type::Time(TimeKind::Local, nanos),
        "time" => Type::Time(TimeKind::OfDay, nanos),
        _ => Type::Integer,
    }
}

fn meaning(schema: &Value) -> Meaning {
    match schema["logicalType"].as_str() {
        Some("decimal") => Meaning::Decimal { scale: schema["scale"].as_i64().unwrap_or(0) },
        Some("uuid") => Meaning::Uuid,
        _ => Meaning::Opaque,
    }
}
