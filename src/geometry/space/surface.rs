//! The plane and the WGS84 ellipsoid, both embedded in space, and the tangent planes that pairs of
//! beads are compared in.

use super::vector::{Vec2, Vec3};

const EQUATORIAL_RADIUS: f64 = 6_378_137.0;
const FLATTENING: f64 = 1.0 / 298.257_223_563;
/// The square of the polar radius over the equatorial one.
const AXES_SQUARED: f64 = (1.0 - FLATTENING) * (1.0 - FLATTENING);
/// The ellipsoid is flattest at the poles.
const LARGEST_CURVATURE_RADIUS: f64 = EQUATORIAL_RADIUS / (1.0 - FLATTENING);
/// And most curved along a meridian, at the equator.
const LEAST_CURVATURE_RADIUS: f64 = EQUATORIAL_RADIUS * AXES_SQUARED;
/// From pole to pole, rounded up. No two places are farther apart.
const HALF_MERIDIAN: f64 = 20_003_932.0;
/// Planar coordinates beyond this are a mistake, and would cost the geometry its precision.
const PLANE_EXTENT: f64 = 1e9;

/// What objects move on. Coordinates are `[x, y]` on the plane and `[lat, lon]` on the globe.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Surface {
    Plane,
    #[default]
    Globe,
}

impl Surface {
    pub fn contains(self, [first, second]: [f64; 2]) -> bool {
        match self {
            Self::Plane => first.abs() <= PLANE_EXTENT && second.abs() <= PLANE_EXTENT,
            Self::Globe => first.abs() <= 90.0 && second.abs() <= 180.0,
        }
    }

    /// That of the sphere that stands in for the surface in a picture.
    pub fn radius(self) -> f64 {
        if self == Self::Plane { f64::INFINITY } else { 6_371_000.0 }
    }

    /// The point in space; Earth-centred on the globe.
    pub fn embed(self, [first, second]: [f64; 2]) -> Vec3 {
        if self == Self::Plane {
            return Vec3::new(first, second, 0.0);
        }
        let (sin_lat, cos_lat) = first.to_radians().sin_cos();
        let (sin_lon, cos_lon) = second.to_radians().sin_cos();
        let radius = EQUATORIAL_RADIUS / (1.0 - (1.0 - AXES_SQUARED) * sin_lat * sin_lat).sqrt();
        Vec3::new(radius * cos_lat * cos_lon, radius * cos_lat * sin_lon, radius * AXES_SQUARED * sin_lat)
    }

    /// The inverse of [`Self::embed`].
    pub fn coordinates(self, point: Vec3) -> [f64; 2] {
        if self == Self::Plane {
            return [point.x, point.y];
        }
        let from_axis = Vec2::new(point.x, point.y).length();
        [point.z.atan2(from_axis * AXES_SQUARED).to_degrees(), point.y.atan2(point.x).to_degrees()]
    }

    /// The distance along the surface, never overstated: short by 1 part in 100,000 at 1,000 km.
    pub fn distance(self, from: Vec3, to: Vec3) -> f64 {
        let chord = (to - from).length();
        if self == Self::Plane {
            return chord;
        }
        2.0 * LARGEST_CURVATURE_RADIUS * (chord / (2.0 * LARGEST_CURVATURE_RADIUS)).asin()
    }

    /// The distance along the surface, never understated.
    pub fn longest_way(self, from: Vec3, to: Vec3) -> f64 {
        if self == Self::Plane { (to - from).length() } else { longest_way(from, to) }
    }

    /// The plane through `middle` that is level there, with x to the east and y to the north.
    pub fn frame(self, middle: Vec3) -> Frame {
        let (mut east, mut north) = (Vec3::new(1.0, 0.0, 0.0), Vec3::new(0.0, 1.0, 0.0));
        if self == Self::Globe {
            // At a pole `polar` picks a meridian, and at the Earth's centre a latitude too.
            let (meridian, from_axis) = Vec2::new(middle.x, middle.y).polar();
            let (up, _) = Vec2::new(from_axis * AXES_SQUARED, middle.z).polar();
            east = Vec3::new(-meridian.y, meridian.x, 0.0);
            north = Vec3::new(-up.y * meridian.x, -up.y * meridian.y, up.x);
        }
        Frame { surface: self, origin: middle, east, north }
    }
}

