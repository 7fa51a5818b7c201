"""Each step, by the name in its form's `data-step`."""

from collections.abc import Callable

from gravlog._review.desk import Desk
from gravlog._review.fields import Form
from gravlog._review.steps import files, finish, options, readings, route, visits

STEPS: dict[str, Callable[[Desk, Form], str | None]] = {
    "add": files.add,
    "assign": files.assign,
    "download": files.fetch,
    "readings": readings.choose_readings,
    "skip": visits.skip,
    "use": visits.use,
    "rename": visits.rename,
    "split": visits.split,
    "tare": visits.tare,
    "height": visits.height,
    "dial": visits.dial,
    "options": options.apply_options,
    "option": options.set_option,
    "base": options.set_base,
    "take-back": options.take_back,
    "reason": options.give_reason,
    "undo": options.undo,
    "redo": options.redo,
    "results": finish.write_results,
    "export": finish.export,
    "draw": finish.draw,
    "plan": route.plan,
    "send": route.send,
}
