#!/usr/bin/env python3
"""The least that a program needs to stand in for a card: a Type A card that can be selected, and echoes APDUs.

    proxscope send --type a --device 'exec:python3 examples/card.py' --apdu 00a40400

Put a call to your own protocol stack in place of `Card.respond`.
"""

import json
import sys
from typing import Any

UID_AND_BCC = bytes.fromhex("1122334444")
ATS = bytes.fromhex("0578004000")


class Card:
    def __init__(self) -> None:
        self.state = "idle"

    def respond(self, frame: bytes, bits: int) -> tuple[bytes, bool] | None:
        """The answer to an undamaged frame, and whether it takes a CRC."""
        payload = frame[:-2]
        if bits == 7 and (self.state, frame) in [("idle", b"\x26"), ("idle", b"\x52"), ("halt", b"\x52")]:
            self.state = "ready"
            return b"\x04\x00", False
        if self.state == "ready" and frame == b"\x93\x20":
            return UID_AND_BCC, False
        if self.state == "ready" and payload == b"\x93\x70" + UID_AND_BCC:
            self.state = "active"
            return b"\x20", True
        if self.state == "active" and payload[:1] == b"\xe0":
            self.state = "protocol"
            return ATS, True
        if self.state == "protocol" and payload[:1] in [b"\x02", b"\x03"]:
            return payload + b"\x90\x00", True
        if self.state == "protocol" and payload == b"\xc2":
            self.state = "halt"
            return payload, True
        if self.state in ["ready", "active"]:
            self.state = "halt" if self.state == "active" and payload == b"\x50\x00" else "idle"
        return None


def main() -> None:
    card = Card()
    for line in sys.stdin:
        message = json.loads(line)
        reply: dict[str, Any] = {"kind": "none"}
        if message["kind"] == "hello":
            reply = {"kind": "hello", "version": 1}
        elif message["kind"] == "field":
            card = Card()
        elif message["kind"] == "frame" and message["type"] == "A" and not message["errors"]:
            answer = card.respond(bytes.fromhex(message["data"]), message["bits"])
            if answer:
                reply = {"kind": "frame", "data": answer[0].hex(), "crc": answer[1]}
        print(json.dumps({"id": message["id"], **reply}), flush=True)


if __name__ == "__main__":
    main()
