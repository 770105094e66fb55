//! A document behind an ordinary reader. `openssl` makes its keys, hashes and signatures.

use std::collections::BTreeMap;
use std::fs;
use std::process::Command;

use proxscope_conformance::link::{Field, Link, LinkError, Terminal};
use proxscope_decoders::{Event, Periods, SampleRate, Transmission};
use tempfile::TempDir;

pub(crate) const SOD: u8 = 0x1D;
pub(crate) const COM: u8 = 0x1E;

pub(crate) struct Openssl(TempDir);

impl Openssl {
    pub(crate) fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// Runs `line` with `input` in the file `in`, and returns its output if it succeeds.
    pub(crate) fn try_run(&self, line: &str, input: &[u8]) -> Result<Vec<u8>, String> {
        self.save("in", input);
        let run = Command::new("openssl").args(line.split_whitespace()).current_dir(self.0.path()).output().unwrap();
        if run.status.success() { Ok(run.stdout) } else { Err(String::from_utf8_lossy(&run.stderr).into_owned()) }
    }

    #[track_caller]
    pub(crate) fn run(&self, line: &str, input: &[u8]) -> Vec<u8> {
        self.try_run(line, input).expect(line)
    }

    pub(crate) fn save(&self, name: &str, bytes: &[u8]) {
        fs::write(self.0.path().join(name), bytes).unwrap();
    }

    /// `kind` is `rsa:BITS`, or a curve with `:explicit` to spell it out.
    fn make_key(&self, name: &str, kind: &str) {
        let how = match kind.split_once(':').unwrap_or((kind, "named_curve")) {
            ("rsa", bits) => format!("RSA -pkeyopt rsa_keygen_bits:{bits}"),
            (curve, form) => format!("EC -pkeyopt ec_paramgen_curve:{curve} -pkeyopt ec_param_enc:{form}"),
        };
        self.run(&format!("genpkey -out {name} -algorithm {how}"), &[]);
    }

    pub(crate) fn hash(&self, name: &str, data: &[u8]) -> Vec<u8> {
        self.run(&format!("dgst -binary -{name} in"), data)
    }
}

pub(crate) fn tlv(tag: u8, value: &[u8]) -> Vec<u8> {
    match (value.len() as u16).to_be_bytes() {
        [0, short @ ..0x80] => [&[tag, short], value].concat(),
        [0, low] => [&[tag, 0x81, low], value].concat(),
        [high, low] => [&[tag, 0x82, high, low], value].concat(),
    }
}

/// The value of the first object, and what follows it.
pub(crate) fn value(bytes: &[u8]) -> (&[u8], &[u8]) {
    match *bytes {
        [_, 0x82, high, low, ref rest @ ..] => rest.split_at(u16::from_be_bytes([high, low]).into()),
        [_, 0x81, length, ref rest @ ..] | [_, length, ref rest @ ..] => rest.split_at(length.into()),
        _ => panic!("no object"),
    }
}

pub(crate) struct Document {
    pub(crate) openssl: Openssl,
    pub(crate) files: BTreeMap<u8, Vec<u8>>,
    /// The kind of Active Authentication's key, and its hash function.
    chip: (&'static str, &'static str),
    /// What it signs in place of the challenge.
    pub(crate) stale_challenge: Option<[u8; 8]>,
    selected: u8,
}

