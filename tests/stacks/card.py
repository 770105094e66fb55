#!/usr/bin/env python3
"""A Type A or B card for `exec:`, written from ISO/IEC 14443 apart from proxscope. Usage: card.py A|B [SWITCH...]

Lawful switches:
  uid7         a UID of 7 bytes
  part3        no block protocol
  nak          with part3, a 4-bit NAK to commands that it does not know, as a memory tag gives
  fsdi8        no answer to RATS with a frame size over 256, which the editions before Amendment 4 reserve
  random       each response to 80 20 has random data
Faults:
  late         sends its ATQA 40/fc late
  dropchain    keeps only the last block of a chained command
  losebyte     loses a byte of each chained block of a response
  noct         a UID of 7 bytes without the cascade tag
  uid88        a UID of 4 bytes that begins with the cascade tag
  fsd256       ignores frame sizes from 40 bytes up
  oneway       offers fc/32 towards the card only
  slowreset    keeps its state unless the field is off for 9 ms
  nopps        with oneway, ignores PPS
  resend       answers a split ANTICOLLISION of under 8 bits with all 40 bits
  nak46        answers an ANTICOLLISION of 46 bits with a 4-bit NAK
  junk         answers a SELECT of another UID with a SAK of 00
  badsak       a UID of 7 bytes whose first SAK is 00, as if the UID ended there
  crash        is killed by a signal at an R(NAK)
  baddeselect  answers S(DESELECT) with R(ACK)
  badextended  sets a reserved bit in its ATQB if the request allows the extended one
"""

import json
import os
import random
import signal
import sys
from typing import Any

Reply = dict[str, Any] | None

TYPE, SWITCHES = sys.argv[1], set(sys.argv[2:])
FRAME_SIZES = [16, 24, 32, 40, 48, 64, 96, 128, 256, 512, 1024, 2048, 4096, 4096, 4096, 4096]
PUPI = bytes([1, 2, 3, 4])
RATES = 0x02 if "oneway" in SWITCHES else 0
FOUR_BIT_NAK = {"data": "00", "bits": 4}
# Seeded, so that the test of the slots' statistics has the same outcome each time.
chance = random.Random(1)


def uid_levels() -> list[bytes]:
    if SWITCHES & {"uid7", "noct", "badsak"}:
        levels = [bytes([0x04 if "noct" in SWITCHES else 0x88, 0x04, 0x22, 0x33]), bytes([0x44, 0x55, 0x66, 0x77])]
    else:
        levels = [bytes([0x88 if "uid88" in SWITCHES else 0x11, 0x22, 0x33, 0x44])]
    return [level + bytes([level[0] ^ level[1] ^ level[2] ^ level[3]]) for level in levels]


LEVELS = uid_levels()


def with_crc(data: bytes) -> Reply:
    return {"data": data.hex(), "crc": True}


def application(apdu: bytes) -> bytes:
    if apdu[:2] == b"\x80\x20":
        length = int.from_bytes(apdu[2:4], "big")
        data = chance.randbytes(length) if "random" in SWITCHES else bytes(i & 255 for i in range(length))
        return data + b"\x90\x00"
    if apdu[:2] == b"\x80\x30" or apdu == bytes.fromhex("00a4040c07a0000002471001"):
        return b"\x90\x00"
    if apdu[:2] == b"\x00\xb0":
        return bytes(range(128)) + b"\x90\x00"
    if apdu[:2] == b"\x00\xa4" and len(apdu) > 4 and len(apdu) == 5 + apdu[4]:
        return b"\x6a\x82"
    return b"\x6d\x00"


class Blocks:
    """ISO/IEC 14443-4."""

    def __init__(self, fsdi: int, cid: int) -> None:
        self.fsd = 4096 if "fsd256" in SWITCHES and fsdi >= 3 else FRAME_SIZES[fsdi]
        self.cid, self.number = cid, 1
        self.last = self.command = self.response = self.cid_byte = b""
        self.may_get_pps = TYPE == "A" and "nopps" not in SWITCHES
        self.awaits_wtx = self.is_deselected = False

    def receive(self, block: bytes, is_damaged: bool) -> Reply:
        may_get_pps, self.may_get_pps = self.may_get_pps, False
        if is_damaged or not block:
            return None
        pcb = block[0]
        if may_get_pps and pcb == 0xD0 | self.cid:
            return with_crc(block[:1])
        self.cid_byte = block[1:2] if pcb & 8 else b""
        if (self.cid_byte[0] & 15 if self.cid_byte else 0) != self.cid:
            return None
        if pcb & 0xE6 == 0x02:
            return self.information(pcb, block[1 + len(self.cid_byte) :])
        if pcb & 0xE6 == 0xA2:
            return self.ready(pcb)
        if pcb & 0xF7 == 0xC2:
            self.is_deselected = True
            return self.send(b"\xa2" if "baddeselect" in SWITCHES else b"\xc2")
        if pcb & 0xF7 == 0xF2 and self.awaits_wtx:
            self.awaits_wtx = False
            return self.next_part()
        return None

    def information(self, pcb: int, inf: bytes) -> Reply:
        self.number ^= 1
        self.command = inf if "dropchain" in SWITCHES else self.command + inf
        if pcb & 0x10:
            return self.send(bytes([0xA2 | self.number]))
        command, self.command = self.command, b""
        self.response = application(command) if command else b""
        self.awaits_wtx = command[:2] == b"\x80\x30"
        return self.send(b"\xf2\x01") if self.awaits_wtx else self.next_part()

    def ready(self, pcb: int) -> Reply:
        if "crash" in SWITCHES and pcb & 0x10:
            os.kill(os.getpid(), signal.SIGTERM)
        if pcb & 1 == self.number:
            return self.send(self.last) if self.last else None
        if pcb & 0x10:
            return self.addressed(bytes([0xA2 | self.number]))
        if not self.response:
            return None
        self.number ^= 1
        return self.next_part()

    def next_part(self) -> Reply:
        room = self.fsd - 3 - len(self.cid_byte)
        part, self.response = self.response[:room], self.response[room:]
        if "losebyte" in SWITCHES and self.response:
            part = part[:-3] + b"\xee\xee"
        return self.send(bytes([2 | self.number | (0x10 if self.response else 0)]) + part)

    def send(self, block: bytes) -> Reply:
        self.last = block
        return self.addressed(block)

    def addressed(self, block: bytes) -> Reply:
        return with_crc(bytes([block[0] | (8 if self.cid_byte else 0)]) + self.cid_byte + block[1:])


