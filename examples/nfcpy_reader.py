#!/usr/bin/env python3
"""nfcpy's ISO-DEP layer as an exec: reader.

    pip install nfcpy
    proxscope test pcd --device 'exec:python3 examples/nfcpy_reader.py'

nfcpy sends RATS and ATTRIB, and runs the block protocol. It leaves polling, anticollision and the CRC to a reader chip,
which `Chip` stands in for, so the verdicts on those say nothing about nfcpy.
"""

import json
import logging
import sys
from functools import reduce
from operator import xor
from typing import Any

import nfc.clf
import nfc.tag.tt4

Message = dict[str, Any]

CARRIER_HZ = 13.56e6
# In seconds: from the card's frame to the host's next, and between polls.
HOST_LATENCY = 0.001
POLLING_GAP = 0.006


class InitializeError(Exception):
    """The tester has ended the case, perhaps in the middle of an exchange."""


class Tester:
    def __init__(self) -> None:
        self.message: Message = json.loads(sys.stdin.readline())

    def reply(self, **reply: object) -> Message:
        """Replies to the last message, and returns the next."""
        print(json.dumps({"id": self.message["id"], **reply}), flush=True)
        self.message = json.loads(sys.stdin.readline() or sys.exit())
        if self.message["kind"] == "initialize":
            raise InitializeError
        return self.message


class Chip:
    """What nfcpy needs of a ContactlessFrontend."""

    max_send_data_size = max_recv_data_size = 256

    def __init__(self, tester: Tester) -> None:
        self.tester = tester
        self.card_type = "A"

    def send(self, data: bytes, timeout: float = 0.001, delay: float = HOST_LATENCY, **framing: object) -> Message:
        times = {"delay": delay * CARRIER_HZ, "timeout": timeout * CARRIER_HZ}
        answer = self.tester.reply(kind="frame", type=self.card_type, data=data.hex(), **times, **framing)
        if answer["kind"] == "timeout":
            raise nfc.clf.TimeoutError("no answer")
        return answer

    def exchange(self, data: bytes, timeout: float, delay: float = HOST_LATENCY) -> bytearray:
        answer = self.send(data, timeout, delay, crc=True)
        if answer["errors"]:
            raise nfc.clf.TransmissionError("damaged answer")
        return bytearray.fromhex(answer["data"])[:-2]

    def sense(self) -> nfc.clf.RemoteTarget:
        for self.card_type in "ABAB":
            try:
                if self.card_type == "B":
                    return nfc.clf.RemoteTarget("106B", sensb_res=self.exchange(b"\x05\x00\x08", 0.001, POLLING_GAP))
                self.send(b"\x52", delay=POLLING_GAP, bits=7)
                return nfc.clf.RemoteTarget("106A", sdd_res=self.select())
            except nfc.clf.TimeoutError:
                continue
        raise nfc.clf.TimeoutError("no card")

    def select(self, code: int = 0x93) -> bytes:
        uid = known = 0
        while known < 32:
            start = bytes([code, 0x20 + known // 8 * 16 + known % 8]) + uid.to_bytes(-(-known // 8), "little")
            answer = self.send(start, bits=16 + known)
            uid |= int.from_bytes(bytes.fromhex(answer["data"])[:-1], "little") << known // 8 * 8
            known = known // 8 * 8 + answer.get("collision_at", 32) + 1
            uid &= (1 << known) - 1
        part = uid.to_bytes(4, "little")
        sak = self.exchange(bytes([code, 0x70, *part, reduce(xor, part)]), 0.001)
        return part[1:] + self.select(code + 2) if sak[0] & 0x04 else part


def obey(tester: Tester) -> None:
    """Carries out orders, from one `initialize` to the next."""
    chip, tag = Chip(tester), None
    report: Message = {"kind": "done"}
    while True:
        order = tester.reply(**report)
        try:
            if order["kind"] == "activate":
                tag = nfc.tag.tt4.activate(chip, chip.sense())
                report = {"kind": "done"}
            elif order["kind"] == "apdu" and tag:
                report = {"kind": "done", "data": tag.transceive(bytearray.fromhex(order["data"])).hex()}
            else:
                report = {"kind": "unable", "reason": "nfcpy has no call that sends S(DESELECT)"}
        except (nfc.clf.Error, nfc.tag.TagCommandError) as error:
            report = {"kind": "failed", "reason": f"{type(error).__name__}: {error}"}


def main() -> None:
    logging.disable()
    tester = Tester()
    try:
        tester.reply(kind="hello", version=1)
    except InitializeError:
        while True:
            try:
                obey(tester)
            except InitializeError:
                continue


if __name__ == "__main__":
    main()
