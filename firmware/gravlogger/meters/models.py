"""The meters that send a line of text for each reading. Adding one starts here."""

from gravcore.cg3 import Cg3Parser
from gravcore.cg5 import Cg5Parser

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from gravcore.scintrex import Parser

# In the order in which they are tried. The name is the parser's `header.model`.
ROW_PARSERS: "tuple[Callable[[], Parser], ...]" = (Cg5Parser, Cg3Parser)

# Their parsers need to see only the first row after a header line, so known rows can go unparsed.
# A CG-3's finds midnight by following every row.
SKIPS_KNOWN_ROWS = ("cg5",)
