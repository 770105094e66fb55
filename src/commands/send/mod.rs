//! `proxscope send`.

mod file;
mod orders;
mod prompt;
mod session;
mod sweep;

use std::path::PathBuf;

use anyhow::{Result, ensure};
use clap::{ArgGroup, Args};
use proxscope_recordings::SampleFormat;

use self::orders::Orders;
pub(super) use self::orders::parse_type;
use self::session::{Printed, Session};
use self::sweep::Sweep;
use super::Verdict;
use crate::device::{Device, DeviceArgs};
use crate::output::{self, Format, Transcript};
use crate::pipeline::Notice;

#[derive(Args, Debug)]
#[command(
    group = ArgGroup::new("target").args(["device", "output"]).required(true),
    group = ArgGroup::new("work").args(["frames", "activate", "apdu", "interactive"]).required(true).multiple(true),
    after_help = "Try it without a radio:  proxscope send --type a --device sim:card-a REQA ANTICOLLISION SELECT"
)]
pub(super) struct Send {
    /// Repeat everything for each value of one flag under Shape, such as pause=20..50:2
    #[arg(long, value_name = "NAME=FROM..TO[:STEP]", value_parser = Sweep::parse, conflicts_with = "output")]
    sweep: Option<Sweep>,

    /// Then stay in the dashboard, where the : key takes more frames and flags
    #[arg(short, long, conflicts_with_all = ["output", "sweep"])]
    interactive: bool,

    /// Write IQ samples at --rate in place of sending: SigMF, or .wav, .cs8, .cs16, .cf32, ... by extension
    #[arg(short, long, value_name = "FILE", requires = "rate", conflicts_with_all = ["record", "exec_timeout", "activate", "apdu", "timeout"], help_heading = "Output")]
    output: Option<PathBuf>,

    /// Layout of those samples, where the extension does not say [default: cs16]
    #[arg(long, value_name = "FORMAT", conflicts_with = "device", help_heading = "Output")]
    sample_format: Option<SampleFormat>,

    /// Also print the fields of each frame
    #[arg(short, long, help_heading = "Output")]
    verbose: bool,

    #[command(flatten)]
    orders: Orders,

    #[command(flatten)]
    device: DeviceArgs,
}

impl Send {
    pub(super) fn run(self, format: Format) -> Result<Verdict> {
        self.check()?;
        match (&self.output, &self.sweep) {
            (Some(path), _) => file::write(&self, path, format),
            (None, Some(sweep)) => sweep.run(Device::open(&self.device)?, &self.orders, format),
            (None, None) if self.interactive => prompt::run(&self, format),
            (None, None) => self.print(format),
        }
        .map(|()| Verdict::Done)
    }

    fn print(&self, format: Format) -> Result<()> {
        let mut device = Device::open(&self.device)?;
        let printed = Printed(Transcript::new(device.link().rate(), format, self.verbose)?, format);
        Session::run(device, printed, |session| session.play(&self.orders, &self.orders.form).map(drop))
    }

    fn check(&self) -> Result<()> {
        let orders = &self.orders;
        orders.check(self.output.is_none())?;
        if let Some(sweep) = &self.sweep {
            ensure!(orders.frames.len() + orders.apdu.len() > 0, "--sweep needs a frame or an --apdu to bend");
            let last = orders.last_frame(true)?;
            sweep.forms(&orders.form).try_for_each(|form| form?.1.check(&last))?;
        }
        if orders.may_lack_quotes() {
            output::tell(&Notice::Warning("each argument is a frame of its own; quote the bytes of one frame".into()));
        }
        Ok(())
    }
}
