//! Without Unix sockets a run cannot be steered from outside, and `attach` only watches.

use super::Ask;
use crate::run::Pace;
use crate::run::command::Request;
use anyhow::Result;
use crossbeam_channel::Sender;
use std::io;
use std::path::Path;

/// Listens to nothing.
pub struct Server;

impl Server {
    pub fn start(_: &Path, _: Vec<u32>, _: Pace, _: Sender<Request>) -> Result<Self> {
        Ok(Self)
    }

    pub fn has_clients(&self) -> bool {
        false
    }

    pub fn tell(&self, _: &str) {}

    pub fn set_pace(&self, _: Pace) {}
}

pub struct Link {
    pub pace: Pace,
}

impl Link {
    pub fn connect_all(_: &Path) -> Result<Vec<Self>> {
        Ok(Vec::new())
    }

    pub fn send(&self, _: &Ask) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }

    pub fn on_notice(&self, _: impl Fn(String)) -> io::Result<()> {
        Ok(())
    }

    pub fn wait_for_end(self) {}
}
