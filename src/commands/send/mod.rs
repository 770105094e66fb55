//! `proxscope send`.

mod file;
mod frame_args;
mod pcsc;
mod prompt;
mod repeat;
mod session;
mod sweep;

use std::path::PathBuf;

use anyhow::{Result, ensure};
use clap::{ArgGroup, Args};
use proxscope_recordings::SampleFormat;

use self::frame_args::FrameArgs;
use self::repeat::Attempts;
use self::session::{Printed, Session};
use self::sweep::Sweep;
use super::Verdict;
use crate::device::{Device, DeviceArgs};
use crate::output::{self, Format, Transcript};
use crate::pipeline::Notice;
use crate::reader::Reader;

/// Send crafted frames or APDUs to a card, or write them as IQ samples
///
/// The field comes on 10 ms before the first frame, and goes off at the end. Frames are printed as the receiver heard
/// them. A mute card is no error, unless --activate or --apdu needs its answer. Radio regulations apply when you
/// transmit.
///
/// A pcsc: reader activates the card and frames the APDUs itself, and --rx judges what a radio hears of that. The exit
/// status is 1 if a rule is broken there, or if --repeat has more than one failure in ten.
///
/// The flags under Shape distort your frames and APDUs; without them a frame is within the limits. PERIODS are carrier
/// periods (1/fc, 73.7 ns), and ETU are bit times.
#[derive(Args, Debug)]
#[command(group = ArgGroup::new("target").args(["device", "output"]).required(true))]
#[command(group = ArgGroup::new("work").args(["frames", "activate", "apdu", "interactive"]).required(true).multiple(true))]
#[command(override_usage = "proxscope send [OPTIONS] --type <TYPE> --device <DEVICE> [FRAME]...
       proxscope send [OPTIONS] --type <TYPE> -o <FILE> --rate <RATE> <FRAME>...")]
#[command(mut_arg("freq", |arg| arg.help("Centre frequency of the receiver, or of the file of -o, such as 13.26MHz")))]
#[command(after_help = "Examples:
  proxscope send --type a --device sim:card-a REQA ANTICOLLISION SELECT
  proxscope send --type b --device sim:card-b --apdu 0084000008
  proxscope send --type a --device sim:card-a --sweep pause=20..50:5 REQA
  proxscope send --type a --crc 5000 -o hlta.cs8 --rate 10M
  proxscope send --type a --device soapy:driver=lime --tx-gain 20 --activate
  proxscope send --device pcsc: --apdu 0084000008 --rx soapy:driver=airspy
  proxscope send --device pcsc: --apdu 0084000008 --repeat 10")]
pub(super) struct Send {
    /// Repeat everything for each value of one flag under Shape, such as pause=20..50:2; without STEP, in 20 steps
    #[arg(long, value_name = "NAME=FROM..TO[:STEP]", value_parser = Sweep::parse, conflicts_with = "output")]
    sweep: Option<Sweep>,

    /// Reset, activate and send the APDUs N times, and print how often each succeeded; the cross tests take 10
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..), conflicts_with_all = ["frames", "sweep", "interactive", "output", "timeout"])]
    repeat: Option<u32>,

    /// Then stay in the dashboard, where the : key takes more frames and flags
    #[arg(short, long, conflicts_with_all = ["output", "sweep"])]
    interactive: bool,

    /// Write IQ samples at --rate in place of sending: SigMF, or by extension .wav, .raw, .cs8, .cs16, .cf32, ...
    #[arg(short, long, value_name = "FILE", requires = "rate", conflicts_with_all = ["record", "exec_timeout", "exec_restart", "exec_log", "activate", "apdu", "timeout"], help_heading = "Output")]
    output: Option<PathBuf>,

    /// Layout of those samples, where the extension does not say [default: cs16]
    #[arg(long, value_name = "FORMAT", conflicts_with = "device", help_heading = "Output")]
    sample_format: Option<SampleFormat>,

    /// Also print the fields of each frame
    #[arg(short, long, help_heading = "Output")]
    verbose: bool,

    #[command(flatten)]
    orders: FrameArgs,

    #[command(flatten)]
    device: DeviceArgs,
}

impl Send {
    pub(super) fn run(self, format: Format) -> Result<Verdict> {
        self.check()?;
        match (self.device.pcsc(), self.repeat) {
            (Some(name), _) => return pcsc::run(&self, name, format),
            (None, Some(count)) => {
                let (mut reader, mut attempts) = (Reader::new(Device::open(&self.device)?), Attempts::default());
                let made = attempts.make(&mut reader, &self.orders, count);
                return attempts.conclude(format, made.and(reader.close().map_err(Into::into)));
            }
            (None, None) => {}
        }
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
        Session::run(device, printed, |session| session.play(&self.orders, &self.orders.shape).map(drop))
    }

    fn check(&self) -> Result<()> {
        let orders = &self.orders;
        let finds_type = self.device.pcsc().is_some() && orders.frames.is_empty();
        ensure!(finds_type || orders.has_type(), "give --type a or --type b");
        orders.check(self.output.is_none())?;
        if let Some(sweep) = &self.sweep {
            ensure!(orders.frames.len() + orders.apdu.len() > 0, "--sweep needs a frame or an --apdu to change");
            let last = orders.last_frame(true)?;
            sweep.shapes(&orders.shape).try_for_each(|shape| shape?.1.check(&last))?;
        }
        if orders.may_lack_quotes() {
            output::tell(&Notice::Warning("each argument is a frame of its own; quote the bytes of one frame".into()));
        }
        Ok(())
    }
}
