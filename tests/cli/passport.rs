//! The reference card's ePassport, as `openssl` and a report see it.

use std::process::Command;

use proxscope::{BitRate, CardType, Reader};

use crate::bench::Bench;

fn read(reader: &mut Reader, file: u8) -> Vec<u8> {
    assert_eq!(reader.transmit(&[0, 0xA4, 2, 0x0C, 2, 1, file]).unwrap(), [0x90, 0]);
    let mut bytes = Vec::new();
    loop {
        let [high, low] = (bytes.len() as u16).to_be_bytes();
        match reader.transmit(&[0, 0xB0, high, low, 0]).unwrap().strip_suffix(&[0x90, 0]) {
            Some(more) => bytes.extend(more),
            None => return bytes,
        }
    }
}

#[needs::outside_tools]
#[test]
fn openssl_accepts_the_specimen_and_refuses_each_defect() {
    let bench = Bench::new();
    let openssl = |line: &str, input: &[u8]| {
        std::fs::write(bench.path("in"), input).unwrap();
        let run = Command::new("openssl").args(line.split(' ')).current_dir(bench.path("")).output().unwrap();
        run.status.success().then_some(run.stdout)
    };
    let judge = |state| {
        let mut reader = Reader::open(&format!("sim:card-a,document={state}"), &["--rate", "10M"]).unwrap();
        reader.sense(CardType::A).and_then(|_| reader.activate(BitRate::FC_128)).unwrap();
        reader.transmit(&[0, 0xA4, 4, 0x0C, 7, 0xA0, 0, 0, 2, 0x47, 0x10, 1]).unwrap();
        let hashes = openssl("cms -verify -noverify -inform DER -in in", &read(&mut reader, 0x1D)[4..])?;
        let groups = [1, 2, 15].map(|number| read(&mut reader, number));
        let is_listed = |group: &Vec<u8>| {
            let hash = openssl("dgst -sha256 -binary in", group).unwrap();
            hashes.windows(32).any(|listed| listed == hash)
        };

        let response = reader.transmit(&[&[0, 0x88, 0, 0, 8], &b"a nonce!"[..], &[0]].concat()).unwrap();
        let (r, s) = (hex::encode(&response[..32]), hex::encode(&response[32..64]));
        let layout = format!("asn1=SEQUENCE:both\n[both]\nr=INTEGER:0x{r}\ns=INTEGER:0x{s}\n");
        openssl("asn1parse -genconf in -out signature", layout.as_bytes()).unwrap();
        std::fs::write(bench.path("key"), &groups[2][2..]).unwrap();
        let is_chip = openssl("dgst -sha256 -verify key -keyform DER -signature signature in", b"a nonce!").is_some();
        Some((groups.iter().all(is_listed), is_chip))
    };
    assert_eq!(
        ["sound", "changed-data", "wrong-signature", "wrong-key"].map(judge),
        [Some((true, true)), Some((false, true)), None, Some((true, false))]
    );
}

#[test]
fn reports_hold_hashes_and_none_of_the_holders_data() {
    let bench = Bench::new();
    // The long EGT puts every frame of the card into the evidence.
    let device = "sim:card-b,document=changed-data,fault=long-egt --rate 10M";
    let run = bench.run(&format!(
        "test picc --device {device} --profile epassport --only L.8.1.1 -v --report r.html --report r.json"
    ));
    assert_eq!(run.code, Some(1), "{}", run.err);
    let reports = ["r.html", "r.json"].map(|name| std::fs::read_to_string(bench.path(name)).unwrap());
    for text in reports.iter().chain([&run.out]) {
        assert!(text.contains("SHA-256 of EF.DG1") && text.contains("EF.DG2 that EF.SOD lists"), "{text}");
        let text = text.to_lowercase().replace(' ', "");
        for private in ["eriksson", &hex::encode("ERIKSSON"), &hex::encode("P<UT"), "5555555555555555"] {
            assert!(!text.contains(private), "{private}");
        }
    }
}