/// Which coordinate of a point was left out to save memory, and its sign. It takes three bits.
#[derive(Clone, Copy, Debug)]
pub struct Omitted(pub u8);

impl Omitted {
    /// The point must be on the plane or the globe. It comes back to within about ten nanometres, and exactly on the plane.
    pub fn leave_out(Vec3 { x, y, z }: Vec3) -> ([f64; 2], Self) {
        // A small coordinate cannot be worked out precisely. z stays if it can, because it orders latitudes.
        let (kept, axis, omitted) = if z == 0.0 {
            return ([x, y], Self(0));
        } else if z.abs() > 0.98 * EQUATORIAL_RADIUS {
            ([x, y], 3, z)
        } else if x.abs() >= y.abs() {
            ([y, z], 1, x)
        } else {
            ([x, z], 2, y)
        };
        (kept, Self(axis | u8::from(omitted < 0.0) << 2))
    }

    #[inline]
    pub fn restore(self, [first, second]: [f64; 2]) -> Vec3 {
        let (rest, sign) =
            (EQUATORIAL_RADIUS * EQUATORIAL_RADIUS - first * first, if self.0 < 4 { 1.0 } else { -1.0 });
        let sideways = || sign * (rest - second * second * (1.0 / AXES_SQUARED)).sqrt();
        match self.0 & 3 {
            0 => Vec3::new(first, second, 0.0),
            1 => Vec3::new(sideways(), first, second),
            2 => Vec3::new(first, sideways(), second),
            _ => Vec3::new(first, second, sign * ((rest - second * second) * AXES_SQUARED).sqrt()),
        }
    }
}

/// The distance along the globe, never understated.
pub fn longest_way(from: Vec3, to: Vec3) -> f64 {
    let sine = (to - from).length() / (2.0 * LEAST_CURVATURE_RADIUS);
    if sine < 1.0 { 2.0 * LEAST_CURVATURE_RADIUS * sine.asin() } else { HALF_MERIDIAN }
}

/// The point of the globe that lies in a direction from its centre.
pub fn on_ellipsoid(way: Vec3) -> Vec3 {
    way * (EQUATORIAL_RADIUS / (way.x * way.x + way.y * way.y + way.z * way.z / AXES_SQUARED).sqrt())
}

/// An orthogonal projection onto a plane. It never lengthens a path, so whatever is possible on the
/// surface is possible in the plane.
#[derive(Clone, Copy, Debug)]
pub struct Frame {
    surface: Surface,
    origin: Vec3,
    east: Vec3,
    north: Vec3,
}

impl Frame {
    pub fn project(&self, point: Vec3) -> Vec2 {
        let offset = point - self.origin;
        Vec2::new(offset.dot(self.east), offset.dot(self.north))
    }

    /// The point of the globe in a direction from its centre, given along the plane and upward.
    pub fn on_sphere(&self, along: Vec2, up: f64) -> Vec3 {
        let vertical = self.origin * (1.0 / self.origin.length().max(1.0));
        on_ellipsoid(self.east * along.x + self.north * along.y + vertical * up)
    }

    /// The point of the surface that projects to `point`; beyond the globe's outline, one on it.
    pub fn lift(&self, point: Vec2) -> Vec3 {
        let base = self.origin + self.east * point.x + self.north * point.y;
        if self.surface == Surface::Plane {
            return base;
        }
        let up = self.east.cross(self.north);
        let form = |a: Vec3, b: Vec3| a.x * b.x + a.y * b.y + a.z * b.z / AXES_SQUARED;
        let (a, b, c) = (form(up, up), form(base, up), form(base, base) - EQUATORIAL_RADIUS.powi(2));
        base + up * (((b * b - a * c).max(0.0).sqrt() - b) / a)
    }
}