class Card:
    """ISO/IEC 14443-3."""

    def __init__(self) -> None:
        self.state = self.resting_state = "idle"
        self.level = self.slot = 0
        self.blocks: Blocks | None = None

    def receive(self, data: bytes, bits: int, has_errors: bool) -> Reply:
        if self.blocks:
            reply = self.blocks.receive(data[:-2], has_errors or bits % 8 != 0)
            if self.blocks.is_deselected:
                self.state, self.blocks = "halt", None
            return reply
        if TYPE == "B":
            return None if has_errors or len(data) < 3 else self.type_b(data[:-2])
        if self.state in ("idle", "halt"):
            return self.request(data) if bits == 7 else None
        state, self.state = self.state, self.resting_state
        return self.ready(data, bits, has_errors) if state == "ready" else self.active(data, bits, has_errors)

    def request(self, data: bytes) -> Reply:
        if data != b"\x52" and (data, self.state) != (b"\x26", "idle"):
            return None
        self.resting_state, self.state, self.level = self.state, "ready", 0
        late = {"delay": (1236 if data == b"\x52" else 1172) + 40} if "late" in SWITCHES else {}
        return {"data": "4400" if len(LEVELS) > 1 else "0400", **late}

    def ready(self, data: bytes, bits: int, has_errors: bool) -> Reply:
        uid = LEVELS[self.level]
        if len(data) < 2 or data[0] != 0x93 + 2 * self.level:
            return None
        if data[1] == 0x70:
            if has_errors or data[2:-2] != uid:
                return with_crc(b"\x00") if "junk" in SWITCHES and not has_errors else None
            self.level += 1
            self.state = "active" if self.level == len(LEVELS) else "ready"
            if self.state == "ready":
                return with_crc(b"\x00" if "badsak" in SWITCHES else b"\x04")
            return with_crc(b"\x00" if "part3" in SWITCHES else b"\x20")
        known, whole = bits - 16, int.from_bytes(uid, "little")
        if (int.from_bytes(data[2:], "little") ^ whole) & ((1 << known) - 1):
            return None
        self.state = "ready"
        if "nak46" in SWITCHES and bits == 46:
            return FOUR_BIT_NAK
        if "resend" in SWITCHES and known < 8:
            return {"data": uid.hex()}
        return {"data": (whole >> known << known).to_bytes(5, "little")[known // 8 :].hex()}

    def active(self, data: bytes, bits: int, has_errors: bool) -> Reply:
        command = b"" if has_errors or bits % 8 else data[:-2]
        if command == b"\x50\x00":
            self.state = "halt"
        elif "part3" in SWITCHES:
            return FOUR_BIT_NAK if "nak" in SWITCHES and command and command[0] not in (0x93, 0x95, 0x97) else None
        elif len(command) == 2 and command[0] == 0xE0 and not ("fsdi8" in SWITCHES and command[1] >> 4 > 8):
            self.blocks = Blocks(command[1] >> 4, command[1] & 15)
            return with_crc(bytes([5, 0x78, RATES, 0x40, 2]))
        return None

    def type_b(self, command: bytes) -> Reply:
        if command[0] == 5 and len(command) == 3:
            if self.state == "halt" and not command[2] & 8:
                return None
            if command[1]:
                self.state = "idle"
                return None
            self.state, self.slot = "requested", chance.randrange(1 << (command[2] & 7))
            return None if self.slot else self.atqb("badextended" in SWITCHES and bool(command[2] & 0x10))
        if self.state == "requested" and command == bytes([self.slot << 4 | 5]):
            return self.atqb(False)
        if self.state == "declared" and command[1:5] == PUPI:
            if command[0] == 0x50:
                self.state = "halt"
                return with_crc(b"\x00")
            if command[0] == 0x1D:
                self.blocks = Blocks(command[6] & 15, command[8] & 15)
                return with_crc(bytes([self.blocks.cid]))
        return None

    def atqb(self, sets_reserved_bit: bool) -> Reply:
        self.state = "declared"
        return with_crc(b"\x50" + PUPI + bytes(4) + bytes([RATES | 8 * sets_reserved_bit, 0x81, 0x41]))


def main() -> None:
    card, field_off_at = Card(), 0.0
    for line in sys.stdin:
        message = json.loads(line)
        reply: dict[str, Any] = {"kind": "none"}
        if message["kind"] == "hello":
            reply = {"kind": "hello", "version": 1}
        elif message["kind"] == "field" and not message["on"]:
            field_off_at = message["at"]
        elif message["kind"] == "field":
            if "slowreset" not in SWITCHES or message["at"] - field_off_at > 0.009:
                card = Card()
        elif message["kind"] == "frame" and message["type"] == TYPE:
            answer = card.receive(bytes.fromhex(message["data"]), message["bits"], bool(message["errors"]))
            reply = {"kind": "frame", **answer} if answer else reply
        print(json.dumps({"id": message["id"], **reply}), flush=True)


main()
