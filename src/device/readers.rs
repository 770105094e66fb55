//! The devices that `test pcd` talks through, each with the tester that suits it.

use anyhow::{Result, bail, ensure};
use proxscope_conformance::pcd::{Lockstep, ReaderTester};

use super::upper::{Operator, UserCommand};
use super::{Device, DeviceArgs, Port, exec, radio, sim_reader};
use crate::output;
use crate::pipeline::Notice;

const KINDS: &str = "sim:reader, exec:COMMAND, serial:PORT, tcp:HOST:PORT, pcsc:NAME or soapy:driver=NAME; `proxscope devices` lists them";

impl Device {
    /// Opens a device for testing a reader. `upper` is the command that gives a real one its orders.
    pub(crate) fn open_reader(args: &DeviceArgs, upper: Option<&str>) -> Result<(Self, ReaderTester)> {
        let (kind, address) = args.named(KINDS)?;
        ensure!(kind == "soapy" || upper.is_none(), "--upper needs a soapy: device; the others take orders themselves");
        ensure!(upper.is_none_or(|command| !command.trim().is_empty()), "give --upper a command");
        ensure!(
            upper.is_none_or(|command| !command.starts_with("pcsc:")),
            "give that as --device, and the radio as --rx"
        );
        crate::signals::catch();
        let in_lockstep =
            |link: Lockstep| (Self { port: Box::new(link.clone()), reference_card: None }, ReaderTester::new(link));
        match (kind, address.split_once(',').unwrap_or((address, ""))) {
            ("sim", ("reader", options)) => Ok(in_lockstep(sim_reader::open(options, args)?)),
            _ if args.is_protocol_stack() => {
                let (device, tester) = in_lockstep(exec::open_reader(kind, address, args)?);
                Ok((device, tester.without_front_end()))
            }
            ("soapy", _) => {
                let (mut device, measured) = radio::open_listener(address, args)?;
                output::tell(&Notice::Note(format!("Only the tests without an answer can run: {measured}.")));
                let tester = match upper {
                    Some(command) => ReaderTester::new(UserCommand::new(command)),
                    None => {
                        let operator = Operator::prompt()?;
                        // A card may have lain on the reader until the operator was done.
                        device.port.skip_backlog()?;
                        ReaderTester::new(operator)
                    }
                };
                Ok((device, tester.listening_only(measured)))
            }
            _ => bail!("{:?} is no way to a reader; give {KINDS}", args.device.as_deref().unwrap_or_default()),
        }
    }
}

impl Port for Lockstep {
    fn close(&mut self) -> Result<()> {
        Ok(self.finish()?)
    }
}
