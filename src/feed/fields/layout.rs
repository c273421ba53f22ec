//! Which of a record's named values is which field. Tables and JSON share this, so that a name means
//! the same in both.

use std::sync::Arc;

use super::names::{
    AIS, Claim, Field, GENERIC_ID, NAME_AS_ID, Name, POINT, PerField, is_among, name_column, plain,
};
use super::options::Options;
use super::origin::Origin;
use super::record::IdKind;
use super::time_columns::TimeColumns;
use crate::feed::dropped::quoted;
use crate::feed::values::quantity;
use crate::geometry::Surface;

const MOST_REMEMBERED: usize = 32;
pub const X_AND_Y_HINT: &str =
    "; if x and y are degrees, pass --lon-field x --lat-field y, and only if they are metres, pass --planar";

/// The values that the user or the format has chosen for some of the fields.
pub type Pins = PerField<Option<usize>>;

#[derive(Clone, Copy, Debug)]
pub struct IdColumn {
    pub index: usize,
    pub is_mmsi: bool,
}

#[derive(Clone, Copy, Debug)]
pub struct NumberColumn {
    pub index: usize,
    /// For a coordinate, its units in a degree. For the others, the size of their unit.
    pub scale: f64,
}

#[derive(Clone, Copy, Debug)]
pub struct AccuracyColumn {
    pub column: NumberColumn,
    /// Values that are no radius here: AIS's flag, or the zero that Argos writes for unknown.
    pub not_metres: &'static [f64],
}

#[derive(Debug, Default)]
pub struct Layout {
    pub surface: Surface,
    pub id: Option<IdColumn>,
    pub id_kind: IdKind,
    /// The next best, if the id is in doubt.
    pub other_id: Option<IdColumn>,
    pub time: Option<TimeColumns>,
    pub coordinates: [Option<NumberColumn>; 2],
    pub hemispheres: [Option<usize>; 2],
    /// The whole position, where there are no coordinates.
    pub point: Option<usize>,
    /// The first that has a value counts. Movebank has a column for each make of tag.
    pub accuracies: Vec<AccuracyColumn>,
    pub max_speed: Option<NumberColumn>,
    /// What people call the object, if that is wanted.
    pub name: Option<usize>,
    /// There is no position, but there are `x` and `y`, whose unit cannot be known.
    pub has_x_and_y: bool,
    /// The fields that two names have an equal claim to, and what to say about them.
    pub ambiguities: Vec<(Field, String)>,
    pub origin: Origin,
}

/// The layouts that were needed last, since records repeat their names.
#[derive(Debug, Default)]
pub struct Layouts(Vec<(Vec<Name>, Pins, Arc<Layout>)>);

impl Layouts {
    /// `options` must be the same in every call.
    pub fn get(&mut self, names: &[Name], pins: Pins, options: &Options) -> Arc<Layout> {
        if let Some((.., layout)) = self.0.iter().find(|known| known.1 == pins && known.0 == names) {
            return layout.clone();
        }
        let plains = names.iter().map(|name| plain(&name.written)).collect();
        let layout = Arc::new(Finder { names, plains, pins, options }.layout());
        self.0.truncate(MOST_REMEMBERED);
        self.0.insert(0, (names.to_vec(), pins, layout.clone()));
        layout
    }
}

impl Layout {
    /// Where a field is, or its main part.
    pub fn index(&self, field: Field) -> Option<usize> {
        let index = |column: Option<NumberColumn>| column.map(|column| column.index);
        match field {
            Field::Id => self.id.map(|id| id.index),
            Field::Time => self.time.as_ref().map(TimeColumns::index),
            Field::First => index(self.coordinates[0]).or(self.point),
            Field::Second => index(self.coordinates[1]).or(self.point),
            Field::Accuracy => index(self.accuracies.first().map(|accuracy| accuracy.column)),
            Field::MaxSpeed => index(self.max_speed),
        }
    }

    /// Every value that a record is made from. Some may come twice.
    pub fn indices(&self) -> impl Iterator<Item = usize> {
        let ids = [self.id, self.other_id].into_iter().flatten().map(|id| id.index);
        let accuracies = self.accuracies.iter().map(|accuracy| accuracy.column);
        let numbers = self.coordinates.into_iter().flatten().chain(self.max_speed).chain(accuracies);
        let others = self.hemispheres.into_iter().chain([self.point, self.name]).flatten();
        ids.chain(self.time.iter().flat_map(TimeColumns::indices))
            .chain(numbers.map(|column| column.index))
            .chain(others)
    }

