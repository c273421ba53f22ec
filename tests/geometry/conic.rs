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

/// Over the variables (t, ax, ay, bx, by, distance). `None` if the solver is unsure.
pub fn solve(a: &Sample, b: &Sample, goal: Goal) -> Option<f64> {
    // Each row is `bound - coefficients · variables`, and each group of rows lies in a cone.
    let (mut rows, mut bounds) = (Vec::<[f64; 6]>::new(), Vec::new());
    let mut row = |terms: &[(usize, f64)], bound: f64| {
        let mut coefficients = [0.0; 6];
        terms.iter().for_each(|&(variable, value)| coefficients[variable] = value);
        rows.push(coefficients);
        bounds.push(bound);
    };
    let (cost, within) = match goal {
        Goal::Closest => ([0.0, 0.0, 0.0, 0.0, 0.0, 1.0], 1e4),
        Goal::Time { sign, within } => ([sign, 0.0, 0.0, 0.0, 0.0, 0.0], within),
    };
    row(&[(0, -1.0)], -a.fixes[0].time.max(b.fixes[0].time));
    row(&[(0, 1.0)], a.fixes[1].time.min(b.fixes[1].time));
    row(&[(5, 1.0)], within);
    for (sample, x) in [(a, 1), (b, 3)] {
        for (fix, rate) in sample.fixes.iter().zip([sample.speed, -sample.speed]) {
            row(&[(0, -rate)], fix.accuracy - rate * fix.time);
            row(&[(x, 1.0)], fix.position.x);
            row(&[(x + 1, 1.0)], fix.position.y);
        }
    }
    row(&[(5, -1.0)], 0.0);
    row(&[(1, 1.0), (3, -1.0)], 0.0);
    row(&[(2, 1.0), (4, -1.0)], 0.0);
    let mut cones = vec![SupportedConeT::SecondOrderConeT(3); 6];
    cones[0] = SupportedConeT::NonnegativeConeT(3);

    let settings = DefaultSettingsBuilder::default().verbose(false).build().unwrap();
    let matrix = CscMatrix::from(&rows);
    let mut solver =
        DefaultSolver::new(&CscMatrix::zeros((6, 6)), &cost, &matrix, &bounds, &cones, settings).unwrap();
    solver.solve();
    let answer = solver.solution.x[if matches!(goal, Goal::Closest) { 5 } else { 0 }];
    (solver.solution.status == SolverStatus::Solved).then_some(answer)
}