impl Document {
    /// `options` are those of `openssl cms -sign`.
    pub(crate) fn new(signer: &str, options: &str, chip: (&'static str, &'static str)) -> Self {
        let openssl = Openssl::new();
        openssl.make_key("signer", signer);
        openssl.make_key("chip", chip.0);
        openssl.run("req -new -x509 -key signer -subj /CN=specimen -out certificate", &[]);
        // The portrait goes beyond the offsets that READ BINARY has in P1 and P2.
        let portrait: Vec<_> = (0..33_500u32).map(|index| (index % 251) as u8).collect();
        let mut files = BTreeMap::from([
            (1, tlv(0x61, b"\x5F\x1F\x0DP<UTOSPECIMEN")),
            (2, tlv(0x75, &portrait)),
            (15, tlv(0x6F, &openssl.run("pkey -in chip -pubout -outform DER", &[]))),
        ]);
        let row = |(&number, file): (&u8, &Vec<u8>)| {
            tlv(0x30, &[tlv(2, &[number]), tlv(4, &openssl.hash("sha256", file))].concat())
        };
        let sha256 = tlv(0x30, &tlv(6, &[0x60, 0x86, 0x48, 1, 0x65, 3, 4, 2, 1]));
        let rows: Vec<_> = files.iter().flat_map(row).collect();
        let hashes = tlv(0x30, &[tlv(2, &[0]), sha256, tlv(0x30, &rows)].concat());
        let sign = "cms -sign -in in -binary -nodetach -econtent_type 2.23.136.1.1.1 -outform DER";
        let signed = openssl.run(&format!("{sign} -signer certificate -inkey signer {options}"), &hashes);
        files.extend([(SOD, tlv(0x77, &signed)), (COM, tlv(0x60, b"\x5F\x01\x040107\x5C\x03\x61\x75\x6F"))]);
        Self { openssl, files, chip, stale_challenge: None, selected: 0 }
    }

    fn sign(&self, challenge: &[u8]) -> Vec<u8> {
        let (kind, hash) = self.chip;
        let Some(bits) = kind.strip_prefix("rsa:") else {
            let der = self.openssl.run(&format!("dgst -{hash} -sign chip in"), challenge);
            let (r, rest) = value(value(&der).0);
            let width = [256, 384, 512].into_iter().find(|bits| kind.contains(&bits.to_string())).unwrap() / 8;
            let padded = [r, value(rest).0].map(|half| [&vec![0; width], half].concat());
            return padded.iter().flat_map(|half| &half[half.len() - width..]).copied().collect();
        };
        let trailer: &[u8] = if hash == "sha1" { &[0xBC] } else { &[0x34, 0xCC] };
        let room = bits.parse::<usize>().unwrap() / 8 - 1 - self.openssl.hash(hash, &[]).len() - trailer.len();
        let nonce = vec![0x5A; room];
        let block = [&[0x6A], &nonce[..], &self.openssl.hash(hash, &[&nonce, challenge].concat()), trailer].concat();
        self.openssl.run("pkeyutl -decrypt -inkey chip -pkeyopt rsa_padding_mode:none -in in", &block)
    }

    fn read(&self, high: u8, low: u8, count: u8) -> Vec<u8> {
        let rest = self.files[&self.selected].iter().skip(u16::from_be_bytes([high, low]).into());
        rest.take(count.into()).copied().collect()
    }
}

impl Terminal for Document {
    fn activate(&mut self) -> Result<(), LinkError> {
        Ok(())
    }

    fn transmit(&mut self, apdu: &[u8]) -> Result<Vec<u8>, LinkError> {
        let data = match *apdu {
            [0, 0xA4, 4, ..] => Vec::new(),
            [0, 0xA4, 2, 0x0C, 2, 1, file] if self.files.contains_key(&file) => {
                self.selected = file;
                Vec::new()
            }
            [0, 0xB0, high @ ..0x80, low, count] => self.read(high, low, count),
            [0, 0xB1, 0, 0, 4, 0x54, 2, high, low, most] => {
                tlv(0x53, &self.read(high, low, most - if most > 0x81 { 3 } else { 2 }))
            }
            [0, 0x88, 0, 0, 8, ref asked @ .., 0] => self.sign(self.stale_challenge.as_ref().map_or(asked, |old| old)),
            _ => return Ok(vec![0x6A, 0x82]),
        };
        Ok([data, vec![0x90, 0]].concat())
    }
}

impl Link for Document {
    fn rate(&self) -> SampleRate {
        SampleRate::CARRIER
    }

    fn set_field(&mut self, _: Field) -> Result<(), LinkError> {
        Err(LinkError::Unable("it has no field".into()))
    }

    fn wait(&mut self, _: Periods) -> Result<(), LinkError> {
        unreachable!()
    }

    fn send(&mut self, _: Periods, _: &Transmission) -> Result<(), LinkError> {
        unreachable!()
    }

    fn listen(&mut self, _: Periods) -> Result<Vec<Event>, LinkError> {
        unreachable!()
    }

    fn terminal(&mut self) -> Option<&mut dyn Terminal> {
        Some(self)
    }
}