    /// What stands in the way of reading. Whole files can settle a [contested](IdKind::Contested) id.
    pub fn ambiguity(&self, is_batch: bool) -> Option<String> {
        let is_settled = |field: Field| field == Field::Id && is_batch && self.id_kind == IdKind::Contested;
        let causes = self.ambiguities.iter().filter(|(field, _)| !is_settled(*field));
        causes.map(|(_, cause)| cause.clone()).reduce(|all, cause| format!("{all}; {cause}"))
    }
}

struct Finder<'a> {
    names: &'a [Name],
    plains: Vec<String>,
    pins: Pins,
    options: &'a Options,
}

impl Finder<'_> {
    fn layout(&self) -> Layout {
        let mut layout = Layout { surface: self.options.surface, ..Layout::default() };
        self.find_id(&mut layout);
        let pinned_time = self.pins[Field::Time as usize];
        if pinned_time.is_some() || self.is_open(Field::Time) {
            match TimeColumns::find(self.names, pinned_time) {
                Ok(time) => layout.time = time,
                Err(tied) => self.note_tie(Field::Time, tied, &mut layout),
            }
        }
        self.find_position(&mut layout);
        self.find_accuracies(&mut layout);
        layout.max_speed = self.claims(Field::MaxSpeed, &mut layout).first().map(|claim| NumberColumn {
            index: claim.index,
            scale: self.unit(claim, quantity::speed).unwrap_or(1.0),
        });
        layout.name = self.options.names.as_ref().and_then(|book| match &book.field {
            Some(given) => self.named(|name| name == plain(given)),
            None => name_column(self.names, &self.plains),
        });
        layout.origin = self.origin(&layout);
        layout
    }

    /// Whether a field is to be found by its usual names.
    fn is_open(&self, field: Field) -> bool {
        self.options.sources[field as usize].is_none() && self.pins[field as usize].is_none()
    }

    fn note_tie(&self, field: Field, tied: [usize; 2], layout: &mut Layout) {
        layout
            .ambiguities
            .push((field, field.ambiguity(tied.map(|index| &self.names[index]), layout.surface)));
    }

    fn claims(&self, field: Field, layout: &mut Layout) -> Vec<Claim<'_>> {
        if !self.is_open(field) {
            let pinned =
                self.pins[field as usize].map(|index| Claim { index, order: (0, 0, false), unit: "" });
            return pinned.into_iter().collect();
        }
        let claims = field.claims(self.names, &self.plains, layout.surface);
        if let [one, other, ..] = claims[..]
            && one.order == other.order
        {
            self.note_tie(field, [one.index, other.index], layout);
        }
        claims
    }

    /// The size of the unit that a name ends in.
    fn unit(&self, claim: &Claim, size_of: fn(&str) -> Result<f64, String>) -> Option<f64> {
        let written = self.names[claim.index].written.trim_end_matches([')', ']', ' ']);
        let last_word = written.rsplit_once(['(', '[', '_', ' ']).map_or("", |(_, word)| word);
        let units = [claim.unit, last_word].into_iter().filter(|unit| unit.starts_with(char::is_alphabetic));
        units.map(|unit| size_of(&format!("1{unit}"))).find_map(Result::ok)
    }

    fn named(&self, is_wanted: impl Fn(&str) -> bool) -> Option<usize> {
        (0..self.names.len())
            .find(|&index| self.names[index].only.is_none() && is_wanted(&self.plains[index]))
    }

    fn find_id(&self, layout: &mut Layout) {
        let mut claims = self.claims(Field::Id, layout);
        let is_generic = |claim: &Claim| is_among(&self.plains[claim.index], GENERIC_ID);
        claims.sort_by_key(|claim| (claim.order, !is_generic(claim)));
        let Some(best) = claims.first() else { return };
        let tied = claims.iter().take_while(|claim| claim.order == best.order).count();
        layout.id_kind = match tied {
            _ if !self.is_open(Field::Id) => IdKind::Certain,
            1 if is_generic(best) => IdKind::Generic,
            1 if is_among(&self.plains[best.index], NAME_AS_ID) => IdKind::Name,
            2 if is_generic(best) && !is_generic(&claims[1]) => IdKind::Contested,
            _ => IdKind::Certain,
        };
        let column =
            |claim: &Claim| IdColumn { index: claim.index, is_mmsi: self.plains[claim.index] == "mmsi" };
        layout.id = Some(column(best));
        layout.other_id = claims.get(1).filter(|_| layout.id_kind != IdKind::Certain).map(column);
    }

    fn find_position(&self, layout: &mut Layout) {
        let on_globe = layout.surface == Surface::Globe;
        layout.coordinates = [Field::First, Field::Second].map(|field| {
            let index = self.claims(field, layout).first()?.index;
            let powers = [("e5", 1e5), ("e6", 1e6), ("e7", 1e7)];
            let named =
                powers.iter().find(|(suffix, _)| self.plains[index].ends_with(suffix)).map(|power| power.1);
            Some(NumberColumn {
                index,
                scale: self.options.per_degree.or(named).filter(|_| on_globe).unwrap_or(1.0),
            })
        });
        match layout.coordinates {
            [Some(first), Some(second)] if first.index == second.index => {
                (layout.coordinates, layout.point) = ([None; 2], Some(first.index));
            }
            [None, None] if self.is_open(Field::First) && self.is_open(Field::Second) => {
                layout.point = POINT.split(' ').find_map(|known| self.named(|name| name == known));
                layout.has_x_and_y =
                    on_globe && ["x", "y"].iter().all(|axis| self.named(|name| name == *axis).is_some());
            }
            _ if on_globe => layout.hemispheres = [0, 1].map(|axis| self.hemisphere(axis)),
            _ => {}
        }
    }

    /// A column such as `N/S` or `lon_dir`. Only a value that names a hemisphere has any effect.
    fn hemisphere(&self, axis: usize) -> Option<usize> {
        const WORDS: &str = "h hem hemi hemisphere dir direction ref ind indicator sign cardinal";
        let (axes, letters) = [
            ("latitude lat gpslatitude", "ns nors northsouth"),
            ("longitude long lon lng gpslongitude", "ew eorw we eastwest"),
        ][axis];
        let follows = |name: &str, starts: &str, is_rest: &dyn Fn(&str) -> bool| {
            starts.split(' ').filter_map(|start| name.strip_prefix(start)).any(is_rest)
        };
        let is_specific = |name: &str| {
            follows(name, letters, &|rest| rest.is_empty() || is_among(rest, WORDS))
                || follows(name, axes, &|rest| is_among(rest, letters) || is_among(rest, WORDS))
        };
        self.named(is_specific).or_else(|| self.named(|name| name == "hemisphere"))
    }

    fn find_accuracies(&self, layout: &mut Layout) {
        let is_ais = self.named(|name| is_among(name, AIS)).is_some();
        let is_given = self.options.sources[Field::Accuracy as usize].is_some();
        for claim in self.claims(Field::Accuracy, layout) {
            let name = &self.plains[claim.index];
            let not_metres: &[f64] = match &**name {
                "accuracy" | "acc" if is_ais && !is_given => &[0.0, 1.0],
                _ if name.contains("errorradius") || name.contains("semimajor") => &[0.0],
                _ => &[],
            };
            let scale = self.unit(&claim, quantity::distance).unwrap_or(1.0);
            layout
                .accuracies
                .push(AccuracyColumn { column: NumberColumn { index: claim.index, scale }, not_metres });
        }
    }

    fn origin(&self, layout: &Layout) -> Origin {
        let label = |index: usize| quoted(&self.names[index].label);
        let mut fields = Field::ALL.map(|field| layout.index(field).map(label).unwrap_or_default());
        if let Some(time) = &layout.time {
            fields[Field::Time as usize] = time.describe(self.names);
        }
        for (field, hemisphere) in [Field::First, Field::Second].into_iter().zip(layout.hemispheres) {
            fields[field as usize].extend(hemisphere.map(|index| format!(" with {}", label(index))));
        }
        let accuracies = layout.accuracies.iter().take(3).map(|accuracy| {
            let remark =
                if accuracy.not_metres.contains(&1.0) { " (unless it is AIS's flag of 0 or 1)" } else { "" };
            label(accuracy.column.index) + remark
        });
        fields[Field::Accuracy as usize] = accuracies.collect::<Vec<_>>().join(" or else ");
        let other_id = layout.other_id.map(|other| label(other.index)).unwrap_or_default();
        Origin { fields: fields.map(Into::into), other_id: other_id.into() }
    }
}
