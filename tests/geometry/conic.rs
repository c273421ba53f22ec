//! The same questions as second-order cone programs, for a solver that shares no code with ours.

use clarabel::algebra::CscMatrix;
use clarabel::solver::{DefaultSettingsBuilder, DefaultSolver, IPSolver, SolverStatus, SupportedConeT};

use crate::random::Sample;

#[derive(Clone, Copy)]
pub enum Goal {
    Closest,
    /// The first (1) or last (-1) time within a distance.
    Time {
        sign: f64,
        within: f64,
    },
}

/// Each row is `bound - coefficients · variables`, and each three rows lie in a cone. The first variable is the
/// time, and the second is the distance.
struct Program {
    variables: usize,
    rows: Vec<Vec<f64>>,
    bounds: Vec<f64>,
}

impl Program {
    /// Keeps each object, whose x is the variable `2 + 2 * index`, in its bead.
    fn new(samples: &[&Sample], variables: usize, goal: Goal) -> Self {
        let mut program = Self { variables, rows: Vec::new(), bounds: Vec::new() };
        program
            .row(&[(0, -1.0)], -samples.iter().map(|sample| sample.fixes[0].time).fold(f64::MIN, f64::max));
        program.row(&[(0, 1.0)], samples.iter().map(|sample| sample.fixes[1].time).fold(f64::MAX, f64::min));
        program.row(&[(1, 1.0)], if let Goal::Time { within, .. } = goal { within } else { 1e4 });
        for (sample, x) in samples.iter().zip((2..).step_by(2)) {
            for (fix, rate) in sample.fixes.iter().zip([sample.speed, -sample.speed]) {
                program.row(&[(0, -rate)], fix.accuracy - rate * fix.time);
                program.row(&[(x, 1.0)], fix.position.x);
                program.row(&[(x + 1, 1.0)], fix.position.y);
            }
        }
        program
    }

    fn row(&mut self, terms: &[(usize, f64)], bound: f64) {
        let mut coefficients = vec![0.0; self.variables];
        terms.iter().for_each(|&(variable, value)| coefficients[variable] = value);
        self.rows.push(coefficients);
        self.bounds.push(bound);
    }

    /// Keeps two points, given by their x, within a share of the distance.
    fn keep_near(&mut self, [a, b]: [usize; 2], share: f64) {
        self.row(&[(1, -share)], 0.0);
        (0..2).for_each(|axis| self.row(&[(a + axis, 1.0), (b + axis, -1.0)], 0.0));
    }

    fn solve(self, goal: Goal) -> Option<f64> {
        let (mut cost, (wanted, sign)) = (
            vec![0.0; self.variables],
            if let Goal::Time { sign, .. } = goal { (0, sign) } else { (1, 1.0) },
        );
        cost[wanted] = sign;
        let mut cones = vec![SupportedConeT::SecondOrderConeT(3); self.rows.len() / 3];
        cones[0] = SupportedConeT::NonnegativeConeT(3);
        let settings = DefaultSettingsBuilder::default().verbose(false).build().unwrap();
        let (none, matrix) =
            (CscMatrix::zeros((self.variables, self.variables)), CscMatrix::from(&self.rows));
        let mut solver = DefaultSolver::new(&none, &cost, &matrix, &self.bounds, &cones, settings).unwrap();
        solver.solve();
        (solver.solution.status == SolverStatus::Solved).then_some(solver.solution.x[wanted])
    }
}

/// Two objects must come within the distance of each other, and more within half of it of one point. It is `None`
/// if the solver is unsure.
pub fn solve(samples: &[&Sample], goal: Goal) -> Option<f64> {
    let centre = 2 + 2 * samples.len();
    let mut program = Program::new(samples, if samples.len() == 2 { centre } else { centre + 2 }, goal);
    match samples.len() {
        2 => program.keep_near([2, 4], 1.0),
        _ => (2..centre).step_by(2).for_each(|x| program.keep_near([x, centre], 0.5)),
    }
    program.solve(goal)
}
