//! Moving the burn-in.

use super::App;
use crate::report::Kind;
use crate::trace::BurnIn;
use crate::tui::action::BurnInEdit;
use crate::tui::plot::round_up;
use crate::tui::state::{Mode, Moving, Tone};

impl App {
    pub(super) fn edit_burn_in(&mut self, edit: BurnInEdit) {
        let run = &self.analysis.run;
        let moving = match self.state.mode {
            Mode::BurnIn(moving) => moving,
            _ => Moving { from: run.burn_in, rows: run.dropped() },
        };
        let step = round_up((run.rows() as f64 / 25.0).max(1.0), &[1.0, 2.0, 5.0]) as usize;
        let rows = match edit {
            BurnInEdit::Begin => return self.state.mode = Mode::BurnIn(moving),
            BurnInEdit::Move(1..) => (moving.rows / step + 1) * step,
            BurnInEdit::Move(_) => moving.rows.div_ceil(step).saturating_sub(1) * step,
            BurnInEdit::To(row) => row,
            BurnInEdit::Now => run.rows(),
            BurnInEdit::Default => {
                self.state.mode = Mode::Browsing;
                return self.background.move_burn_in(run.info.default_burn_in);
            }
            BurnInEdit::Suggested => {
                let mut findings = self.report.iter().flat_map(|report| &report.findings);
                match findings.find_map(|finding| {
                    if let Kind::Drifting { burn_in } = finding.kind { burn_in } else { None }
                }) {
                    Some(rows) => rows,
                    None => return self.say(Tone::Plain, "No finding suggests another burn-in."),
                }
            }
        };
        let rows = rows.min(run.rows());
        self.background.move_burn_in(BurnIn::Rows(rows));
        self.state.mode = Mode::BurnIn(Moving { rows, ..moving });
    }
}
