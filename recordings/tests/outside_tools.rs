//! Our files in other programs, and theirs in ours. Needs `tshark`, and `python3` with `sigmf`.

mod common;

use std::path::Path;
use std::process::Command;

use common::*;
use proxscope_decoders::Event;
use proxscope_recordings::SampleWriter;

fn run(folder: &Path, program: &str, arguments: &[&str]) -> String {
    let output = Command::new(program).args(arguments).current_dir(folder).output().expect(program);
    assert!(output.status.success(), "{program}: {}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

#[needs::outside_tools]
#[test]
fn tshark_dissects_type_a_and_type_b() {
    let folder = tempfile::tempdir().unwrap();
    let names =
        "Field on,REQA,ATQA,Anticollision,UID,Select,SAK,RATS,ATS,REQB,ATQB,Attrib,Response to Attrib,Field off";
    for name in ["a.pcapng", "a.pcap"] {
        write_log(&folder.path().join(name), &session());
        let tshark = |field| run(folder.path(), "tshark", &["-n", "-r", name, "-T", "fields", "-e", field]);
        assert_eq!(tshark("_ws.col.Info").lines().collect::<Vec<_>>().join(","), names, "{name}");
        assert_eq!(tshark("iso14443.crc.status").split_whitespace().collect::<String>(), "11111110");
        assert_eq!(tshark("frame.time_epoch").lines().nth(2), Some("0.002000000"));
    }
}

#[needs::outside_tools]
#[test]
fn we_read_what_tshark_saves() {
    let folder = tempfile::tempdir().unwrap();
    write_log(&folder.path().join("ours.pcapng"), &session());
    let save = |from, format, to| run(folder.path(), "tshark", &["-n", "-r", from, "-F", format, "-w", to]);
    save("ours.pcapng", "pcapng", "again.pcapng");
    assert_eq!(records(&events(folder.path().join("again.pcapng")))[..13], records(&session())[..13]);
    // By way of plain pcap, the comments go and the ticks become microseconds.
    save("ours.pcapng", "pcap", "plain.pcap");
    save("plain.pcap", "pcapng", "plain.pcapng");
    let times = |events: &[Event]| events[..13].iter().map(|event| event.at().offset(0.5).sample()).collect::<Vec<_>>();
    assert_eq!(times(&events(folder.path().join("plain.pcapng"))), times(&session()));
}

#[needs::outside_tools]
#[test]
fn the_sigmf_package_validates_and_reads_ours() {
    const CHECK: &str = "import sys, warnings, sigmf
warnings.simplefilter('error')
recording = sigmf.fromfile(sys.argv[1])
recording.validate()
print(recording.read_samples().tolist(), len(recording.get_annotations()))";
    let folder = tempfile::tempdir().unwrap();
    record_short_capture(&folder.path().join("whole"));
    record_short_capture(&folder.path().join("raw.cs16"));
    write_pieces(&mut SampleWriter::create(folder.path().join("killed"), &spec("cf32")).unwrap(), &short_capture());
    for (name, annotations) in [("whole.sigmf-meta", 2), ("raw.cs16.sigmf-meta", 2), ("killed.sigmf-meta", 0)] {
        let expected = format!("[(0.5-0.25j), -1j, (0.125+0.75j), (0.5+0.5j)] {annotations}");
        assert_eq!(run(folder.path(), "python3", &["-c", CHECK, name]).trim(), expected);
    }
}

#[needs::outside_tools]
#[test]
fn we_read_what_the_sigmf_package_writes() {
    const WRITE: &str = "import numpy, sigmf
numpy.array([0.5-0.25j, -1j, 0.125+0.75j, 0.5+0.5j], 'complex64').tofile('a.sigmf-data')
meta = sigmf.SigMFFile(data_file='a.sigmf-data', global_info={'core:datatype': 'cf32_le', 'core:sample_rate': 2400000})
meta.add_capture(0, {'core:frequency': 13560000, 'core:global_index': 50})
meta.add_capture(2, {'core:frequency': 13560000, 'core:global_index': 1052})
meta.add_annotation(1, 2, {'core:comment': 'a note'})
meta.tofile('a.sigmf-meta')";
    let folder = tempfile::tempdir().unwrap();
    run(folder.path(), "python3", &["-c", WRITE]);
    let mut reader = reader(folder.path().join("a.sigmf-meta"));
    assert_eq!(pieces(&mut reader), short_capture());
    assert_eq!((reader.rate().hz(), reader.description().frequency.unwrap().value), (2.4e6, 13.56e6));
}
