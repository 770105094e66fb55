//! The ways in which a reference card can be told to misbehave, and the scenarios that must notice.

use crate::link::reference::fault::{Entry, faults};

faults! {
    // For Type A and for Type B. A card of a type with none cannot have the fault.
    caught_by: [&str; 2];
    Mute "mute" "Never answers." ["G.1 G.2 G.32", "G.21 G.23 G.32"];
    SlowStart "slow-start" "Needs 7 ms of field before it listens." ["G.1", "G.21"];
    VerySlowStart "very-slow-start" "Needs 12 ms of field before it listens." ["G.1 L.5.2.1", "G.21 L.5.2.2"];
    NeedsStrongField "needs-strong-field" "Has no power below 2 A/m." ["G.1 7.2.2 L.4.2", "G.21 7.2.2 L.4.2"];
    NeedsSharpEdges "needs-sharp-edges" "Misses frames whose edges rise slowly." ["7.2.2 L.4.3"; 2];
    UpsetByOvershoot "upset-by-overshoot" "Misses frames with more than 3 % of overshoot." ["7.2.2"; 2];
    DeafWhenFast "deaf-when-fast" "Offers fc/16 and above, but cannot receive them." ["7.2.2 L.4.2"; 2];
    RfuBits "rfu-bits" "Sets a reserved bit in its ATQA or ATQB." ["G.1.5.1"; 2];
    HaltAnswersRequest "halt-answers-request" "Wakes from HALT on REQA or REQB."
        ["G.7 G.34 G.46 L.6.2.1", "G.26 G.34 G.46 L.6.3.1"];
    ProtocolAnswersRequest "protocol-answers-request" "Leaves the block protocol on a request." ["G.12", "G.27"];
    LateAtqa "late-atqa" "Sends its ATQA 40/fc late." ["G.2 L.5.3", ""];
    LongRequest "long-request" "Takes a request that comes in a standard frame." ["G.2 G.7", ""];
    ReadyKeepsState "ready-keeps-state" "Stays in READY at level 1 after an unexpected frame." ["G.3 G.8", ""];
    Level2KeepsState "level2-keeps-state" with "uid=7" "Stays in READY at level 2 after an unexpected frame."
        ["G.4 G.9", ""];
    Level3KeepsState "level3-keeps-state" with "uid=10" "Stays in READY at level 3 after an unexpected frame."
        ["G.5 G.10", ""];
    ActiveKeepsState "active-keeps-state" "Stays in ACTIVE after an unexpected frame." ["G.6 G.11 L.6.2.3", ""];
    ForgetsHalt "forgets-halt" "Falls back to IDLE, though it was woken from HALT." ["G.8 G.11", ""];
    ComparesWholeBytes "compares-whole-bytes" "Ignores the odd bits of an anticollision frame." ["G.13 L.6.2.2", ""];
    PpsNeedsPps1 "pps-needs-pps1" "Halts on a PPS without PPS1." ["G.17", ""];
    PpsTwice "pps-twice" "Answers a second PPS." ["G.18 L.6.2.4", ""];
    PpsAfterError "pps-after-error" "Answers a PPS that follows a damaged frame." ["G.19", ""];
    NeedsNoEgt "needs-no-egt" "Misses frames with more than 2 etu of EGT." ["", "G.22 L.5.5"];
    LongSof "long-sof" "Holds its SOF low for 12 etu." ["", "G.22 L.5.4"];
    LongEgt "long-egt" "Leaves 3 etu between characters." ["", "G.22 L.5.5"];
    ShortTr1 "short-tr1" "Keeps TR1 for only 64 cycles." ["", "G.22 L.5.6"];
    LateSubcarrierOff "late-subcarrier-off" "Keeps its subcarrier on for 4 etu after the EOF." ["", "G.22 L.5.7"];
    SlowTurnaround "slow-turnaround" "Needs a longer TR2 than its ATQB says." ["", "G.25 L.5.8"];
    IgnoresAfi "ignores-afi" "Answers requests for any application family." ["", "G.23 G.24 G.25"];
    IgnoresPupi "ignores-pupi" "Obeys an HLTB or ATTRIB that names another card." ["", "G.25 G.29 L.6.3.3"];
    BiasedSlots "biased-slots" "Picks only even slots." ["", "G.28 L.6.3.2"];
    AnswersLaterSlots "answers-later-slots" "Answers every Slot-MARKER after its own." ["", "G.24 G.25 G.28"];
    ExceedsFsd "exceeds-fsd" "Leaves the CRC out of the frame size." ["G.20 L.6.2.5", "G.31 L.6.3.4"];
    ExceedsLargeFsd "exceeds-large-fsd" "Leaves the CRC out of frame sizes above 256." ["G.20", "G.31"];
    IgnoresCrc "ignores-crc" "Obeys frames whose CRC is wrong."
        ["G.37 G.38 G.40 G.42 G.43 G.45 G.46 G.48 G.49 G.50 G.55 G.56 G.57 L.6.4.6",
         "G.30 G.37 G.38 G.40 G.42 G.43 G.45 G.46 G.48 G.49 G.50 G.55 G.56 G.57 L.6.4.6"];
    StuckBlockNumber "stuck-block-number" "Never changes its block number." ["G.32 L.6.4.2"; 2];
    NoWtx "no-wtx" "Overruns the frame waiting time without asking for more." ["G.33 L.6.4.5"; 2];
    IgnoresDeselect "ignores-deselect" "Does not answer S(DESELECT)." ["G.34 G.46 G.62 L.6.4.4"; 2];
    LosesChain "loses-chain" "Keeps only the last block of a chained command."
        ["G.35 G.47 G.48 G.49 G.56"; 2];
    RefusesChain "refuses-chain" "Does not acknowledge a chained I-block." ["G.35 G.59 L.6.4.3.2"; 2];
    AbandonsChain "abandons-chain" "Sends only the first block of a chained response."
        ["G.36 G.50 G.51 G.52 L.6.4.3.3"; 2];
    IgnoresNak "ignores-nak" "Does not answer R(NAK)." ["G.37 G.38 G.54"; 2];
    NeverRepeats "never-repeats" "Does not send its last block again." ["G.39 G.41 G.44 G.47 G.51 G.52"; 2];
    IgnoresEmptyBlock "ignores-empty-block" "Does not answer an empty I-block." ["G.53"; 2];
    IgnoresCid "ignores-cid" "Answers blocks for any CID." ["G.58 G.59 G.60 G.61 G.62 L.6.4.7"; 2];
    DropsNad "drops-nad" "Answers a NAD without one." ["G.63 G.64"; 2];
    RepeatsNad "repeats-nad" "Puts the NAD in every block of a chain." ["G.64"; 2];
    AcceptsNad "accepts-nad" with "nad=no" "Answers a block with a NAD, though it says that it takes none."
        ["G.65"; 2];
}
