//! All that a frame is drawn from, and the frame's outline.

use super::analysis::{Answers, Run};
use super::frame::Frame;
use super::listing::Column;
use super::method::Method;
use super::queries::{Marginal, Skew};
use super::speed::Speeds;
use super::state::{Mode, State};
use super::widgets::{advice_line, footer, header, help, menu, tabs};
use crate::diagnostics::Summary;
use crate::figure::{Ink, Layer};
use crate::report::{Criteria, Report};
use ratatui::layout::Constraint::{Fill, Length};
use ratatui::layout::Layout;

pub struct Scene<'a> {
    pub state: &'a State,
    pub run: &'a Run,
    pub answers: &'a Answers,
    pub speeds: &'a Speeds,
    pub criteria: Criteria,
    pub report: Option<&'a Report>,
    pub method: Option<&'a Method>,
    /// The parameters that match the search, in the chosen order.
    pub listing: &'a [usize],
    /// A parameter that is to be on a log axis, whatever the state says.
    pub logged: Option<usize>,
}

impl Scene<'_> {
    pub fn draw(&self, frame: &mut Frame) {
        let area = frame.buffer.area;
        let from = |height: u16| u16::from(area.height >= height);
        let advice = from(8) + from(20) + from(36).min(u16::from(area.width < 110));
        // On a screen with no line for it, a prompt or a message takes the footer's.
        let urgent = self.state.message.is_some() || self.state.mode != Mode::Browsing;
        let heights = [Length(1), Length(from(12)), Fill(1), Length(advice), Length(from(3))];
        let [top, tab_row, body, advice_rows, bottom] = Layout::vertical(heights).areas(area);
        header::draw(self, frame, top);
        tabs::draw(self, frame, tab_row);
        self.state.view.draw(self, frame, body);
        match self.state.mode {
            Mode::Help(scroll) => help::draw(self, frame, body.union(advice_rows), scroll),
            Mode::Samplers(cursor) => {
                let place = frame.popup(body, menu::size(self.state.samplers));
                let title = format!("Switch {} to", self.state.steered(self.run));
                menu::draw(frame, place, &title, self.state.samplers, cursor);
            }
            _ => {}
        }
        if !matches!(self.state.mode, Mode::Help(_)) || advice == 0 {
            advice_line::draw(
                self,
                frame,
                if advice == 0 && urgent { bottom } else { advice_rows },
            );
        }
        if advice > 0 || !urgent {
            footer::draw(frame, bottom, |scope| scope.applies(self.state));
        }
        frame.theme.restrict(frame.buffer);
    }

    /// "mu: trace".
    pub fn title(&self, what: &str) -> String {
        format!("{}: {what}", self.run.name(self.state.parameter))
    }

    pub fn chain_id(&self, chain: usize) -> u32 {
        self.run.chains.get(chain).map_or(0, |chain| chain.info.id)
    }

    /// A chain's colour, or grey while another is singled out.
    pub fn ink(&self, chain: usize) -> Ink {
        let is_shown = self.state.chain.is_none_or(|chosen| chosen == chain);
        if is_shown { Ink::Chain(chain) } else { Ink::Faint }
    }

    /// A chain lies above the others if it is singled out.
    pub fn layer(&self, chain: usize) -> Layer {
        if self.state.chain == Some(chain) { Layer::Chosen } else { Layer::Data }
    }

    /// Whether a column goes on a log axis, once that is known.
    pub fn is_log(&self, column: usize) -> Option<bool> {
        let wish = self.state.logs.get(&column).copied();
        let wish = if self.logged == Some(column) { Some(true) } else { wish };
        Some(self.answers.get(Skew(column))?.is_log(wish))
    }

    pub fn summary(&self, parameter: usize) -> Option<Summary> {
        match self.report {
            Some(report) => Some(report.rows.get(parameter)?.summary),
            None => *self.answers.get(Marginal(parameter))?,
        }
    }

    /// Where the chosen parameter is in the listing.
    pub fn position(&self) -> usize {
        self.listing.iter().position(|&parameter| parameter == self.state.parameter).unwrap_or(0)
    }

    /// "≈" if the report's figures come from a part of the draws.
    pub fn approximately(&self) -> &'static str {
        if self.report.is_some_and(|report| report.spacing > 1) { "≈" } else { "" }
    }

    /// Whether a figure falls short of the criteria.
    pub fn misses(&self, column: Column, summary: &Summary) -> bool {
        match (column, column.value(summary)) {
            _ if self.method.is_some() => false,
            (Column::Ess | Column::TailEss, ess) => ess < self.ess_needed(),
            (Column::Rhat, rhat) => rhat >= self.criteria.max_rhat,
            _ => false,
        }
    }

    /// The ESS that all chains together must reach.
    pub fn ess_needed(&self) -> f64 {
        let chains = self.report.map_or(self.run.chains.len(), |report| report.used.len());
        self.criteria.needed_ess(chains.max(1))
    }
}
