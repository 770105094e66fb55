#!/usr/bin/env python3
"""A Type A reader for `exec:`, written from ISO/IEC 14443 apart from proxscope. Usage: reader.py [SWITCH...]

It polls for Type B too, but cannot activate such a card. Lawful switches:
  pps       sends PPS, and S(DESELECT) if two get no answer
  params    selects fc/128 by S(PARAMETERS)
  short     refuses commands over 261 bytes
  tags      also polls for Type B memory tags, with a command that reads as an I-block
  halt      looks for a card with a request and HLTA before it selects one
Faults:
  reqa      polls with REQA, also after S(DESELECT)
  onenak    gives up after one R(NAK), without S(DESELECT)
  nocid     assigns CID 1, and leaves it out of its blocks
  long      sends 256 bytes to a card that takes fewer
  hasty     waits half of FWT
  early     sends its SELECT 1000/fc after the UID
"""

import json
import sys
from collections.abc import Generator
from typing import Any

Message = dict[str, Any]
Procedure = Generator[Message, Message, Message]

SWITCHES = set(sys.argv[1:])
FRAME_SIZES = [16, 24, 32, 40, 48, 64, 96, 128, 256]
DONE = {"kind": "done"}


def failed(reason: str) -> Message:
    return {"kind": "failed", "reason": reason}


def is_intact(answer: Message) -> bool:
    return answer["kind"] == "frame" and not answer["errors"]


def data_of(message: Message) -> bytes:
    return bytes.fromhex(message["data"])


class Reader:
    def __init__(self) -> None:
        self.fsc, self.fwt, self.number, self.guard = 32, 65536, 0, 0

    def frame(self, data: bytes, **keys: object) -> Message:
        delay, self.guard = max(1500, self.guard), 0
        return {"kind": "frame", "data": data.hex(), "crc": True, "delay": delay, "timeout": 71680, **keys}

    def request(self) -> Message:
        code = b"\x26" if "reqa" in SWITCHES else b"\x52"
        return self.frame(code, crc=False, bits=7, type="A", divisor=128, delay=80000, timeout=4000)

    def give_up(self, reason: str) -> Procedure:
        yield self.frame(b"\xc2")
        return failed(reason)

    def deselect(self, _order: Message) -> Procedure:
        return DONE if is_intact((yield self.frame(b"\xc2"))) else failed("no answer")

    def activate(self, _order: Message) -> Procedure:
        for _ in range(3):
            if "tags" in SWITCHES:
                yield self.frame(bytes([6, 0]), type="B", delay=80000, timeout=8000)
            if (yield self.request())["kind"] == "frame":
                break
            yield self.frame(bytes([5, 0, 8]), type="B", delay=80000, timeout=8000)
        else:
            return failed("no card")
        if "halt" in SWITCHES:
            yield self.frame(b"\x50\x00", timeout=14000)
            yield self.request()
        for code in (0x93, 0x95, 0x97):
            uid = yield self.frame(bytes([code, 0x20]), crc=False, timeout=4000)
            if not is_intact(uid):
                return {"kind": "unable", "reason": "no collisions"}
            delay = 1000 if "early" in SWITCHES else 1500
            sak = yield self.frame(bytes([code, 0x70]) + data_of(uid), delay=delay, timeout=4000)
            if not data_of(sak)[0] & 4:
                break
        return (yield from self.start_protocol())

    def start_protocol(self) -> Procedure:
        answer = yield self.frame(bytes([0xE0, 0x81 if "nocid" in SWITCHES else 0x80]))
        if not is_intact(answer):
            return (yield from self.give_up("no ATS"))
        t0, *interface = data_of(answer)[1:]
        ta = interface.pop(0) if t0 & 0x10 else 0
        tb = interface.pop(0) if t0 & 0x20 else 0x40
        self.fsc = 256 if "long" in SWITCHES else FRAME_SIZES[min(t0 & 15, 8)]
        self.fwt, self.number = 4096 << (tb >> 4), 0
        self.guard = (4096 + 384) << (tb & 15) if tb & 15 else 0
        if "pps" in SWITCHES and ta:
            pps = bytes([0xD0, 0x11, 0])
            if not is_intact((yield self.frame(pps))) and not is_intact((yield self.frame(pps))):
                return (yield from self.give_up("PPS unanswered twice"))
        if "params" in SWITCHES and is_intact((yield self.frame(bytes.fromhex("f0a002a100")))):
            yield self.frame(bytes.fromhex("f0a00aa3088302010084020100"))
        return DONE

    def apdu(self, order: Message) -> Procedure:
        command, room, response = data_of(order), self.fsc - 3, b""
        if "short" in SWITCHES and len(command) > 261:
            return failed("APDU too long")
        parts = [command[start : start + room] for start in range(0, len(command), room)]

        def i_block() -> bytes:
            return bytes([2 | self.number | (0x10 if len(parts) > 1 else 0)]) + parts[0]

        block, errors, wtxm, card_chains = i_block(), 0, 1, False
        while True:
            fwt = min(self.fwt * wtxm, 1 << 26)
            answer = yield self.frame(block, timeout=fwt // 2 if "hasty" in SWITCHES else fwt + 4000)
            if not is_intact(answer):
                errors += 1
                if errors > 1 and "onenak" in SWITCHES:
                    return failed("errors")
                if errors > 2:
                    return (yield from self.give_up("errors"))
                block = bytes([(0xA2 if card_chains else 0xB2) | self.number])
                continue
            reply, errors, wtxm = data_of(answer)[:-2], 0, 1
            pcb = reply[0]
            if pcb == 0xF2:
                block, wtxm = reply, reply[1]
            elif pcb & 0xFE == 0xA2 and pcb & 1 != self.number:
                block = i_block()
            elif pcb & 0xFE == 0xA2 and len(parts) > 1:
                self.number ^= 1
                parts.pop(0)
                block = i_block()
            elif pcb & 0xE2 == 2:
                self.number ^= 1
                response += reply[1:]
                if not pcb & 0x10:
                    return {"kind": "done", "data": response.hex()}
                block, card_chains = bytes([0xA2 | self.number]), True
            else:
                return (yield from self.give_up("protocol error"))


def main() -> None:
    reader = Reader()
    procedure = reader.deselect({})
    for line in sys.stdin:
        message = json.loads(line)
        try:
            if message["kind"] == "hello":
                reply: Message = {"kind": "hello", "version": 1}
            elif message["kind"] == "initialize":
                reader, reply = Reader(), {**DONE}
            elif message["kind"] in ("activate", "apdu", "deselect"):
                procedure = getattr(reader, message["kind"])(message)
                reply = next(procedure)
            else:
                reply = procedure.send(message)
        except StopIteration as end:
            reply = end.value
        print(json.dumps({"id": message["id"], **reply}), flush=True)


main()
