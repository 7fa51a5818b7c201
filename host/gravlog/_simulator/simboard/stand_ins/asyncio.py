"""A small asyncio. To wait, a task yields a queue to wait in and a time limit, either one None."""

import sys

from simboard import select
from simboard.world import world

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator
    from typing import Any

    Waiting = Generator[tuple[list["Task"] | None, int | None], None, Any]

_timers: "list[tuple[int, Task]]" = []  # soonest first; a ready task is one that is due
_readers: "dict[Any, list[Task]]" = {}
_poller = select.poll()


class CancelledError(BaseException):
    pass


class TimeoutError(Exception):
    pass


class Task:
    def __init__(self, coroutine: "Any", awaiting: "list[Task] | None" = None) -> None:
        self._coroutine = coroutine
        self._queue: list[Task] | None = None
        self._throw: BaseException | None = None
        self._watched = awaiting is not None
        self.awaiting = [] if awaiting is None else awaiting
        self.finished = False
        self.value: Any = None
        self.error: BaseException | None = None
        _schedule(self, 0)

    def cancel(self) -> None:
        if not self.finished:
            self._throw = CancelledError()
            self.wake()

    def __iter__(self) -> "Waiting":
        if not self.finished:
            yield self.awaiting, None
        return self.result()

    def result(self) -> "Any":
        if self.error:
            raise self.error
        return self.value

    def wake(self) -> None:
        self._stop_waiting()
        _schedule(self, 0)

    def step(self) -> None:
        """Run up to the next wait."""
        self._stop_waiting()
        throw, self._throw = self._throw, None
        try:
            wait = self._coroutine.throw(throw) if throw else self._coroutine.send(None)
        except StopIteration as stop:
            self._finish(stop.value, None)
        except (CancelledError, Exception) as error:  # noqa: BLE001  (raised where it is awaited)
            self._finish(None, error)
        else:
            self._queue, limit_ms = wait
            if self._queue is not None:
                self._queue.append(self)
            if limit_ms is not None:
                _schedule(self, limit_ms)

    def _stop_waiting(self) -> None:
        if self._queue:
            self._queue.remove(self)
        self._queue = None
        _timers[:] = [timer for timer in _timers if timer[1] is not self]

    def _finish(self, value: object, error: BaseException | None) -> None:
        self.finished, self.value, self.error = True, value, error
        if isinstance(error, Exception) and not (self._watched or self.awaiting):
            sys.print_exception(error)
        _wake_all(self.awaiting)


def _schedule(task: Task, delay_ms: int) -> None:
    due_ms = world.now_us // 1000 + max(0, delay_ms)
    _timers.insert(len([timer for timer in _timers if timer[0] <= due_ms]), (due_ms, task))


def _wake_all(queue: "list[Task]") -> None:
    while queue:
        queue[0].wake()


def create_task(coroutine: "Any") -> Task:
    return Task(coroutine)


def run(coroutine: "Any") -> "Any":
    main = Task(coroutine, [])
    while not main.finished:
        wait_ms = max(0, _timers[0][0] - world.now_us // 1000) if _timers else -1
        for stream, _ in _poller.ipoll(wait_ms):
            _poller.unregister(stream)
            _wake_all(_readers.pop(stream))
        if _timers and _timers[0][0] <= world.now_us // 1000:
            _timers[0][1].step()
    return main.result()


def sleep_ms(duration_ms: int) -> "Waiting":
    yield None, duration_ms


def sleep(duration_s: float) -> "Waiting":
    return sleep_ms(int(1000 * duration_s))


def wait_for_ms(awaitable: "Any", limit_ms: int) -> "Waiting":
    task = awaitable if isinstance(awaitable, Task) else Task(awaitable, [])
    try:
        if not task.finished:
            yield task.awaiting, limit_ms
        if not task.finished:
            raise TimeoutError
        return task.result()
    finally:
        task.cancel()


def gather(*awaitables: "Any") -> "Waiting":
    queue: list[Task] = []
    tasks = [Task(_awaited(awaitable), queue) for awaitable in awaitables]
    while True:
        values = [task.result() for task in tasks if task.finished]
        if len(values) == len(tasks):
            return values
        yield queue, None


def _awaited(awaitable: "Any") -> "Waiting":
    return (yield from awaitable)


def _readable(stream: "Any") -> "Waiting":
    if stream not in _readers:
        _readers[stream] = []
        _poller.register(stream, select.POLLIN)
    yield _readers[stream], None


class Event:
    def __init__(self) -> None:
        self._set = False
        self._queue: list[Task] = []

    def is_set(self) -> bool:
        return self._set

    def set(self) -> None:
        self._set = True
        _wake_all(self._queue)

    def clear(self) -> None:
        self._set = False

    def wait(self) -> "Waiting":
        if not self._set:
            yield self._queue, None


class ThreadSafeFlag:
    def __init__(self) -> None:
        self._set = False

    def set(self) -> None:
        self._set = True

    def clear(self) -> None:
        self._set = False

    def ioctl(self, _request: int, _flags: int) -> int:
        return self._set

    def wait(self) -> "Waiting":
        if not self._set:
            yield from _readable(self)
        self._set = False


class Lock:
    def __init__(self) -> None:
        self._held = False
        self._queue: list[Task] = []

    def __aenter__(self) -> "Waiting":
        while self._held:
            yield self._queue, None
        self._held = True

    async def __aexit__(self, *_error: object) -> None:
        self._held = False
        _wake_all(self._queue)


class StreamReader:
    def __init__(self, stream: "Any") -> None:
        self._stream = stream

    def read(self, count: int) -> "Waiting":
        while True:
            yield from _readable(self._stream)
            data = self._stream.read(count)
            if data is not None:
                return data
