"""A main.py for the simulated board: the store and the USB server, without the application."""

import asyncio

from gravcore import records
from gravcore.columns import pack_columns
from gravlogger.board import Board
from gravlogger.link.requests import Requests
from gravlogger.link.server import Link
from gravlogger.settings import LoggerSettings
from gravlogger.store import files  # noqa: F401  (for the tests' expressions)
from gravlogger.store.capture import Capture
from gravlogger.store.crashlog import record_crash
from gravlogger.store.log import Store
from gravlogger.survey.stationlist import StationList

board = Board()
store = Store(board.flash, board.unique_id, board.clock.now)
store.open()
settings = LoggerSettings(store)
stations = StationList(store)
capture = Capture(store)
changes = []
live = {"station": "A1", "state": "MEASURING", "value_mgal_e4": 51234567, "error_mgal_e4": 21}


class NotedChanges:
    async def wait_until_saved(self):
        pass

    def __getattr__(self, name):
        return lambda: changes.append(name)


def log(count, first=0, each_flush=20):
    """Store readings of about 400 bytes, numbered by their gravity. Gives how many were taken."""
    for number in range(first, first + count):
        column = [(number * 7919 + step * 104729) % 60001 for step in range(30)]
        reading = records.Reading(
            utc_s=1_700_000_000 + 30 * number,
            occupation=1,
            station="A1",
            duration_s=30,
            gravity_mgal_e4=number,
            samples=pack_columns([list(range(0, 30000, 1000))] + [column] * 5),
        )
        if not store.append(reading):
            store.flush()
            return number - first
        if number % each_flush == 0:
            store.flush()
    store.flush()
    return count


def stored(kind, since=0):
    """Positions and records."""
    found = store.sealed_records(since)
    return ((at, records.decode(sealed)) for at, sealed in found if sealed[2] == kind.KIND)


def numbers():
    return [reading.gravity_mgal_e4 for _, reading in stored(records.Reading)]


def crash():
    try:
        {}["missing"]
    except KeyError as error:
        record_crash(store, error)


async def evaluate(requests, fields, data):
    try:
        return {}, repr(eval(data.decode(), globals())).encode()
    except ValueError as error:
        return {}, repr(error).encode()


Requests._do_evaluate = evaluate
requests = Requests(board, store, settings, lambda: live, lambda: 0, NotedChanges())
asyncio.run(Link(board.usb, store, requests).run())
board.release()
