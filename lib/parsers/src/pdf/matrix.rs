//! Maps the coordinates of text to those of its page.

/// A place or a direction.
#[derive(Clone, Copy)]
pub struct Point {
    pub x: f64,
    pub y: f64,
}

impl Point {
    pub fn length(self) -> f64 {
        self.x.hypot(self.y)
    }

    /// How far `other` lies from here along a direction of length one, and how far above it.
    pub fn offset(self, other: Self, direction: Self) -> (f64, f64) {
        let (x, y) = (other.x - self.x, other.y - self.y);
        (x * direction.x + y * direction.y, y * direction.x - x * direction.y)
    }
}

/// An affine map, as PDF writes one: `[a b c d e f]`.
#[derive(Clone, Copy)]
pub struct Matrix(pub [f64; 6]);

impl Matrix {
    pub const IDENTITY: Self = Self::shift(0.0, 0.0);

    pub const fn shift(x: f64, y: f64) -> Self {
        Self([1.0, 0.0, 0.0, 1.0, x, y])
    }

    /// This map, followed by the other.
    pub fn then(self, other: Self) -> Self {
        let [a, b, c, d, ..] = self.0;
        let (first, second) = (other.direction(a, b), other.direction(c, d));
        let origin = other.place(self.0[4], self.0[5]);
        Self([first.x, first.y, second.x, second.y, origin.x, origin.y])
    }

    /// The area that a square of size one gets.
    pub fn area(self) -> f64 {
        let [a, b, c, d, ..] = self.0;
        (a * d - b * c).abs()
    }

    pub fn direction(self, x: f64, y: f64) -> Point {
        let [a, b, c, d, ..] = self.0;
        Point { x: a * x + c * y, y: b * x + d * y }
    }

    pub fn place(self, x: f64, y: f64) -> Point {
        let direction = self.direction(x, y);
        Point { x: direction.x + self.0[4], y: direction.y + self.0[5] }
    }
}
