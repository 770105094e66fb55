//! The ways in which the reference reader can be told to misbehave, and the scenarios that must notice.

use crate::link::reference::fault::{Entry, faults};

faults! {
    caught_by: &str;
    Silent "silent" "Sends nothing." "H.1";
    EarlyCommand "early-command" "Sends 1000/fc after the card's frame." "H.2.1 M.5.1.1";
    HastyRequests "hasty-requests" "Repeats a request within the guard time." "H.2.2 M.5.2";
    DropsCollidedAtqa "drops-collided-atqa" "Takes an ATQA with a collision for no card." "H.2.3 M.6.1.1";
    WrongBcc "wrong-bcc" "Sends SELECT with a wrong BCC." "H.1";
    OneCascadeLevel "one-cascade-level" "Knows only UIDs of 4 bytes." "H.2";
    TwoCascadeLevels "two-cascade-levels" "Knows only UIDs of 4 and 7 bytes." "H.3";
    DropsCollidedUid "drops-collided-uid" "Gives up at a collision in the UID." "H.4";
    InsistsOnRats "insists-on-rats" "Sends RATS four times." "H.5 M.6.1.2";
    NeedsTa "needs-ta" "Refuses an ATS without TA." "H.6";
    DropsSecondAts "drops-second-ats" "Repeats RATS, and ignores the answer." "H.7";
    StaysSlow "stays-slow" "Agrees on a bit rate, and stays at fc/128." "H.8 J.1 J.2 I.3 M.6.1.3";
    AssumesPps "assumes-pps" "Changes the bit rate though PPS was not answered." "H.9";
    UnofferedRate "unoffered-rate" "Selects its highest bit rate if any is offered." "J.1 J.2 I.3 M.6.2.2";
    IgnoresFrameSize "ignores-frame-size" "Sends 256 bytes to a card that takes fewer." "H.10 H.13 M.6.2.1";
    IgnoresSfgt "ignores-sfgt" "Does not wait the start-up guard time." "H.11";
    AlwaysCid "always-cid" "Sends a CID to a card without support." "H.12 H.14 M.6.1.4 M.6.2.3";
    DropsCid "drops-cid" "Assigns a CID, and leaves it out of its blocks." "H.12 H.15";
    LongSof "long-sof" "Holds the SOF low for 11.6 etu." "H.3.1 M.5.4";
    LongEgt "long-egt" "Leaves 7 etu between characters." "H.3.1 M.5.5";
    SlowBits "slow-bits" "Sends Type B bits that are 2.5 % too long." "H.3.1 M.5.3";
    IgnoresTr2 "ignores-tr2" "Keeps the shortest TR2, whatever the ATQB asks." "H.3.1 M.5.7";
    ShortPollingGap "short-polling-gap" "Polls the other type after 2.75 ms." "H.4.1 M.6.3";
    WrongWtxm "wrong-wtxm" "Answers every S(WTX) with WTXM 1." "H.16 M.6.4.2";
    IgnoresWtxm "ignores-wtxm" "Grants an extension, and does not wait longer." "H.17";
    EarlyNak "early-nak" "Times out at 70 % of FWT." "H.17";
    NoRecovery "no-recovery" "Deselects the card at the first error." "H.18 H.20 H.24 H.26 H.27 M.6.4.1";
    RepeatsCommand "repeats-command" "Repeats its I-block at the second error in a row." "H.19 H.23";
    AnyAckResends "any-ack-resends" "Repeats its I-block on an R(ACK) of either number." "H.21";
    NakInChain "nak-in-chain" "Sends R(NAK) while the card chains." "H.22 H.28";
    ForgetsExtension "forgets-extension" "Ends an extension at a damaged frame." "H.25";
    NeverDeselects "never-deselects" "Gives a card up without S(DESELECT)." "H.21 H.29";
    NadInEveryBlock "nad-in-every-block" "Sends the NAD in every block of a chain." "H.4.4";
    RfuValues "rfu-values" "Sends FSDI 15 in RATS, and a reserved bit in WUPB." "H.5.1";
    NarrowWindow "narrow-window" "Misses an ATQA or ATQB that is as late as allowed." "M.5.1.2 M.5.6";
    WeakReceiver "weak-receiver" "Misses load modulation under 2 % of the carrier." "7.1.5";
}
