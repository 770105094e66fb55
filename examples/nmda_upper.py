#!/usr/bin/env python3
"""An Upper Tester for a reader whose driver has the common interface of the NMDA specification 2.0, clause 10.

    proxscope test pcd --device soapy:driver=airspy --upper 'examples/nmda_upper.py ./libitrwdriver.so --port 101'

proxscope adds the order, `initialize` or `activate`, and perhaps a CID, which this interface cannot set.
"""

import argparse
import ctypes
import sys

SLOT = CARD = 1
TYPE_B, TYPE_A = 0, 1
SPEED_106 = 0
# With no card on the reader, these are how an attempt to activate one ends.
NO_CARD = (0xA203, 0xA306, 0xAE01)
ALREADY_OPEN, ALREADY_INSERTED = 0xA901, 0xA903
ROUNDS = 3


class Driver:
    def __init__(self, path: str, port: int) -> None:
        # The functions are WINAPI, which differs from the C convention only on Windows.
        self.library = getattr(ctypes, "WinDLL", ctypes.CDLL)(path)
        self.port = port

    def call(self, name: str, *arguments: int, allowed: tuple[int, ...] = ()) -> int:
        function = getattr(self.library, name)
        function.restype = ctypes.c_uint32
        code: int = function(*map(ctypes.c_ubyte, (self.port, *arguments)))
        if code != 0 and code not in allowed:
            raise OSError(f"{name} gave the error {code:#06x}")
        return code


def carry_out(driver: Driver, order: str) -> None:
    if order == "initialize":
        # This switches the carrier off.
        driver.call("RW_Eject", SLOT, allowed=NO_CARD)
        return
    # The specification has two codes for a repeated RW_Insert.
    driver.call("RW_Insert", SLOT, allowed=(ALREADY_INSERTED, 0xA902))
    for mode in (TYPE_A, TYPE_B) * ROUNDS:
        if driver.call("RW_Activate", SLOT, CARD, mode, SPEED_106, allowed=NO_CARD) == 0:
            return


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("library", help="the reader's driver: ITRWDRIVER.DLL, or a shared library like it")
    parser.add_argument("--port", type=int, default=101, help="1 to 9 for COM ports, 101 to 109 for USB")
    parser.add_argument("order", choices=["initialize", "activate"])
    parser.add_argument("cid", nargs="?")
    arguments = parser.parse_intermixed_args()
    try:
        driver = Driver(arguments.library, arguments.port)
        driver.call("RW_Open", allowed=(ALREADY_OPEN,))
        try:
            carry_out(driver, arguments.order)
        finally:
            driver.call("RW_Close")
    except (OSError, AttributeError) as error:
        sys.exit(f"nmda_upper: {error}")


if __name__ == "__main__":
    main()
