"""One way to read a table: its layout, and the columns that make its histories."""

from dataclasses import dataclass

from markpy.data.records import Layout
from markpy.data.tables.headings import role_option, spelt
from markpy.data.tables.table import Table
from markpy.errors import quote, set_option

_MOST_LISTED = 8


@dataclass(frozen=True)
class Roles:
    layout: Layout
    history: str | None = None
    occasions: tuple[str, ...] = ()
    id: str | None = None
    session: str | None = None
    occasion: str | None = None
    """With a row for each visit to a site, None numbers a site's rows in order."""
    state: str | None = None
    is_guess: bool = False
    """Whether the reading needs the user's word even where no other fits."""
    more_options: tuple[str, ...] = ()
    """What else must be given for the options to read the table in just this way."""

    @property
    def named(self) -> dict[str, str]:
        """The role of each column that has one."""
        roles = ("history", "id", "session", "occasion", "state")
        found = {name: role for role in roles if (name := getattr(self, role))}
        return dict.fromkeys(self.occasions, "occasion") | found

    def description(self, subject: str) -> str:
        """`subject` is what has a history: 'animal' or 'site'."""
        if self.layout != "captures":
            row = (
                f"{subject} ({quote(self.id)}) and session ({quote(self.session)})"
                if self.session
                else subject
            )
            columns = (
                f"the history in {quote(self.history)}"
                if self.history
                else f"the occasions {span(self.occasions)}"
            )
            return f"a row for each {row}, with {columns}"
        parts = {
            subject: self.id,
            "session": self.session,
            "occasion": self.occasion,
            "state or detection": self.state,
        }
        row = "visit" if subject == "site" and self.state else "capture"
        order = "" if self.occasion else ", and the visits in the order of the rows"
        named = ", ".join(f"{role} {quote(name)}" for role, name in parts.items() if name)
        return f"a row for each {row}, with {named}{order}"

    def options(self, table: Table, states_no_column: bool = False) -> str:
        """The options that ask for this reading."""
        options = [
            role_option(table, role, name) for name, role in self.named.items() if name not in self.occasions
        ]
        if self.occasions:
            options.insert(0, occasions_option(table, self.occasions))
        if self.layout == "captures" and not self.occasion:
            options.append(role_option(table, "occasion", None))
        if self.layout == "captures" and not self.state and states_no_column:
            options.append(role_option(table, "state", None))
        return " ".join([*options, *self.more_options])


def span(names: tuple[str, ...] | list[str]) -> str:
    return f"{quote(names[0])} {'to' if len(names) > 2 else 'and'} {quote(names[-1])}"


def occasions_option(table: Table, names: tuple[str, ...] | list[str]) -> str:
    every = list(table.columns)
    start = every.index(names[0])
    words = [spelt(table, name) for name in names]
    is_range = len(names) > _MOST_LISTED and list(names) == every[start : start + len(names)]
    if is_range and ":" not in words[0] + words[-1]:
        return set_option("data.columns.occasions", f"{words[0]}:{words[-1]}")
    return set_option("data.columns.occasions", words)
